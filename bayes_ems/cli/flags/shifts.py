"""The flags that say which shifts are allowed."""

import re
from typing import Annotated

import typer

from bayes_ems.errors import InputError

Lengths = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="Cover the plan with shifts of these lengths, such as 8,12."),
]
Starts = Annotated[
    str | None,
    typer.Option(
        metavar="LIST", help="The hours at which a shift may start, such as 6,7,18,19.", show_default="any"
    ),
]
Weekly = Annotated[bool, typer.Option("--weekly", help="Use the same shifts in every week.")]


def hours_in(text: str, flag: str, example: str) -> list[int]:
    found = [re.fullmatch(r"\s*(\d{1,9})(?::00|h)?\s*", word) for word in text.split(",")]
    if not all(found):
        raise InputError(f"{flag}: cannot read {text!r}. Give whole hours, such as {example}.")
    return [int(match[1]) for match in found if match]
