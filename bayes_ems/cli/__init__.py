"""Flags and terminal output. Heavy imports wait until a command runs, so `--help` is quick."""

import gc
import os
import signal
import sys

from bayes_ems import console


def main() -> None:
    # Importing and tracing make millions of lasting objects, and scanning them often adds a second.
    gc.set_threshold(200_000, 30, 100)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # See `runtime.one_blas_thread`.
    interrupts = _watch_for_interrupts()
    try:
        from bayes_ems.cli.commands import build

        build()(prog_name="bayes-ems")
    except console.Interrupted:
        raise
    except BaseException as error:
        # Typer exits in silence, and a library that is interrupted while it loads may raise anything.
        if interrupts or isinstance(error, KeyboardInterrupt):
            raise console.interrupted() from None
        if not isinstance(error, OSError):
            raise
        console.abandon(sys.stdout)  # Commands report their own errors, so this was the help or the version.
        console.tell(f"Error: Cannot write standard output: {error.strerror}.")
        sys.exit(2)
    finally:
        gc.freeze()


def _watch_for_interrupts() -> list[int]:
    """A list that gains an item at each Ctrl-C."""
    interrupts: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    def unraisable(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an interrupt that lands in a finaliser, so it is sent again."""
        if lost.exc_type is KeyboardInterrupt:
            from threading import Timer

            Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        elif not (interrupts or isinstance(lost.exc_value, OSError)):  # These have had their one message.
            sys.__unraisablehook__(lost)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    return interrupts
