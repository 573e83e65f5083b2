"""Pairing a chapter's results with the printed numbers."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain
from math import isnan
from typing import Any, NamedTuple

import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs

from censorbook.replication import audit, published, storage, verdicts
from censorbook.replication.labels import Label
from censorbook.replication.paper import Paper, Part, Remark, Run, Settings
from censorbook.replication.published import UNPRINTED, Printed
from censorbook.replication.results import Result, from_tidy
from censorbook.replication.verdicts import Offer, Verdict
from censorlib import Sample


class Entry(NamedTuple):
    """One of our numbers; if its settings are the paper's, also the print and the verdict."""

    ours: Result
    printed: Printed = UNPRINTED
    verdict: Verdict | None = None
    #: The verdict on the print when it is changed by each of the audit's factors.
    audit: tuple[str, ...] = ()


class Ledger:
    """A chapter's results, table by table, given the settings with which it is run."""

    def __init__(self, paper: Paper, settings: Settings | None = None) -> None:
        self.declared = paper
        self.changed = (settings or paper.settings()).changed
        self.entries: dict[str, list[Entry]] = {}
        self.runs: dict[Part, Run] = {}

    def expect(self, part: Part, keys: Iterable[Hashable], replications: int, n_jobs: int) -> None:
        """Do nothing. The notebooks of release 0.2 call this."""

    def add(
        self,
        part: Part,
        tidy: pd.DataFrame,
        samples: Mapping[Any, Sample] | None = None,
        n_jobs: int = 1,
    ) -> None:
        """Judge and file a tidy table; a worked example also gives the samples behind it.

        ``n_jobs`` processes share the work: a study's by design, and an example's by posterior.
        """
        named = {part.design_of(key, sample): sample for key, sample in (samples or {}).items()}
        run = Run(self.declared, part, from_tidy(part.labelled(tidy, samples)), named)
        self.runs[part], tables = run, dict[str, list[Entry]]()
        compared = [label for label in run.results if self._is_compared(label, run)]
        shares = _shares(compared, effective_n_jobs(n_jobs), by_prior=bool(samples))
        tasks = (delayed(_entries)(share, run) for share in shares)
        judged = dict(chain.from_iterable(Parallel(n_jobs)(tasks)))
        for label, result in run.results.items():
            if table := part.table_of(label):
                tables.setdefault(table.name, []).append(judged.get(label) or Entry(result))
        self.entries |= tables

    def _is_compared(self, label: Label, run: Run) -> bool:
        used = {name for uses in run.part.uses if label in uses.where for name in uses.settings}
        return not used & self.changed and run.printed(run.results[label]) is not UNPRINTED

    def frame(self) -> pd.DataFrame:
        """The compared rows: the published columns, then paper and ``storage.COLUMNS``."""
        compared = {
            printed.row: (ours.value, ours.mc_se, *verdict, ours.natural_scale, *again)
            for entries in self.entries.values()
            for ours, printed, verdict, again in entries
            if verdict
        }
        ours = pd.DataFrame(list(compared.values()), list(compared), storage.COLUMNS)
        theirs = published.rows(self.declared.name).assign(paper=self.declared.name)
        return theirs.join(ours, how="inner").reset_index(drop=True)


def _shares(labels: list[Label], jobs: int, by_prior: bool) -> list[list[Label]]:
    """Deal the labels out, keeping together those of one design, or of one posterior."""
    groups: dict[Hashable, list[Label]] = {}
    for label in labels:
        groups.setdefault((label.design, by_prior and label.prior), []).append(label)
    dealt = list(groups.values())
    return [list(chain(*dealt[first::jobs])) for first in range(min(jobs, len(dealt)))]


def _entries(labels: list[Label], run: Run) -> list[tuple[Label, Entry]]:
    """Each number's verdict, and its verdicts under the audit's wrong prints."""
    entries = []
    for label in labels:
        result = run.results[label]
        printed, (ours, verdict), again = run.printed(result), _judged(result, run), []
        for factor in audit.FACTORS.values():
            run.altered = printed if isnan(printed.number) else printed.times(factor)
            again.append(_judged(result, run)[1].verdict)
        run.altered = UNPRINTED
        entries.append((label, Entry(ours, printed, verdict, tuple(again))))
    return entries


def _judged(result: Result, run: Run) -> tuple[Result, Verdict]:
    """Our number with all that the paper's declaration says of it, and the verdict."""
    part = run.part
    ours = part.error(result, run) if part.error else result

    def said(remarks: tuple[Remark, ...]) -> str:
        return next(filter(None, (remark.about(ours, run) for remark in remarks)), "")

    ours = replace(
        ours,
        absent=said(part.absent) or ours.absent,
        unknown=said(part.unknown),
        mislabelled=said(part.mislabelled),
        impossible=said(part.impossible),
    )
    return ours, verdicts.judge(ours, run.printed(ours), _offers(ours, run))


def _offers(result: Result, run: Run) -> Iterator[Offer]:
    """What each cause gives for this number. A cause is run only when its turn comes."""
    for cause in run.part.causes:
        if result.label in cause.where and (candidate := cause.gives(result, run)):
            yield Offer(cause.reason, candidate, cause.evidence)
