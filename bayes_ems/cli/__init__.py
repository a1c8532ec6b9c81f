"""Flags and terminal output. Heavy imports wait until a command runs, so `--help` is quick."""

import gc


def main() -> None:
    from bayes_ems.cli.app import build

    # Importing and tracing make millions of lasting objects, and scanning them often adds a second.
    gc.set_threshold(200_000, 30, 100)
    try:
        build()(prog_name="bayes-ems")
    finally:
        gc.freeze()
