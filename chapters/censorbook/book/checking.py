"""The cell that follows a chapter's parameters, wherever the chapter is run.

It needs none of the book's tools, so that it also works in a browser.
"""

from collections.abc import Mapping
from typing import Any

from censorbook.book import changes, chapters, relations, rules
from censorbook.papers import PAPERS
from censorbook.parameters import plain
from censorlib import CensorlibError
from censorlib.display import Output, say

_SKIPPED: set[str] = set()


def checked(chapter: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """All of a chapter's parameters in plain form, once they have passed every check."""
    values = {}
    for name, (default, source, _) in chapters.settings(chapter).items():
        value = plain(given.get(name, default))
        if value is None and (default == "" or name == "more_levels"):
            value = type(default)()
        if isinstance(value, list) and not isinstance(default, list):
            raise CensorlibError(f"{name} takes one value, like {source}, not {value!r}")
        values[name] = value
    rules.check(values)
    relations.check(chapter, values)
    return values


def _skip(lines: list[str]) -> list[str]:
    """Stand in for a cell of the simulation, where no tool has taken it out of the notebook."""
    skipped = "".join(lines).strip().endswith(tuple(_SKIPPED))
    return ["print('Skipped, as replications is 0.')\n"] if skipped else lines


def check_parameters(chapter: str, names: dict[str, Any]) -> Output | None:
    """Check the parameters among a notebook's global names, and say which were changed."""
    try:
        values = checked(chapter, names)
    except CensorlibError as error:
        message = f"CensorlibError: {error}"
        vars(error)["_render_traceback_"] = lambda: [message]  # all that Jupyter will show
        raise
    names.update(values)
    _SKIPPED.clear()
    if values.get("replications") == 0 and "get_ipython" in names:
        _SKIPPED.update(source.strip() for source in chapters.sources(chapter, "simulation"))
        steps = names["get_ipython"]().input_transformers_cleanup
        if _skip not in steps:
            steps.append(_skip)
    if not (changed := changes.among(chapter, values)):
        return None
    return say(
        f"Changed for this run: {changes.listed(changed)}.",
        "A paragraph that opens with the default or the paper's settings describes those, and",
        "may not hold for this run.",
        *[changes.OWN_DATA] * (chapter in PAPERS and "data_file" in changed),
    )
