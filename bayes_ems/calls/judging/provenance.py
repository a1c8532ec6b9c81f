"""What the reader chose and what it doubted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bayes_ems.findings import Finding
from bayes_ems.wording import quoted


@dataclass(frozen=True)
class Doubt:
    """A reason to think that a file was misread, and what to do about it, each in whole sentences.

    One that is not `grave` is on record, but no warning is given.
    """

    finding: str
    remedy: str
    grave: bool = True

    def as_finding(self) -> Finding:
        text = f"{self.finding} {self.remedy}" if self.grave else self.finding
        return Finding("misread", text, "grave" if self.grave else "note")


@dataclass(frozen=True)
class ChosenColumns:
    time: tuple[str, ...]
    count: str | None
    id: str | None

    def describe(self) -> str:
        time = f"time from {' and '.join(map(quoted, self.time))}"
        if self.count:
            return f"{time}; counts from {quoted(self.count)}"
        if self.id:
            return f"{time}; call id from {quoted(self.id)}"
        return f"{time}; no call id, so each row is a call"


@dataclass(frozen=True)
class Provenance:
    """The distinct choices of `columns` among the tables that were read, and the `doubts` about them.

    `guesses` has the arguments of `read_calls` that would make the choices that all the tables share.
    """

    columns: tuple[ChosenColumns, ...]
    doubts: tuple[Doubt, ...]
    guesses: Mapping[str, Any] = field(default_factory=dict)
