"""The data sets that ship with the package."""

from dataclasses import replace
from pathlib import Path

from censorlib.core import checks
from censorlib.reading.files import parse_file
from censorlib.reading.options import Options
from censorlib.sample import Sample, from_records


def project_folder() -> Path:
    """The folder that holds data/ and chapters/: inside an installed package, or the checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "_project" if (package / "_project").is_dir() else package.parent


def dataset_path(name: str) -> Path:
    """Give the file of one of the book's data sets.

    Parameters
    ----------
    name : str
        The data set, such as ``"motors"``. data/README.md lists and credits them all.

    Returns
    -------
    pathlib.Path
        A CSV file, for :func:`read_sample`, :func:`read_groups` or :func:`read_modes`.

    Examples
    --------
    >>> dataset_path("motors").name
    'motors.csv'
    """
    folder = project_folder() / "data"
    checks.one_of("data set", name, sorted(path.stem for path in folder.glob("*.csv")))
    return folder / f"{name}.csv"


def dataset(name: str) -> Sample:
    """Load one of the book's data sets as a sample.

    Parameters
    ----------
    name : str
        The data set, such as ``"fans"``. data/README.md lists and credits them all.

    Returns
    -------
    Sample
        All the units, with any groups or failure modes pooled. To keep those apart, give
        :func:`dataset_path` to :func:`read_groups` or :func:`read_modes`.

    Examples
    --------
    >>> dataset("guinea_pigs").n
    72
    """
    parsed = parse_file(dataset_path(name), Options())
    # Pooling the groups is what was asked for, so it is noted and not warned of.
    notes = parsed.source.notes + parsed.source.warnings
    return from_records(parsed.rows, source=replace(parsed.source, notes=notes, warnings=()))
