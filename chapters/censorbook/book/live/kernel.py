"""What a live notebook does first. This module runs in the browser."""

import logging
import os
from pathlib import Path

from tqdm import tqdm

from censorlib.core.errors import DataError


def prepare(data_file: object = "") -> None:
    """Quieten what does not apply in a browser, and see that an upload can be trusted."""
    tqdm.monitor_interval = 0  # its monitor is a thread, and Pyodide has none
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # "building the cache"
    # Without a service worker the drive is absent, or else mounted and failing at every touch.
    if not os.path.isdir("/drive"):
        os.chdir("/tmp")
        print(
            "Python cannot see uploaded files here. That needs an address that starts with "
            "https:// or http://localhost, and in some browsers a window that is not private."
        )
    # JupyterLite reads an uploaded text as UTF-8, and replaces the bytes that are not.
    file = Path(str(data_file))
    is_text = file.is_file() and file.suffix.lower() != ".xlsx"
    if is_text and "\N{REPLACEMENT CHARACTER}".encode() in file.read_bytes():
        raise DataError(
            f"{file.name} is not in UTF-8, so the upload has lost some of its characters. "
            "Save it as CSV UTF-8 or as xlsx, and upload it again"
        )
