"""The words and patterns in vocabulary.toml, in the forms in which they are looked up."""

import re
import tomllib
from pathlib import Path

LISTS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
WORDS: dict[str, set[str]] = {name: set(text.split()) for name, text in LISTS["words"].items()}


def by_word(table: str) -> dict[str, str]:
    """Each word in a table of lists, with the name of its list."""
    return {word: name for name, text in LISTS[table].items() for word in text.split()}


def patterns(table: str) -> dict[str, re.Pattern[str]]:
    """A table of regular expressions, each of which may be broken over lines."""
    return {name: re.compile(re.sub(r"\n *", "", text)) for name, text in LISTS[table].items()}
