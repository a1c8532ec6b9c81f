"""The standard streams, whose readers may leave at any time."""

import os
import sys
from contextlib import suppress
from typing import TextIO


class Interrupted(SystemExit):
    """The end of a command after Ctrl-C, once that has been said."""


def interrupted() -> Interrupted:
    tell("Interrupted. Earlier outputs are unchanged.")
    return Interrupted(130)


def tell(text: str) -> None:
    """Show a line on standard error. The work goes on whether or not anybody can read it."""
    if sys.stderr is None:
        return
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Discard what a failed stream still holds, or Python would try it again on exit and complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())
