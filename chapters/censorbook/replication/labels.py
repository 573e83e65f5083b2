"""What a number is: the labels that our results and the printed numbers are paired by."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


@dataclass(frozen=True)
class Design:
    """A row label of a paper's table. ``label`` is how the book shows it, if not by its fields."""

    n: int | None = None
    m: int | None = None
    k: int | None = None
    T: float | None = None
    S: float | None = None
    #: A plan's number or pattern; in a worked example, the stopping case.
    scheme: int | str | None = None
    truth: str | None = None
    label: str = ""

    def __str__(self) -> str:
        sizes = {"n": self.n, "m": self.m, "k": self.k, "T": self.T, "S": self.S}
        parts = [f"{name}={value:.10g}" for name, value in sizes.items() if value is not None]
        if self.scheme is not None:
            parts.append(self.scheme if isinstance(self.scheme, str) else f"plan {self.scheme}")
        return self.label or ", ".join(parts)


DESIGN = ("n", "m", "k", "T", "S", "scheme", "truth")


class Label(NamedTuple):
    """One number, in the words of the library's tidy tables."""

    design: Design
    target: str
    method: str
    statistic: str
    prior: str = ""
    loss: str = ""
    level: float | None = None
    stage: int | None = None
    order: int | None = None

    @property
    def kind(self) -> str:
        """The target without its argument: "reliability" for "reliability(10)"."""
        return self.target.partition("(")[0]


Choice = str | tuple[str, ...] | None


@dataclass(frozen=True)
class Where:
    """A set of numbers. Each field names the allowed value or values; ``None`` allows all.

    >>> label = Label(Design(n=20), "reliability(10)", "mle", "mse")
    >>> label in Where(target="reliability", method=("mle", "bayes")), label in Where(prior="flat")
    (True, False)
    """

    target: Choice = None
    method: Choice = None
    statistic: Choice = None
    prior: Choice = None
    loss: Choice = None
    design: Callable[[Design], bool] | None = None

    @cached_property
    def _allowed(self) -> list[tuple[str, tuple[str, ...]]]:
        """Each attribute of a label that is restricted, and its allowed values."""
        choices = self.statistic, self.method, self.prior, self.loss, self.target
        pairs = zip(("statistic", "method", "prior", "loss", "kind"), choices, strict=True)
        return [(name, (x,) if isinstance(x, str) else x) for name, x in pairs if x is not None]

    def __contains__(self, label: Label) -> bool:
        for name, allowed in self._allowed:
            if getattr(label, name) not in allowed:
                return False
        return self.design is None or self.design(label.design)


EVERYWHERE = Where()


def as_design(key: Hashable) -> Design:
    """A design that is its own key."""
    if not isinstance(key, Design):
        raise TypeError(f"expected a Design as the key of a sample or scheme, not {key!r}")
    return key
