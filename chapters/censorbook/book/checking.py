"""The cell that follows a chapter's parameters, wherever the chapter is run.

It needs none of the book's tools, so that it also works in a browser.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from censorbook.book import changes, chapters, relations, rules
from censorbook.papers import PAPERS
from censorbook.parameters import plain
from censorlib import CensorlibError
from censorlib.display import Output, say

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

#: The source of the cells that this kernel is to skip.
_SKIPPED: set[str] = set()


def checked(chapter: str, given: Mapping[str, object]) -> dict[str, object]:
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
    """An IPython input transformer that replaces each cell of the simulation by a message."""
    skipped = "".join(lines).strip().endswith(tuple(_SKIPPED))
    return ["print('Skipped, as replications is 0.')\n"] if skipped else lines


def _skip_simulation(chapter: str, shell: "InteractiveShell") -> None:
    """Skip those cells in Jupyter, where ``censorlib run`` has not taken them out beforehand."""
    _SKIPPED.update(source.strip() for source in chapters.sources(chapter, "simulation"))
    if _skip not in shell.input_transformers_cleanup:
        shell.input_transformers_cleanup.append(_skip)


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
        _skip_simulation(chapter, names["get_ipython"]())
    changed = changes.among(chapter, values)
    if not changed:
        return None
    sentences = [
        f"Changed for this run: {changes.listed(changed)}.",
        "A paragraph that opens with the default or the paper's settings describes those, and",
        "may not hold for this run.",
    ]
    if chapter in PAPERS and "data_file" in changed:
        sentences.append(changes.OWN_DATA)
    return say(*sentences)
