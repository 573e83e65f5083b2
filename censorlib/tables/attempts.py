"""Carrying on with a table or a notebook when one of its estimates does not exist."""

from collections.abc import Callable
from typing import NoReturn, TypeVar, cast

import pandas as pd

from censorlib.core import NoEstimateError
from censorlib.display import Output, refusal, show

T = TypeVar("T")


class _Refused:
    """Stands in for a fit or posterior that does not exist: every question repeats the refusal."""

    def __init__(self, error: NoEstimateError) -> None:
        self._error = error

    def __getattr__(self, name: str) -> "_Refused":
        if name.startswith("_"):  # IPython, copy and pickle probe for such names
            raise AttributeError(name)
        return self

    def __call__(self, *args: object, **kwargs: object) -> NoReturn:
        raise self._error

    __iter__ = __call__

    def __repr__(self) -> str:
        return refusal(self._error).text

    def _repr_html_(self) -> str:
        return refusal(self._error).markup


def shown(make: Callable[[], T], caption: str = "") -> T | Output:
    """Show a table or figure or, if it has no estimate, the reason.

    Parameters
    ----------
    make : callable
        A function of no arguments that returns the table or figure.
    caption : str, optional
        A title, for a table.

    Returns
    -------
    Output or object
        The table as :func:`~censorlib.display.show` gives it, anything else as it is, or a sentence
        if ``make`` raises :class:`~censorlib.NoEstimateError`.
    """
    try:
        made = make()
    except NoEstimateError as error:
        return refusal(error)
    return show(made, caption) if isinstance(made, pd.DataFrame) else made


def attempt(make: Callable[..., T], *args: object) -> T:
    """Make a fit or posterior or, if there is none, a stand-in that gives the reason.

    Parameters
    ----------
    make : callable
        A function such as :func:`~censorlib.fit` or :func:`~censorlib.posterior`.
    *args : object
        Its arguments.

    Returns
    -------
    object
        ``make(*args)``, unless that raises :class:`~censorlib.NoEstimateError`. The stand-in then
        displays itself as "No result:" and the reason, and each of its methods raises the same
        error.

    Examples
    --------
    >>> import censorlib as cl
    >>> attempt(cl.fit, cl.Weibull, cl.Sample([5], failed=[0], removed=[3]))  # doctest: +ELLIPSIS
    No result: no maximum likelihood estimate exists for Weibull: ...
    """
    try:
        return make(*args)
    except NoEstimateError as error:
        return cast(T, _Refused(error))
