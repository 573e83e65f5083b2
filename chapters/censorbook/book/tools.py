"""Whether the book's tools are installed, found without loading them."""

from importlib.util import find_spec

from censorlib.core.errors import CensorlibError


def require_tools() -> None:
    """Refuse if the Jupyter tools are not installed."""
    needed = ("papermill", "ipykernel", "nbconvert", "jupyter_book", "yaml")
    if missing := [name for name in needed if find_spec(name) is None]:
        raise CensorlibError(
            f"this command needs the extra [book] ({missing[0]} is missing). Install censorlib "
            "again with it, for example: pip install '.[book]' in a clone"
        )
