"""The data sets that ship with the package."""

from dataclasses import replace
from pathlib import Path

from censorlib import checks
from censorlib.reading.files import opened
from censorlib.reading.layouts import parse_table
from censorlib.reading.options import Options
from censorlib.sample import Sample, from_records


def project_folder() -> Path:
    """The folder that holds data/ and chapters/: inside an installed package, or the checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "_project" if (package / "_project").is_dir() else package.parent


def dataset_path(name: str) -> Path:
    """The file of one of the book's data sets; data/README.md lists and credits them."""
    folder = project_folder() / "data"
    checks.one_of("data set", name, sorted(path.stem for path in folder.glob("*.csv")))
    return folder / f"{name}.csv"


def dataset(name: str) -> Sample:
    """One of the book's data sets, as a sample.

    For one with groups or modes, give :func:`dataset_path` to ``read_groups`` or ``read_modes``.

    >>> dataset("guinea_pigs").n
    72
    """
    options = Options()
    with opened(dataset_path(name), options, None, None) as table:
        parsed = parse_table(table, options)
    # Pooling the groups is what was asked for, so it is noted and not warned of.
    notes = parsed.source.notes + parsed.source.warnings
    return from_records(parsed.rows, source=replace(parsed.source, notes=notes, warnings=()))
