"""The one error and the one warning that users see."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class EmsWarning(UserWarning):
    """Something about the data or the fit that limits how far a result can be trusted."""


def warn(message: str) -> None:
    warnings.warn(message, EmsWarning, stacklevel=3)
