"""The ways in which censorlib refuses."""


class CensorlibError(ValueError):
    """Base of every refusal; raised itself for a bad argument."""


class DataError(CensorlibError):
    """The data are not a possible record of a life test, or a file cannot be read."""


class DesignError(CensorlibError):
    """The censoring scheme is impossible, or the failures do not fit it."""


class NoEstimateError(CensorlibError):
    """The estimate does not exist, or the posterior is improper; the message says why."""


class DataWarning(UserWarning):
    """The data were accepted, but may not mean what was taken from them."""


class NotFoundError(NoEstimateError):
    """The estimate may exist, but the computation did not find it; the message says why."""


class AccuracyWarning(UserWarning):
    """A result is given, but the computation behind it is in doubt."""
