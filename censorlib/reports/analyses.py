"""The four analyses of a report: one sample, groups, failure modes and an accelerated test."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import censorlib  # it loads the plots, and so matplotlib, only when one is drawn
from censorlib.core import CensorlibError, DataWarning, NoEstimateError
from censorlib.core.targets import MeanLife, Target
from censorlib.display import Output, number, say, show
from censorlib.inference.base import Inference
from censorlib.inference.choice import ModelChoice, across_models, beyond_the_data
from censorlib.inference.fitting import fit
from censorlib.inference.goodness import caveat
from censorlib.inference.multisample.accelerated import LAWS, fit_accelerated
from censorlib.inference.multisample.groups import GroupComparison, compare_groups
from censorlib.inference.multisample.modes import ModeFits, all_modes, fit_modes
from censorlib.inference.multisample.rescaled import Groups, LikelihoodRatio
from censorlib.models import Model, Weibull
from censorlib.reading import read_groups, read_modes, read_sample
from censorlib.reports.wording import answer, subject
from censorlib.sample import Sample, pool
from censorlib.source import Source, listed

if TYPE_CHECKING:
    from censorlib.plots import Chart

#: With fewer failures, large-sample intervals fall clearly short of their level.
FEW_FAILURES = 10
#: Each unit of temperature: its reading at 0 °C, and its degrees to one of Celsius.
_DEGREES = {"°C": (0, 1), "K": (273.15, 1), "°F": (32, 1.8), "°R": (491.67, 1.8)}
#: A function that draws an analysis.
Drawing = Callable[[], "Chart"]


def _counts(sample: Sample) -> dict[str, int]:
    return {"units": sample.n, "failures": sample.failures, "removals": sample.n - sample.failures}


@dataclass
class Report:
    """A whole analysis of a data file, in tables and plain sentences.

    Call :meth:`load` and then :meth:`analyse`.

    Parameters
    ----------
    family : type of Model or None
        The lifetime family. With ``None``, one sample gets the best that can be fairly ranked, and
        several get Weibull.
    fixed : dict or None
        Parameters that are known, as in ``{"shape": 2}``.
    targets : list of Target
        What to estimate, besides the parameters and the mean life.
    level : float
        The confidence level. The tests are at one minus this.
    method : str
        A method of :meth:`censorlib.Fit.interval`.
    tell : callable
        A function that is given each table and remark as it is made, such as IPython's ``display``.
    keys : dict, optional
        Filled with the results as data. This is what ``censorlib fit --json`` prints.
    answers : list of str, optional
        Filled with the findings, as sentences.
    warnings : list of str, optional
        Filled with the cautions, as sentences.
    """

    family: type[Model] | None
    fixed: Mapping[str, float] | None
    targets: Sequence[Target]
    level: float
    method: str
    tell: Callable[[Output], object]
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
        """Read a data file, and describe what was read.

        Parameters
        ----------
        path : str or path
            The file.
        mode : str, optional
            The column of failure modes, to fit each and the whole unit.
        by : str, optional
            The column of groups, to fit each and test whether they differ.
        stress : str, optional
            The column of an accelerated test's stress levels. Give at most one of these three.
        **layout : dict
            The options of :func:`censorlib.read_sample`.

        Returns
        -------
        sample : Sample
            All the units.
        groups : dict of Sample or None
            The samples by mode, group or stress, if a column splits them.
        """
        options = {"mode": mode, "by": by, "stress": stress}
        splits = {name: column for name, column in options.items() if column is not None}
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

    def analyse(self, law: str | None = None, use: float | None = None) -> Drawing:
        """Analyse what was loaded, and fill ``answers``, ``warnings`` and ``keys``.

        Parameters
        ----------
        law : {"arrhenius", "power", "exponential"}, optional
            The life-stress law. It is needed if, and only if, the file was split by ``stress``.
        use : float, optional
            The stress at which to estimate life, in the unit of the column. For the Arrhenius law
            that is °C, unless the heading gives kelvins or degrees Fahrenheit or Rankine.

        Returns
        -------
        callable
            A function of no arguments that returns a figure of the data and the fit.
        """
        if (self._split == "stress") != (law is not None) or (use is not None and law is None):
            raise CensorlibError("stress and law go together, and use needs both")
        if law is not None:
            return self._accelerated(self._groups, law, use)
        if self._split:
            return (self._modes if self._split == "mode" else self._compare)(self._groups)
        return self._one_sample(self._sample)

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
            few = "1 failure" if sample.failures == 1 else f"{sample.failures} failures"
            self.warnings.append(f"With only {few}, the limits are rough, and may be too narrow.")

    def _show(self, title: str, table: pd.DataFrame) -> None:
        plain = table.assign(level=table.level.map("{:g}".format)) if "level" in table else table
        text = plain.map(number, digits=6).to_string(index_names=False)
        self.tell(Output(show(table, title).markup, f"\n{title}\n{text}"))

    def _settle_family(self) -> type[Model]:
        """The family to fit, with a caution for whatever is assumed about it."""
        if self.family is None:
            self.warnings.append("No model was named, so Weibull is assumed. Others may differ.")
        self.family = self.family or Weibull
        self.keys["model"] = self.family.__name__
        if self.fixed:
            held = listed([f"{name} = {value:g}" for name, value in self.fixed.items()])
            self.warnings.append(f"The limits take {held} as known.")
        return self.family

    def _estimates(
        self, title: str, result: Inference, parameters: Sequence[str], **where: float
    ) -> dict[str, Any]:
        """Show a table of the parameters, the targets and the mean life, and return it as data."""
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
        self, claim: str, run: Callable[[], LikelihoodRatio], assumed: bool = False
    ) -> dict[str, Any]:
        """Test a claim. If the results have ``assumed`` it, evidence against it is a warning."""
        try:
            test = run()
        except NoEstimateError as error:
            sentences = self.warnings if assumed else self.answers
            sentences.append(f"It is not tested whether {claim}: {error}.")
            return dict.fromkeys(LikelihoodRatio._fields) | {"note": str(error)}
        against = test.p_value < 1 - self.level
        (self.warnings if assumed and against else self.answers).append(
            f"The data {'speak against' if against else 'do not rule out'} the idea that {claim} "
            f"(likelihood ratio {test.statistic:.4g}, degrees of freedom {test.df}, "
            f"p-value {test.p_value:.2g})."
        )
        return test._asdict()

    def _report_each(
        self, kind: str, groups: Groups, result: GroupComparison | ModeFits, family: type[Model]
    ) -> None:
        """Report the fit of each group or mode, or the reason why it has none."""
        self.keys[f"{kind}s"] = found = {}
        for name, sample in groups.items():
            title = f"{kind.capitalize()} {name}"
            single = result.fits.get(name)
            if not sample.failures and len(family.parameters) - len(self.fixed or ()) == 1:
                single = fit(family, sample, fixed=self.fixed or {})
            if single:
                entry: dict[str, Any] = {"loglik": single.loglik if sample.failures else None}
                counts = f"{sample.failures} of {sample.n} units failed"
                entry |= self._estimates(f"{title}: {counts}", single, family.parameters)
                if kind == "group":
                    self._answer(entry, sample, f"{title}: ")
            else:
                entry = {"note": result.notes[name]}
                self.warnings.append(f"{title}: {result.notes[name]}.")
            found[str(name)] = {"sample": _counts(sample)} | entry

    def _choose(self, sample: Sample) -> ModelChoice:
        """Rank the built-in models, and report which of them the data allow."""
        choice = across_models(sample)
        ranking = choice.ranking
        self.keys["ranking"] = ranking.drop(columns="fitted").reset_index().to_dict("records")
        fitted = ranking[ranking.note == ""]
        marked = [f"{name} *" if why else name for name, why in fitted.caveat.items()]
        table = fitted[["loglik", "aic", "bic", "ks"]].set_axis(marked)
        self._show("Models by AIC, best first", table)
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

    def _across_models(self, choice: ModelChoice) -> dict[str, dict[str, float]]:
        """Show the intervals that span the plausible models, and return their limits."""
        targets = list(self.targets)
        if any(each.estimate(MeanLife()) < float("inf") for each in choice.plausible.values()):
            targets.append(MeanLife())
        table = choice.summary(targets, self.level)
        self._show(f"Across the models {', '.join(choice.plausible)}", table)
        spans = table[["lower", "upper"]].to_dict("index")
        self.keys["across_models"] = {str(target): spans[str(target)] for target in self.targets}
        return spans

    def _one_sample(self, sample: Sample) -> Drawing:
        """One sample. Unless a family is named, the answers allow for the choice of model."""
        choice = self._choose(sample) if self.family is None and self.fixed is None else None
        if choice:
            self.family = type(choice.best.model)
        family = self._settle_family()
        result = choice.best if choice else fit(family, sample, fixed=self.fixed or {})
        if "time unit" in caveat(family):
            self.warnings.append(f"{family.__name__}: {caveat(family)}.")
        if sample.failures:
            self.keys |= {"loglik": result.loglik, "aic": result.aic}
            title = f"log-likelihood {result.loglik:.6g}"
        else:
            self.keys |= {"loglik": None, "aic": None}
            title = "no failures: bounds only"
        self.keys |= self._estimates(f"{family.__name__}, {title}", result, family.parameters)
        spans = self._across_models(choice) if choice else {}
        self._answer(self.keys | {"across_models": spans}, sample)
        drawn = list(choice.plausible.values())[:3] if choice else [result]
        models = [each.model for each in drawn if sample.failures]
        return lambda: censorlib.plots.probability(sample, models)

    def _compare(self, groups: Groups) -> Drawing:
        """Each group, and whether they differ."""
        family = self._settle_family()
        result = compare_groups(family, groups, fixed=self.fixed)
        self.keys["test"] = self._test("one model serves all groups", lambda: result.test)
        if not (family.threshold or family.upper_threshold):
            self.keys["shape_test"] = self._test("the groups share a shape", result.check_shape)
        self._report_each("group", groups, result, family)
        return lambda: censorlib.plots.groups(groups, result.fits)

    def _modes(self, modes: Groups) -> Drawing:
        """Each failure mode, and the whole unit."""
        family = self._settle_family()
        result = fit_modes(family, modes, fixed=self.fixed)
        self._report_each("mode", modes, result, family)
        self.warnings.append("The modes are taken to be independent, which the data cannot check.")
        try:
            self.keys |= self._estimates("The whole unit", result, []) | {"loglik": result.loglik}
            self._answer(self.keys, all_modes(modes))
        except NoEstimateError as error:
            self.answers.append(f"No result: {error}.")
            self.keys["note"] = str(error)
        return lambda: censorlib.plots.groups(modes, result.fits)

    def _accelerated(self, groups: Groups, law: str, use: float | None) -> Drawing:
        """An accelerated test, and life at the stress of ``use``."""
        source = next(iter(groups.values())).source
        unit = source.temperature_unit if source and law == "arrhenius" else None
        zero, degree = _DEGREES[unit or "°C"]

        def converted(level: float) -> float:
            """A level as the law takes it. What is not a number is left for the fit to refuse."""
            return (level - zero) / degree if zero and not isinstance(level, str) else level

        levels = {converted(level): sample for level, sample in groups.items()}
        at = None if use is None else converted(use)
        life = fit_accelerated(self._settle_family(), levels, law, fixed=self.fixed)
        self.keys |= {"law": law, "use": use, "loglik": life.loglik, "aic": life.aic}
        self.keys["levels"] = {str(level): {"sample": _counts(s)} for level, s in groups.items()}
        title = f"{self.keys['model']} with the {LAWS[law].name}, log-likelihood {life.loglik:.6g}"
        if law == "arrhenius":
            title += "; the slope is the activation energy in eV"
            if zero:
                self.tell(say(f"The temperatures are in {unit}, and are converted to °C."))
            elif unit is None and min(groups) > 273:
                caution = "The temperatures are read as °C. If they are kelvins, add (K) to the "
                caution += "heading."
                self.warnings.append(caution)
        if use is None or at is None:
            table = life.summary(None, self.level, self.method)
            self._show(title, table)
            self.keys["estimates"] = table.to_dict("index")
            self.answers.append("Give the stress of use, as 'use', to get the life there.")
        else:
            names = ["slope", *life.model(at).parameters]
            self.keys |= self._estimates(f"At stress {use:g}: {title}", life, names, at=at)
            self._answer(self.keys, None, f"At stress {use:g}: ")
            seen = [level for level, sample in groups.items() if sample.failures]
            if not min(seen) <= use <= max(seen):
                self.warnings.append(
                    f"Failures were seen only at stresses from {min(seen):g} to {max(seen):g}. "
                    f"Life at {use:g} rests on the law, and on no new way of failing."
                )
        self.keys["shape_test"] = self._test("the levels share a shape", life.check_shape, True)
        self.keys["law_test"] = self._test("the law holds", life.check_law, True)
        return lambda: censorlib.plots.life_stress(life, at)
