"""The one error and the one warning that users see."""

import inspect
import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class EmsWarning(UserWarning):
    """Something about the data or the fit that limits how far a result can be trusted."""


def warn(message: str) -> None:
    """Issue an `EmsWarning` from the user's own line, however deep in the package its cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EmsWarning, stacklevel=level)
