"""The one error and the one warning that users see."""

import os
from typing import Any

from bayes_ems.findings import mentioned


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that would mend it, each with the value advised, or None."""
        return mentioned(str(self))


class EmsWarning(UserWarning):
    """Something about the data or the fit that limits how far a result can be trusted."""


def reason(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def explanation(error: Exception) -> str | None:
    """The cause and the remedy, for an error that a user can put right."""
    if isinstance(error, MemoryError):
        return "There is not enough memory. Choose a shorter period or fewer zones, or close other programs."
    if isinstance(error, OSError):
        place = f"Cannot use {error.filename}" if error.filename else "The operating system stopped the work"
        return f"{place}: {reason(error)}. Put that right, and try again."
    return str(error) if isinstance(error, InputError) else None
