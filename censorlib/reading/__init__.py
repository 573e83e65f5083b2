"""Reading samples from files."""

from censorlib.reading.datasets import dataset, project_folder
from censorlib.reading.files import read_sample

__all__ = ["dataset", "project_folder", "read_sample"]
