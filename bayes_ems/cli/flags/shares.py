"""Shares, as flags take them."""

import typer


def share(text: str | float) -> float:
    """0.9 from "0.9" or "90%". For the `parser` of an option; its range is checked where it is used."""
    number = str(text).strip()
    try:
        return float(f"{number[:-1].rstrip()}e-2" if number.endswith("%") else number)
    except ValueError:
        raise typer.BadParameter(f"cannot read {text!r}. Write a share as 0.9 or 90%.") from None
