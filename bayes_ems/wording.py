"""Phrases that accounts, summaries and errors share."""

import html
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bayes_ems.calendar import HOUR, runs

# A phrase in Hebrew, Arabic or their neighbours in Unicode. Digits belong to it only between its words.
_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
RIGHT_TO_LEFT = re.compile(rf"{_LETTER}(?:[-\d '\"./\u200c\u200d]*{_LETTER})*")


def plural(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share(value: float) -> str:
    return "no calls" if math.isnan(value) else f"{value:.1%}"


def percent(share: float) -> str:
    """A share that the user gave, with no more digits than it needs."""
    return f"{100 * share:.6g}%"


def listed(items: Sequence[object], most: int = 5, separator: str = ", ") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(str(item) for item in items[:most]) + more


def joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def quoted(value: object) -> str:
    """A user's text in quotes, cut short, and with nothing that a terminal would act on."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def stamp(time: pd.Timestamp) -> str:
    """A time to the minute, in the form that every flag takes."""
    return time.strftime("%Y-%m-%d %H:%M")


def span(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"{stamp(start)} to {stamp(end)}"


def periods(times: pd.DatetimeIndex, marked: np.ndarray, most: int = 8) -> str:
    """The runs of marked hours, each by its start, end and length."""
    texts = []
    for first, after in runs(marked):
        start, end = times[first], times[after - 1] + HOUR
        until = f"{end:%H:%M}" if end.date() == start.date() else stamp(end)
        texts.append(f"{stamp(start)} to {until} ({after - first:,} h)")
    return listed(texts, most)


def with_notes(lines: Iterable[str], notes: Iterable[str]) -> str:
    """How every result's description ends: with its cautions."""
    return "\n".join([*lines, *(f"Note: {note}" for note in notes)])


def isolated(text: str) -> str:
    """Keep each right-to-left name from changing places with the numbers and names around it."""
    return RIGHT_TO_LEFT.sub("\N{FIRST STRONG ISOLATE}\\g<0>\N{POP DIRECTIONAL ISOLATE}", text)


def as_html(title: str, text: str) -> str:
    """How a public object shows itself in a notebook."""
    body = html.escape(isolated(text))
    return f'<strong>{html.escape(title)}</strong><pre style="white-space: pre-wrap">{body}</pre>'
