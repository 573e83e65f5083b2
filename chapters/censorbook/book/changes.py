"""Which parameters a reader has changed, and how a page says so."""

from collections.abc import Mapping
from pathlib import Path

from censorbook.book import chapters

#: These parameters change no result.
_WITHOUT_EFFECT = ("chapters_folder", "export_folder", "n_jobs")
_MOST_ITEMS = 24
OWN_DATA = (
    "The data analysed are that file's, except where the text names the paper's. Any prior, time "
    "or loss constant not listed here keeps its default, which may not suit the file's unit of "
    "time."
)


def among(chapter: str, parameters: Mapping[str, object]) -> dict[str, object]:
    """The parameters that may change a result, and are not at the chapter's defaults."""
    defaults = chapters.defaults(chapter)
    return {
        name: value
        for name, value in parameters.items()
        if name not in _WITHOUT_EFFECT and value != defaults.get(name)
    }


def _written(name: str, value: object) -> str:
    """One parameter as ``name = value``, with a long list cut short."""
    if name == "data_file":
        value = Path(str(value)).name
    if isinstance(value, list) and len(value) > _MOST_ITEMS:
        first = ", ".join(map(repr, value[:_MOST_ITEMS]))
        return f"{name} = [{first}, and {len(value) - _MOST_ITEMS:,} more]"
    return f"{name} = {value!r}"


def listed(changed: Mapping[str, object], mark: str = "") -> str:
    """Names and values, each wrapped in ``mark``. A data file is named without its folder."""
    written = (_written(name, value).replace("`", "'") for name, value in changed.items())
    return ", ".join(f"{mark}{text}{mark}" for text in written)
