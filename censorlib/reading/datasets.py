"""The data sets that ship with the package."""

from pathlib import Path

from censorlib import checks
from censorlib.reading.files import read_sample
from censorlib.sample import Sample


def project_folder() -> Path:
    """The folder that holds data/ and chapters/: inside an installed package, or the checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / "_project" if (package / "_project").is_dir() else package.parent


def dataset(name: str) -> Sample:
    """One of the book's data sets; data/README.md credits them.

    The names are ``electronic_components``, ``guinea_pigs``, ``insulating_fluid`` and
    ``precipitation``.

    >>> dataset("guinea_pigs").n
    72
    """
    folder = project_folder() / "data"
    checks.one_of("data set", name, sorted(path.stem for path in folder.glob("*.csv")))
    return read_sample(folder / f"{name}.csv")
