"""`Finding`, and the one way in which any message names a setting.

A message names a setting as Python would, in backticks: `tz=` alone, or `tz='Europe/London'` with a value.
A front end rewords that for its own users, as the terminal does with `--tz Europe/London`.
"""

import ast
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["note", "caution", "grave"]

_MENTION = re.compile(r"`([a-z_]+)=([^`]*)`")


class Finding(str):
    """Something that limits how far a result can be trusted. It is its own text, as `notes` promise.

    Attributes:
        kind: Its name in code, such as "fleet_short".
        severity: A "note" is only shown with the result. A "caution" is also warned of at once, and so is
            one that is "grave", which has to be settled before the result is used.
        figures: The numbers and names that the text gives.
    """

    kind: str
    severity: Severity
    figures: dict[str, Any]

    def __new__(cls, kind: str, text: str, severity: Severity = "caution", **figures: Any) -> "Finding":
        finding = super().__new__(cls, text)
        finding.kind, finding.severity, finding.figures = kind, severity, figures
        return finding

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.kind, str(self)

    @property
    def settings(self) -> dict[str, Any]:
        return mentioned(self)


@dataclass(frozen=True, eq=False)
class Check:
    """A question about a result, its verdict and the evidence. `rows` is any table behind it."""

    question: str
    grade: Literal["good", "neutral", "poor"]
    verdict: str
    evidence: str
    rows: Any = None


def as_finding(note: str) -> Finding:
    """A note that was saved in a file, or written by a user, is only text."""
    return note if isinstance(note, Finding) else Finding("other", note)


def setting(name: str, value: object = None) -> str:
    """A setting as messages name it, with any value that is advised."""
    written = "" if value is None else repr(str(value) if isinstance(value, str) else value)
    return "`" + f"{name}={written}".replace("`", r"\x60") + "`"


def alternatives(name: str, values: Iterable[object], most: int = 12) -> str:
    choices = [setting(name, value) for value in values]
    return " or ".join(choices[:most]) + f" and {len(choices) - most:,} more" * (len(choices) > most)


def reworded(text: str, word: Callable[[str, Any], str]) -> str:
    """The text with `word(name, value)` in place of each setting. The value is None if none is advised."""

    def replaced(mention: re.Match[str]) -> str:
        try:
            value = ast.literal_eval(mention[2] or "None")
        except (ValueError, SyntaxError):  # It is a user's own text.
            return mention[0]
        return word(mention[1], value)

    return _MENTION.sub(replaced, text)


def each_mention(text: str) -> list[tuple[str, Any]]:
    """The settings that a message names, in order, each with the value advised, or None."""
    found: list[tuple[str, Any]] = []

    def noted(name: str, value: Any) -> str:
        found.append((name, value))
        return name

    reworded(text, noted)
    return found


def mentioned(text: str) -> dict[str, Any]:
    """The settings that a message names as its remedy, each with the first value advised, or None."""
    found: dict[str, Any] = {}
    for name, value in each_mention(text):
        found[name] = value if found.get(name) is None else found[name]
    return found


def name_in_a_run(name: str) -> str:
    """Two arguments of `Service` go by longer names among a run's settings."""
    return {"minutes": "service_minutes", "cv": "service_cv"}.get(name, name)


def flag_name(name: str) -> str:
    """A setting's name in the terminal, less its dashes, and in a settings file."""
    return {"standards": "standard", "floors": "floor", "changes": "change"}.get(name, name).replace("_", "-")
