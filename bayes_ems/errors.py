"""The one error and the one warning that users see."""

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
