"""Answers that allow for the choice of model."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from censorlib.core import CensorlibError, NoEstimateError, NotFoundError
from censorlib.core.targets import Hazard, Interval, MeanLife, Quantile, Reliability, Target
from censorlib.inference.base import Summarized
from censorlib.inference.fitting import Fit
from censorlib.inference.goodness import ranked_fits
from censorlib.models import Model
from censorlib.sample import Sample

#: A model this close to the best AIC is not ruled out. In large samples, a true model trails a
#: rival of its own size by more than d with a chance of at most Phi(-sqrt(d)): here 0.7%.
MARGIN = 6


def across_models(sample: Sample, models: Iterable[type[Model]] | None = None) -> "ModelChoice":
    """Fit several models, and keep all that the data do not rule out.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of type of Model, optional
        The families to fit; by default, all the built-in ones.

    Returns
    -------
    ModelChoice
        The ranking, the plausible fits, and intervals that span them.

    Raises
    ------
    NoEstimateError
        If no model that can be ranked fairly has an estimate.

    Notes
    -----
    A model is plausible if its AIC is within 6 of the best, among those that have no caveat in
    :func:`compare`. In large samples, a true model trails a rival with as many parameters by more
    than that with a chance of at most 0.7%.

    Examples
    --------
    >>> import censorlib as cl
    >>> choice = cl.across_models(cl.dataset("insulating_fluid"))
    >>> own = choice.best.interval(cl.Quantile(0.9), method="profile")
    >>> choice.interval(cl.Quantile(0.9)).upper > 10 * own.upper
    True
    """
    return ModelChoice(*ranked_fits(sample, models))


class ModelChoice(Summarized):
    """The result of :func:`~censorlib.across_models`.

    Attributes
    ----------
    ranking : DataFrame
        The table of :func:`censorlib.compare`.
    plausible : dict of Fit
        The fits that the data cannot tell apart, by name, best first. They are those within 6 of
        the best AIC, among the models with no caveat.
    best : Fit
        The first of them.
    """

    def __init__(self, ranking: pd.DataFrame, fits: dict[str, Fit]) -> None:
        self.ranking = ranking
        fair = ranking[(ranking.note == "") & (ranking.caveat == "")]
        if fair.empty:
            reasons = [*ranking.note[ranking.caveat == ""], *ranking.caveat, "no model was given"]
            kind = NotFoundError if any("was found" in x for x in reasons) else NoEstimateError
            raise kind(reasons[0])
        close = fair.index[fair.aic <= fair.aic.min() + MARGIN]
        self.plausible = {name: fits[name] for name in close}
        self.best = next(iter(self.plausible.values()))

    def _one_interval(self, fit: Fit, target: Target, level: float) -> Interval | None:
        """One model's profile interval, or failing that its Wald one; none if infinite."""
        if not isinstance(target, Target):
            raise CensorlibError(
                f"models do not share parameters such as {target!r}; ask for a quantile"
            )
        if fit.estimate(target) == np.inf:
            return None
        try:
            return fit.interval(target, level, "profile")
        except NoEstimateError:
            return fit.interval(target, level)

    def interval(self, target: Target, level: float = 0.95) -> Interval:
        """Give a confidence interval that allows for the choice of model.

        Parameters
        ----------
        target : Target
            A reliability, hazard, quantile or mean life. The models share no parameters.
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        Interval
            From the least lower limit to the greatest upper limit of the plausible models' profile
            intervals. A model under which the target is infinite leaves it no upper limit.

        Notes
        -----
        It keeps about its level if any one of the models is true, and says nothing of a truth that
        is unlike them all.
        """
        found = [self._one_interval(fit, target, level) for fit in self.plausible.values()]
        if not any(found):
            raise NoEstimateError(f"{target} is infinite under every plausible model")
        ends = np.array([each or (np.inf, np.inf) for each in found])
        return Interval(ends[:, 0].min(), ends[:, 1].max(), level, "across models")

    def summary(
        self, targets: Iterable[Target] = (Quantile(0.1), Quantile(0.5)), level: float = 0.95
    ) -> pd.DataFrame:
        """Tabulate estimates and intervals that allow for the choice of model.

        Parameters
        ----------
        targets : list of Target, optional
            What to estimate; by default, the 10% quantile and the median.
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each target: the best model's ``estimate``, the ``least`` and ``greatest`` of
            the plausible models' estimates, and the ``lower``, ``upper`` and ``level`` of
            :meth:`interval`.
        """
        rows = {}
        for target in targets:
            limits = self.interval(target, level)
            each = [fit.estimate(target) for fit in self.plausible.values()]
            rows[str(target)] = (each[0], min(each), max(each), *limits, level)
        columns = ["estimate", "least", "greatest", "lower", "upper", "level"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("target")

    def _title(self) -> str:
        return f"Across the models {', '.join(self.plausible)}"


def beyond_the_data(sample: Sample, target: Target, estimate: float) -> str:
    """Words that say how a target is an extrapolation from the sample; empty if it is not."""
    batch = sample.batch
    last, first = batch.last_alive[0], batch.first_failure[0]
    entry = 0.0 if batch.entry is None else batch.entry.min()
    if isinstance(target, MeanLife):
        if batch.removed[0, batch.time[0] >= last].any():
            return f"depends on the lives beyond {last:g}, of which none was seen"
    elif isinstance(target, Reliability | Hazard | Quantile):
        time = estimate if isinstance(target, Quantile) else target.t
        if time > batch.time[0, -1]:
            return f"lies beyond the last observation, at {batch.time[0, -1]:g}"
        if time < first < np.inf:
            return f"lies before the first failure seen, at {first:g}"
    return f"depends on the ages below {entry:g}, at which no unit was watched" if entry else ""
