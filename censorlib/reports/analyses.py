"""The four analyses of a report: one sample, groups, failure modes and an accelerated test."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from censorlib.choice import ModelChoice, across_models, beyond_the_data
from censorlib.display import Output, number, say, show
from censorlib.errors import CensorlibError, DataWarning, NoEstimateError
from censorlib.goodness import caveat
from censorlib.ml.fitting import fit
from censorlib.models import Model, Weibull
from censorlib.reading import read_groups, read_modes, read_sample
from censorlib.reports.wording import answer, subject
from censorlib.sample import Sample, pool
from censorlib.several.accelerated import LAWS, fit_accelerated
from censorlib.several.groups import compare_groups
from censorlib.several.modes import all_modes, fit_modes
from censorlib.several.rescaled import Groups, LikelihoodRatio
from censorlib.source import Source, listed
from censorlib.targets import MeanLife, Target

if TYPE_CHECKING:
    from censorlib.plots import Chart

#: With fewer failures, large-sample intervals fall clearly short of their level.
FEW_FAILURES = 10


def _plots() -> Any:
    from censorlib import plots

    return plots


def _counts(sample: Sample) -> dict[str, int]:
    return {"units": sample.n, "failures": sample.failures, "removals": sample.n - sample.failures}


@dataclass
class Report:
    """An analysis for a reader, of the ``targets`` and the mean life.

    Call ``load`` and then ``analyse``. They send their tables to ``tell``, and leave plain
    sentences in ``answers`` and ``warnings``; ``keys`` is the same as data. With no ``family``, one
    sample gets the best that can be fairly ranked, and several get Weibull.
    """

    family: type[Model] | None
    fixed: Mapping[str, float] | None
    targets: Sequence[Target]
    level: float
    method: str
    tell: Callable[[Output], Any]
    keys: dict[str, Any] = field(default_factory=dict)
    answers: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def load(
        self,
        path: str | PathLike[str],
        *,
        mode: str | None = None,
        by: str | None = None,
        stress: str | None = None,
        **layout: Any,
    ) -> tuple[Sample, Groups | None]:
        """Read a file: all its units and, if a column splits them, the parts."""
        splits = {
            k: v for k, v in {"mode": mode, "by": by, "stress": stress}.items() if v is not None
        }
        if len(splits) > 1:
            raise CensorlibError("give only one of mode, by and stress")
        self._split, self._groups = next(iter(splits), ""), {}
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # they are listed
            if mode is not None:
                self._groups = read_modes(path, mode, **layout)
                self._sample = all_modes(self._groups)
            elif splits:
                self._groups = read_groups(path, splits[self._split], **layout)
                self._sample = pool(self._groups.values())
            else:
                self._sample = read_sample(path, **layout)
        source = next(iter(self._groups.values()), self._sample).source
        assert source
        self._describe(Path(path).name, self._sample, source)
        return self._sample, self._groups or None

    def analyse(self, law: str | None = None, use: float | None = None) -> Callable[[], "Chart"]:
        """Analyse what was loaded, and return a function that draws it."""
        if (self._split == "stress") != (law is not None) or (use is not None and law is None):
            raise CensorlibError("stress and law go together, and use needs both")
        if law is not None:
            return self._accelerated(self._groups, law, use)
        if self._split:
            return (self._modes if self._split == "mode" else self._compare)(self._groups)
        return self._one(self._sample)

    def _describe(self, name: str, sample: Sample, source: Source) -> None:
        self.keys |= {"sample": _counts(sample), "columns": source.columns}
        words = [f"{count} {what}" for what, count in _counts(sample).items()]
        if inside := sample.failed[sample.lower < sample.time].sum():
            words.append(f"{inside} of the failures within intervals")
        if late := (sample.failed + sample.removed)[sample.entry > 0].sum():
            words.append(f"{late} late entries")
        self.tell(say(f"Read {name}: {', '.join(words)}"))
        for line in (source, *source.notes):
            self.tell(say(line))
        self.warnings += source.warnings
        if 0 < sample.failures < FEW_FAILURES:
            self.warnings.append(
                f"With only {sample.failures} failure{'s' * (sample.failures > 1)}, the limits are "
                "rough, and may be too narrow."
            )

    def _show(self, title: str, table: pd.DataFrame) -> None:
        plain = table.assign(level=table.level.map("{:g}".format)) if "level" in table else table
        text = plain.map(number, digits=6).to_string(index_names=False)
        self.tell(Output(show(table, title).markup, f"\n{title}\n{text}"))

    def _named_family(self) -> type[Model]:
        if self.family is None:
            self.warnings.append("No model was named, so Weibull is assumed. Others may differ.")
        self.family = self.family or Weibull
        self.keys["model"] = self.family.__name__
        if self.fixed:
            held = listed([f"{name} = {value:g}" for name, value in self.fixed.items()])
            self.warnings.append(f"The limits take {held} as known.")
        return self.family

    def _estimates(
        self, title: str, result: Any, parameters: Sequence[str], **where: Any
    ) -> dict[str, Any]:
        targets = [*parameters, *self.targets, MeanLife()]
        table = result.summary(targets, self.level, self.method, **where)
        self._show(title, table)
        rows = table.to_dict("index")
        return {"mean_life": rows.pop(str(MeanLife())), "estimates": rows}

    def _answer(self, found: Mapping[str, Any], sample: Sample | None, opening: str = "") -> None:
        """Put the targets in words, and say which of them reach beyond the sample."""
        rows = found["estimates"] | {str(MeanLife()): found["mean_life"]}
        for target in (*self.targets, MeanLife()):
            row = rows[str(target)] | found.get("across_models", {}).get(str(target), {})
            numbers = row["estimate"], row["lower"], row["upper"]
            self.answers.append(opening + answer(target, *numbers, self.level))
            if sample and (how := beyond_the_data(sample, target, row["estimate"])):
                self.warnings.append(f"{opening}{subject(target)} {how}. It rests on the model.")

    def _test(
        self, claim: str, run: Callable[[], LikelihoodRatio], needed: bool = False
    ) -> dict[str, Any]:
        """Test a claim. If the results rest on it, evidence against it is a warning."""
        try:
            test = run()
        except NoEstimateError as error:
            said, found = f"It is not tested whether {claim}: {error}.", {"note": str(error)}
            (self.warnings if needed else self.answers).append(said)
            return dict.fromkeys(LikelihoodRatio._fields) | found
        against = test.p_value < 1 - self.level
        (self.warnings if needed and against else self.answers).append(
            f"The data {'speak against' if against else 'do not rule out'} the idea that {claim} "
            f"(likelihood ratio {test.statistic:.4g}, degrees of freedom {test.df}, "
            f"p-value {test.p_value:.2g})."
        )
        return test._asdict()

    def _each(self, kind: str, groups: Groups, result: Any, family: type[Model]) -> None:
        self.keys[f"{kind}s"] = found = {}
        for name, sample in groups.items():
            title = f"{kind.capitalize()} {name}"
            single = result.fits.get(name)
            if not sample.failures and len(family.parameters) - len(self.fixed or ()) == 1:
                single = fit(family, sample, fixed=self.fixed or {})
            if single:
                own = {"loglik": single.loglik if sample.failures else None}
                counts = f"{sample.failures} of {sample.n} units failed"
                own |= self._estimates(f"{title}: {counts}", single, family.parameters)
                if kind == "group":
                    self._answer(own, sample, f"{title}: ")
            else:
                own = {"note": result.notes[name]}
                self.warnings.append(f"{title}: {result.notes[name]}.")
            found[str(name)] = {"sample": _counts(sample)} | own

    def _choose(self, sample: Sample) -> ModelChoice:
        choice = across_models(sample)
        ranking = choice.ranking
        self.keys["ranking"] = ranking.drop(columns="fitted").reset_index().to_dict("records")
        fitted = ranking[ranking.note == ""]
        marked = [name + " *" * bool(why) for name, why in fitted.caveat.items()]
        self._show(
            "Models by AIC, best first", fitted[["loglik", "aic", "bic", "ks"]].set_axis(marked)
        )
        for name, why in fitted.caveat[fitted.caveat != ""].items():
            self.tell(say(f"* {name} is not chosen by default: {why}."))
        for note in ranking.note[ranking.note != ""]:
            self.tell(say(f"Not ranked: {note}"))
        self.keys["plausible"] = names = list(choice.plausible)
        if len(names) > 1:
            self.warnings.append(
                f"The data cannot tell {listed(names)} apart. The estimates are {names[0]}'s, and "
                "the limits in the answers span them all."
            )
        return choice

    def _one(self, sample: Sample) -> Callable[[], "Chart"]:
        """One sample. Unless a family is named, the answers allow for the choice of model."""
        choice = self._choose(sample) if self.family is None and self.fixed is None else None
        if choice:
            self.family = type(choice.best.model)
        family = self._named_family()
        result = choice.best if choice else fit(family, sample, fixed=self.fixed or {})
        if "time unit" in caveat(family):
            self.warnings.append(f"{family.__name__}: {caveat(family)}.")
        scores = (result.loglik, result.aic) if sample.failures else (None, None)
        self.keys |= {"loglik": scores[0], "aic": scores[1]}
        title = f"log-likelihood {scores[0]:.6g}" if sample.failures else "no failures: bounds only"
        self.keys |= self._estimates(f"{family.__name__}, {title}", result, family.parameters)
        spans = {}
        if choice:
            finite = [MeanLife()] * any(
                f.estimate(MeanLife()) < float("inf") for f in choice.plausible.values()
            )
            table = choice.summary([*self.targets, *finite], self.level)
            self._show(f"Across the models {', '.join(choice.plausible)}", table)
            spans = table[["lower", "upper"]].to_dict("index")
            self.keys["across_models"] = {
                str(target): spans[str(target)] for target in self.targets
            }
        self._answer(self.keys | {"across_models": spans}, sample)
        drawn = list(choice.plausible.values())[:3] if choice else [result] * bool(sample.failures)
        return lambda: _plots().probability(sample, [each.model for each in drawn])

    def _compare(self, groups: Groups) -> Callable[[], "Chart"]:
        """Each group, and whether they differ."""
        family = self._named_family()
        result = compare_groups(family, groups, fixed=self.fixed)
        self.keys["test"] = self._test("one model serves all groups", lambda: result.test)
        if not (family.threshold or family.upper_threshold):
            self.keys["shape_test"] = self._test("the groups share a shape", result.check_shape)
        self._each("group", groups, result, family)
        return lambda: _plots().groups(groups, result.fits)

    def _modes(self, modes: Groups) -> Callable[[], "Chart"]:
        """Each failure mode, and the whole unit."""
        family = self._named_family()
        result = fit_modes(family, modes, fixed=self.fixed)
        self._each("mode", modes, result, family)
        self.warnings.append("The modes are taken to be independent, which the data cannot check.")
        try:
            self.keys |= self._estimates("The whole unit", result, []) | {"loglik": result.loglik}
            self._answer(self.keys, all_modes(modes))
        except NoEstimateError as error:
            self.answers.append(f"No result: {error}.")
            self.keys["note"] = str(error)
        return lambda: _plots().groups(modes, result.fits)

    def _accelerated(self, groups: Groups, law: str, use: float | None) -> Callable[[], "Chart"]:
        """An accelerated test, and life at the stress of ``use``."""
        life = fit_accelerated(self._named_family(), groups, law, fixed=self.fixed)
        self.keys |= {"law": law, "use": use, "loglik": life.loglik, "aic": life.aic}
        self.keys["levels"] = {str(level): {"sample": _counts(s)} for level, s in groups.items()}
        title = f"{self.keys['model']} with the {LAWS[law].name}, log-likelihood {life.loglik:.6g}"
        title += "; the slope is the activation energy in eV" * (law == "arrhenius")
        if law == "arrhenius" and min(groups) > 273:
            self.warnings.append(
                "The temperatures are read as °C. If they are kelvins, convert them."
            )
        if use is None:
            table = life.summary(None, self.level, self.method)
            self._show(title, table)
            self.keys["estimates"] = table.to_dict("index")
            self.answers.append("Give the stress of use, as 'use', to get the life there.")
        else:
            names = ["slope", *life.model(use).parameters]
            self.keys |= self._estimates(f"At stress {use:g}: {title}", life, names, at=use)
            self._answer(self.keys, None, f"At stress {use:g}: ")
            seen = [level for level, sample in groups.items() if sample.failures]
            if not min(seen) <= use <= max(seen):
                self.warnings.append(
                    f"Failures were seen only at stresses from {min(seen):g} to {max(seen):g}. "
                    f"Life at {use:g} rests on the law, and on no new way of failing."
                )
        self.keys["shape_test"] = self._test("the levels share a shape", life.check_shape, True)
        self.keys["law_test"] = self._test("the law holds", life.check_law, True)
        return lambda: _plots().life_stress(life, use)
