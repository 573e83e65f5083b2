"""Pairing a chapter's results with the printed numbers."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import chain
from math import isfinite, isnan
from typing import Any, NamedTuple

import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs

from censorbook.replication import audit, jointly, published, storage, verdicts
from censorbook.replication.jointly import Trial
from censorbook.replication.labels import DESIGN, Label
from censorbook.replication.paper import Paper, Part, Remark, Run, Settings
from censorbook.replication.published import UNPRINTED, Printed
from censorbook.replication.repeats import Repeat, find_repeats
from censorbook.replication.results import Candidate, Result, from_tidy
from censorbook.replication.verdicts import REPRODUCED, Evidence, Offer, Verdict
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
        repeats = _repeats(run) if compared else {}
        tasks = (delayed(_cases)(share, run, repeats) for share in shares)
        judged = _entries(dict(chain.from_iterable(Parallel(n_jobs)(tasks))))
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
            printed.row: (
                *(ours.value, ours.mc_se, *verdict, ours.natural_scale, *again),
                *(str(ours.label.design), printed.anchor),
            )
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


def _repeats(run: Run) -> dict[int, Repeat]:
    """The repeats in a simulation study's printed tables, by their rows in the published file."""
    if not run.replications:
        return {}
    rows = published.rows(run.paper.name)
    rows = rows[rows.table.isin([table.name for table in run.part.tables])]
    settings = [name for name in DESIGN if rows[name].nunique() > 1]
    return find_repeats(rows, settings, [x for x in published.KEY[1:] if x not in DESIGN])


class Case(NamedTuple):
    """One printed number, with all that is needed to judge it."""

    ours: Result
    printed: Printed
    offers: list[Offer]


def _cases(
    labels: list[Label], run: Run, repeats: dict[int, Repeat]
) -> list[tuple[Label, list[Case]]]:
    """For each number its true case, and then those of the audit's wrong prints."""
    found = []
    for label in labels:
        result = run.results[label]
        printed, cases = run.printed(result), []
        repeat = (
            None
            if run.part.may_repeat and label in run.part.may_repeat
            else repeats.get(printed.row)
        )
        for factor in (1, *audit.FACTORS.values()):
            run.altered = printed if factor == 1 or isnan(printed.number) else printed.times(factor)
            cases.append(_case(result, run, repeat))
        run.altered = UNPRINTED
        found.append((label, cases))
    return found


def _case(result: Result, run: Run, repeat: Repeat | None) -> Case:
    """Our number with all that the paper's declaration says of it, and what each cause gives."""
    part = run.part
    ours = part.error(result, run) if part.error else result

    def said(remarks: tuple[Remark, ...]) -> str:
        return next(filter(None, (remark.about(ours, run) for remark in remarks)), "")

    ours = replace(
        ours,
        absent=said(part.absent) or ours.absent,
        unknown=said(part.unknown),
        mislabelled=said(part.mislabelled) or ("it repeats another design's" if repeat else ""),
        impossible=said(part.impossible),
    )
    printed = run.printed(ours)
    if verdicts.judge(ours, printed, []).verdict in ("matches", "consistent", "undefined"):
        return Case(ours, printed, [])
    offers = [_offer_of(repeat, run)] if repeat else []
    for cause in part.causes:
        if ours.label in cause.where and (candidate := cause.gives(ours, run)):
            offers.append(Offer(cause.reason, candidate, cause.evidence, cause.is_correct))
    return Case(ours, printed, offers)


def _offer_of(repeat: Repeat, run: Run) -> Offer:
    source = published.read(repeat.source, published.rows(run.paper.name).value[repeat.source])
    value = repeat.factor * source.number + repeat.shift
    is_copy = (repeat.factor, repeat.shift) == (1, 0)
    return Offer(
        repeat.reason, Candidate(value), Evidence(printed=True, constants=int(not is_copy))
    )


def _entries(cases: dict[Label, list[Case]]) -> dict[Label, Entry]:
    """Test each cause on its numbers together, and then give every number its verdicts."""
    trials = defaultdict[str, list[Trial]](list)
    for label, ((ours, printed, offers), *_) in cases.items():
        judged = verdicts.judge(ours, printed, offers)
        for reason, candidate, *_ in offers:
            is_its_own = judged.reason == reason or judged.verdict not in REPRODUCED
            is_usable = (
                isfinite(candidate.value - printed.number) and "doubtful" not in printed.note
            )
            if is_its_own and is_usable and not verdicts.doubt(candidate, printed):
                trials[reason].append(Trial(label, printed, candidate))
    objections = {reason: jointly.objections(each) for reason, each in trials.items()}

    def verdict(ours: Result, printed: Printed, offers: list[Offer]) -> Verdict:
        weighed = []
        for offer in offers:
            why = objections.get(offer.reason, {}).get(jointly.column(ours.label))
            doubted = replace(offer.candidate, unreliable=why) if why else offer.candidate
            weighed.append(offer._replace(candidate=doubted))
        return verdicts.judge(ours, printed, weighed)

    return {
        label: Entry(
            true.ours, true.printed, verdict(*true), tuple(verdict(*x).verdict for x in wrong)
        )
        for label, (true, *wrong) in cases.items()
    }
