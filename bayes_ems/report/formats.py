"""Numbers and dates as a planner would write them."""

import pandas as pd

from bayes_ems.calendar import HOUR


def number(value: float) -> str:
    """A whole number, unless it is too small for that to mean anything."""
    return f"{value:,.0f}" if value >= 9.95 or value == round(value) else f"{value:.1f}"


def change(value: float) -> str:
    return f"{value:+,.0%}".replace("-", "\N{MINUS SIGN}") if abs(value) >= 0.005 else "0%"


def signed(value: float) -> str:
    return f"{value:+,.0f}".replace("-", "\N{MINUS SIGN}") if round(value) else "0"


def day(time: pd.Timestamp) -> str:
    return f"{time:%A} {date(time)}"


def date(time: pd.Timestamp) -> str:
    return f"{time.day} {time:%B %Y}"


def period(start: pd.Timestamp, end: pd.Timestamp) -> str:
    """From `start` up to `end`: by its first and last days, if both are midnights."""
    if start.hour or end.hour:
        return f"{date(start)}, {start:%H:%M}, to {date(end)}, {end:%H:%M}"
    last = end - HOUR
    if last.date() == start.date():
        return date(start)
    first = date(start) if last.year != start.year else f"{start.day} {start:%B}"
    return f"{first} to {date(last)}"
