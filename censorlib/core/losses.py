"""Loss functions, and the Bayes estimates that minimize their posterior mean.

For each built-in loss, the Bayes estimate is a simple function of one posterior mean E[k(x)]. The
positive function k is the loss's *kernel*: x for squared error, exp(-c x) for LINEX, and x ** -q
for general entropy. Kernels are handled as logarithms, so that they do not overflow.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from censorlib.core import Array, CensorlibError, checks, elementwise
from censorlib.core.targets import IDENTITY, LOG, LOG_LOG, Link, Target


class Loss:
    """The base of all losses. For your own, write ``rule``, which gives the Bayes estimate.

    For a study to report the risk, also write ``__call__(self, estimate, truth)``, the loss
    incurred. If that has a further argument named ``mle``, it is given the target's MLE.

    Examples
    --------
    >>> import censorlib as cl
    >>> class Precautionary(cl.Loss):
    ...     def rule(self, post):
    ...         return np.sqrt(post.mean(np.square))
    ...
    ...     def __call__(self, estimate, truth):
    ...         return (estimate - truth) ** 2 / estimate
    >>> post = cl.posterior(cl.Exponential, cl.Sample(time=[1, 3]))
    >>> round(post.estimate("rate", Precautionary()), 4)
    0.6124
    """

    def rule(self, post: Any) -> Array:
        """The Bayes estimate.

        Parameters
        ----------
        post : TargetPosterior
            The posterior of the target, which gives its means, quantiles and MLE.

        Returns
        -------
        ndarray
            One estimate for each sample, as ``post.mean()`` has.
        """
        raise NotImplementedError

    @property
    def has_rule(self) -> bool:
        """Whether this is a user's loss, given by its ``rule``."""
        return type(self).rule is not Loss.rule

    def incurred(self, estimate: Array, truth: Array, mle: Callable[[], Array]) -> Array | None:
        """The loss that estimates incur.

        Parameters
        ----------
        estimate : ndarray
            The estimates.
        truth : ndarray
            The true value.
        mle : callable
            Gives the target's MLEs, for a loss that needs them.

        Returns
        -------
        ndarray or None
            One loss for each estimate, or None if the class does not state its loss.
        """
        if type(self).__call__ is Loss.__call__:
            return None
        more = {"mle": mle()} if "mle" in inspect.signature(self).parameters else {}
        values = self(estimate, truth, **more)
        if np.shape(values) != np.shape(estimate):
            raise CensorlibError(f"{self} must give one loss for each of an array of estimates")
        return values

    def __str__(self) -> str:
        return elementwise.label(self)

    @property
    def power(self) -> float:
        """The exponent of a kernel that is a power of the target."""
        raise NotImplementedError

    def __call__(self, estimate: Array, truth: Array) -> Array:
        """The loss incurred."""
        raise NotImplementedError

    def log_kernel(self, link: Link, y: Array) -> Array:
        """The function whose posterior mean gives the Bayes estimate.

        Parameters
        ----------
        link : Link
            The target's link.
        y : ndarray
            The target's linked values.

        Returns
        -------
        ndarray
            Its logarithm.
        """
        if link is LOG:
            return self.power * y
        if link is LOG_LOG:
            return self.power * -np.exp(-y)
        return self.power * np.log(link.inverse(y))

    def from_log_mean(self, log_mean: Array) -> Array:
        """Undo the kernel.

        Parameters
        ----------
        log_mean : ndarray
            The log of the kernel's posterior mean.

        Returns
        -------
        ndarray
            The Bayes estimates.
        """
        return np.exp(log_mean / self.power)

    def estimate_from(self, log_mean: Array, link: Link) -> Array:
        """Undo the kernel, and keep the result in range despite rounding.

        Parameters
        ----------
        log_mean : ndarray
            The log of the kernel's posterior mean.
        link : Link
            The target's link.

        Returns
        -------
        ndarray
            The Bayes estimates, which are infinite where the mean diverges.
        """
        ends = link.inverse(np.array([-np.inf, np.inf]))
        return np.where(log_mean == np.inf, np.inf, np.clip(self.from_log_mean(log_mean), *ends))


def _nonzero(name: str, value: float) -> None:
    if checks.number(name, value) == 0:
        raise CensorlibError(f"the loss constant {name} must not be 0")


@dataclass(frozen=True)
class Squared(Loss):
    """Squared error, (d - x) ** 2 for a decision d. The Bayes estimate is the posterior mean."""

    @property
    def power(self) -> float:
        return 1.0

    def __call__(self, estimate: Array, truth: Array) -> Array:
        return (estimate - truth) ** 2

    def __str__(self) -> str:
        return "squared"


@dataclass(frozen=True)
class Entropy(Loss):
    """General entropy loss, (d / x) ** q - q log(d / x) - 1, which judges relative error.

    The Bayes estimate is E[x ** -q] ** (-1 / q). The target must be positive.

    Parameters
    ----------
    q : float
        Any number but 0. With ``q`` > 0, overestimates cost more than underestimates, and
        ``q`` = -1 gives the posterior mean.
    """

    q: float

    def __post_init__(self) -> None:
        _nonzero("q", self.q)

    @property
    def power(self) -> float:
        return -self.q

    def __call__(self, estimate: Array, truth: Array) -> Array:
        gap = self.q * np.log(estimate / truth)
        return np.expm1(gap) - gap

    def __str__(self) -> str:
        return f"entropy({self.q:.10g})"


@dataclass(frozen=True)
class Linex(Loss):
    """LINEX loss, exp(c (d - x)) - c (d - x) - 1, which is steeper on one side.

    The Bayes estimate is -log E[exp(-c x)] / c.

    Parameters
    ----------
    c : float
        Any number but 0, in the inverse of the target's unit. With ``c`` > 0, overestimates cost
        more than underestimates.

    Examples
    --------
    >>> import censorlib as cl
    >>> post = cl.posterior(cl.Exponential, cl.Sample(time=[1, 3]))
    >>> round(post.estimate("rate", cl.Linex(1)), 4)
    0.4463
    """

    c: float

    def __post_init__(self) -> None:
        _nonzero("c", self.c)

    def __call__(self, estimate: Array, truth: Array) -> Array:
        gap = self.c * (estimate - truth)
        return np.expm1(gap) - gap

    def log_kernel(self, link: Link, y: Array) -> Array:
        return -self.c * link.inverse(y)

    def from_log_mean(self, log_mean: Array) -> Array:
        return -log_mean / self.c

    def __str__(self) -> str:
        return f"linex({self.c:.10g})"


def check_loss(loss: object, target: Target) -> Loss:
    """Return the loss, squared error by default, if it applies to the target."""
    if loss is None:
        return Squared()
    if not isinstance(loss, Loss):
        raise CensorlibError(
            f"expected cl.Squared(), cl.Linex(c), cl.Entropy(q) or an instance of your own "
            f"subclass of cl.Loss, not {loss!r}"
        )
    if not (loss.has_rule or isinstance(loss, Squared | Entropy | Linex)):
        raise CensorlibError(f"{type(loss).__name__} must define rule(self, post)")
    if isinstance(loss, Entropy) and target.link is IDENTITY:
        raise CensorlibError(f"entropy loss needs a positive target, and {target} can be negative")
    return loss


def is_nearly_flat(loss: Loss, log_mean: Array) -> Array:
    """Where a kernel is so near 1 that the rounding of its log mean would show in the estimate."""
    if isinstance(loss, Linex):
        return np.abs(log_mean) < 1e-5
    return (np.abs(log_mean) < 1e-3) & (abs(loss.power) < 1e-3)


def is_signed_mean(target: Target, loss: Loss) -> bool:
    """Whether this is the mean of a target that can be negative, and so has no log kernel."""
    return target.link is IDENTITY and isinstance(loss, Squared)
