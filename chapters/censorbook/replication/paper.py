"""The records in which one paper's facts are declared, and what its causes get to see."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from censorbook.replication import published
from censorbook.replication.labels import EVERYWHERE, Design, Label, Where, as_design
from censorbook.replication.published import UNPRINTED, Printed
from censorbook.replication.results import Candidate, Result, Results
from censorbook.replication.verdicts import RECOMPUTED, Evidence
from censorlib import Sample
from censorlib.tables import Keys

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """The base of a paper's settings: a field for each parameter, with the paper's value.

    Only the parameters that do not show in a number's label belong here. A row with another n, T,
    loss constant or level finds no printed partner anyway. The seed and the replications change
    only our Monte Carlo error, which the verdicts allow for.
    """

    data_file: str = ""

    @property
    def changed(self) -> set[str]:
        """The settings that are not the paper's, however lists and numbers are written."""

        def plain(value: object) -> np.ndarray:
            return np.atleast_1d(np.array(value, dtype=object))

        return {
            setting.name
            for setting in fields(self)
            if not np.array_equal(plain(getattr(self, setting.name)), plain(setting.default))
        }


@dataclass(frozen=True)
class Layout:
    """How the book shows a table; ``rows`` and ``columns`` are those of ``tables.wide``."""

    rows: Keys
    columns: Keys
    digits: int = 4
    folded: bool = False
    #: Statistics to leave out.
    hide: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """One of the paper's tables: its name in the published file, and which numbers it holds."""

    name: str
    caption: str
    holds: Where
    layout: Layout


@dataclass(frozen=True)
class Uses:
    """Some numbers depend on these settings, and are not compared once one is changed."""

    settings: tuple[str, ...]
    where: Where = EVERYWHERE


@dataclass(frozen=True)
class Cause:
    """A named calculation that may give a printed number where ours does not.

    It must not start from the number that it is to explain. The audit would show it up.
    """

    reason: str
    gives: Callable[[Result, "Run"], Candidate | None]
    where: Where = EVERYWHERE
    evidence: Evidence = RECOMPUTED
    #: Whether it is a correct calculation, such as the same study on the paper's random numbers.
    is_correct: bool = False


@dataclass(frozen=True)
class Remark:
    """Something to be said of some numbers. A function may return "" to say nothing."""

    says: str | Callable[[Result, "Run"], str]
    where: Where = EVERYWHERE

    def about(self, result: Result, run: "Run") -> str:
        if result.label not in self.where:
            return ""
        return self.says if isinstance(self.says, str) else self.says(result, run)


@dataclass(frozen=True, eq=False)
class Part:
    """The tables that one computation fills: a worked example, say, or the simulation study."""

    tables: tuple[Table, ...]
    uses: tuple[Uses, ...] = ()
    #: Adds the paper's own random error to a result; ``None`` if its numbers are deterministic.
    error: Callable[[Result, "Run"], Result] | None = None
    #: Why some quantities do not exist.
    absent: tuple[Remark, ...] = ()
    #: Which numbers depend on a constant that the paper does not print.
    unknown: tuple[Remark, ...] = ()
    #: Which blocks are shown not to be what their headings say. Only a cause can account for them.
    mislabelled: tuple[Remark, ...] = ()
    #: Inequalities that a print breaks, whatever code produced it.
    impossible: tuple[Remark, ...] = ()
    #: In a simulation study, the numbers that may rightly be the same for two designs, as they can
    #: be if both used the same random numbers. All others are searched for repeats.
    may_repeat: Where | None = None
    #: Tried in order, after any repeat.
    causes: tuple[Cause, ...] = ()
    #: The design for a key of the notebook's schemes or samples, given the sample if there is one.
    design: Callable[[Any, Any], Design] = lambda key, sample: as_design(key)

    def table_of(self, label: Label) -> Table | None:
        return next((table for table in self.tables if label in table.holds), None)

    def design_of(self, key: Hashable, sample: Sample | None = None) -> Design:
        return key if isinstance(key, Design) else self.design(key, sample)

    def labelled(
        self, tidy: pd.DataFrame, samples: Mapping[Any, Sample] | None = None
    ) -> pd.DataFrame:
        """A notebook's tidy table, with designs in place of its own keys."""
        known = {key: self.design_of(key, (samples or {}).get(key)) for key in set(tidy.design)}
        return tidy.assign(design=[known[key] for key in tidy.design])


@dataclass(frozen=True)
class Paper:
    """Everything that the book knows about one paper."""

    #: The name of its chapter and of its file in data/published.
    name: str
    title: str
    settings: type[Settings]
    #: The paper's own number of simulated tests for each design.
    replications: int
    parts: tuple[Part, ...]
    #: The published file's words for our targets, methods and losses, where they differ.
    words: Mapping[str, str] = field(default_factory=dict)
    #: Any other difference between our labels and the published file's, given the table's name.
    respell: Callable[[str, Label], Label] = lambda table, label: label

    def __post_init__(self) -> None:
        used = {name for part in self.parts for uses in part.uses for name in uses.settings}
        if strange := used - {setting.name for setting in fields(self.settings)}:
            raise ValueError(f"{self.name} has no setting called {min(strange)}")

    def table(self, name: str) -> Table:
        return {table.name: table for part in self.parts for table in part.tables}[name]

    def printed(self, part: Part, label: Label) -> Printed:
        """The printed partner of one of our numbers."""
        table = part.table_of(label)
        if table is None:
            return UNPRINTED
        label = self.respell(table.name, label)
        theirs = label._replace(
            target=self.words.get(label.kind, label.kind),
            method=self.words.get(label.method, label.method),
            loss=self.words.get(label.loss, label.loss),
        )
        return published.numbers(self.name).get(published.address(table.name, theirs), UNPRINTED)


@dataclass
class Run:
    """One part's results, with the printed numbers beside them."""

    paper: Paper
    part: Part
    #: All that was computed, whether a table holds it or not.
    results: Results
    samples: Mapping[Design, Sample]
    #: During the audit, the one print that has been changed.
    altered: Printed = UNPRINTED
    #: What ``once`` has worked out, by the function and its arguments.
    known: dict[object, object] = field(default_factory=dict)
    _prints: dict[Label, Printed] = field(default_factory=dict)

    def printed(self, result: Result, **changes: object) -> Printed:
        """The result's printed partner or, with ``changes`` to its label, a neighbour of that."""
        label = _changed(result.label, changes)
        found = self._prints.get(label) or self.paper.printed(self.part, label)
        if found is not UNPRINTED:
            self._prints[label] = found
        return self.altered if found.row == self.altered.row else found

    def ours(self, result: Result, **changes: object) -> Result | None:
        """Our number whose label differs from this one's by ``changes``, if it was computed."""
        return self.results.get(_changed(result.label, changes))

    def once(self, compute: Callable[..., T], *arguments: Hashable) -> T:
        """``compute(self, *arguments)``, worked out once, and from the prints as they are."""
        if (key := (compute, *arguments)) not in self.known:
            self.known[key] = compute(replace(self, altered=UNPRINTED), *arguments)
        return cast(T, self.known[key])

    @cached_property
    def replications(self) -> int:
        """Our simulated tests for each design."""
        return max((result.used for result in self.results.values()), default=0)


def _changed(label: Label, changes: Mapping[str, Any]) -> Label:
    """Change fields of a label, or of its design."""
    if not changes:
        return label
    own = {name: value for name, value in changes.items() if name in Label._fields}
    if rest := {name: value for name, value in changes.items() if name not in own}:
        own["design"] = replace(label.design, **rest)
    return label._replace(**own)
