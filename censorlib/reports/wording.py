"""Results as plain sentences."""

from math import isinf, isnan

from censorlib.core.targets import Quantile, Reliability, Target


def subject(target: Target) -> str:
    """The words with which a sentence about this target begins."""
    if isinstance(target, Reliability):
        return f"The share that survives to {target.t:g}"
    if isinstance(target, Quantile):
        return f"The time by which {100 * target.p:g}% have failed"
    return f"The {target}"


def _amount(target: Target, value: float) -> str:
    if not isinstance(target, Reliability):
        return "infinite" if isinf(value) else f"{float(f'{value:.3g}'):,g}".replace("e+0", "e")
    if value > 0.99 and value != 1:  # enough digits to show the share that fails
        return f"{100 - float(f'{100 * (1 - value):.2g}'):.10g}%"
    return f"{100 * value:.3g}%" if value >= 1e-6 else "0%"


def answer(target: Target, estimate: float, lower: float, upper: float, level: float) -> str:
    """One estimate with its limits, either of which may be missing.

    >>> answer(Quantile(0.1), 1234.5, 800, float("inf"), 0.9)
    'The time by which 10% have failed is about 1,230. With 90% confidence it is at least 800.'
    """
    best = "has no estimate" if isnan(estimate) else f"is about {_amount(target, estimate)}"
    if isinf(estimate):
        best = "is infinite under the fitted model"
    sentence = f"{subject(target)} {best}."
    if isnan(lower):
        return sentence
    low, high = _amount(target, lower), _amount(target, upper)
    open_ended = isinf(upper) or (isinstance(target, Reliability) and upper == 1)
    limits = f"at least {low}" if open_ended else f"between {low} and {high}"
    return f"{sentence} With {100 * level:g}% confidence it is {limits}."
