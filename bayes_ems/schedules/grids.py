"""Grids, whose columns are hours or days, unfolded to a row for each cell."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.schedules import clock, weekdays
from bayes_ems.schedules.roles import (
    days_by_cells,
    first_bands,
    holds_dates,
    is_off,
    roles_in,
    titled,
)
from bayes_ems.tables import totals
from bayes_ems.wording import listed, quoted

_CROSS = r"(?i)^(n|no|false)$"
_TICK = r"(?i)^(x|y|yes|true|on|\u2713|\u2714)$"


def unfolded(text: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each cell of a grid whose columns are hours or days. Any other table stays as it is."""
    titles = pd.Series(
        [title for title in text if not titled(title) or title.lower() == "weekdays"], dtype=str
    )
    if len(hours := titles[clock.are_times(titles)].tolist()) > 1:
        return _by_hour(text, hours, name)
    if days := _day_columns(text, titles.tolist(), name):
        return _by_day(text, days, name)
    return text


def _melted(text: pd.DataFrame, columns: list[str], across: str, within: str) -> pd.DataFrame:
    rest = [title for title in text if title not in columns and titled(title) not in (across, within)]
    rows = text[rest].iloc[np.repeat(np.arange(len(text)), len(columns))]
    return rows.assign(**{across: columns * len(text), within: text[columns].to_numpy().ravel()}).astype(str)


def _by_hour(text: pd.DataFrame, hours: list[str], name: str) -> pd.DataFrame:
    if 12 < len(hours) < 24 and np.isnan(clock.bands(pd.Series(hours))).all():
        raise InputError(
            f"{name} has {len(hours)} hours for each day. Give all 24. It has {listed(hours, 24)}."
        )
    zones = [title for title in text if titled(title) == "zone"]
    spare = [title for title in text if title not in hours + zones]
    others = [quoted(title) for title in spare[1:] if not titled(title) and not totals.is_total(title)]
    if len(hours) < 24 and others:
        warn("columns_unused", f"{name}: the columns with times give the units. Not used: {listed(others)}.")
    # A column of sums in the thousands is not one of dates.
    dated = [title for title in spare if holds_dates(text[title]) and text[title].str.len().max() > 5]
    named = [title for title in spare if titled(title) == "day" and title not in dated]
    if dated:
        text = text[[dated[0], *named, *zones, *hours]].rename(columns={dated[0]: "date"})
    elif day := (named[0] if named else days_by_cells(text[spare], name).get("day")):
        kept = _are_days(text[day], text[zones[0]] if zones else None, name)
        text = text.loc[kept, [day, *zones, *hours]]
        text = text if named else text.rename(columns={day: "day"})
    elif len(text) > (text[zones[0]].nunique() if zones else 1):
        return text
    return _melted(text, hours, "hour", "units")


def _are_days(labels: pd.Series, zones: pd.Series | None, name: str) -> pd.Series:
    """Where each of the seven days has a row, any others are notes or sums."""
    found = weekdays.in_english(labels)
    if len(set(found.values())) < 7:
        found = weekdays.in_any_language(labels, name)
    single = labels.map({label: days[0] for label, days in found.items() if len(days) == 1})
    fleets = np.zeros(len(labels)) if zones is None else zones
    kept = single.notna() | (single.groupby(fleets).transform("nunique") < 7)
    _passed_over(labels[~kept & (labels != "")], name)
    return kept


def _passed_over(labels: Iterable[str], name: str) -> None:
    if others := [quoted(label) for label in dict.fromkeys(labels) if not totals.is_total(label)]:
        warn("rows_unused", f"{name}: each weekday has figures of its own. Not used: {listed(others)}.")


def _day_columns(text: pd.DataFrame, titles: list[str], name: str) -> list[str]:
    titles = [title for title in titles if not re.fullmatch(r"column \d+|index", title)]
    if len(dates := [title for title in titles if holds_dates(pd.Series([title]))]) > 1:
        return dates
    found = weekdays.in_english(titles)
    if len(set(chain(*found.values()))) < 7 and len(titles) > 2 and "day" not in map(titled, text):
        found = weekdays.in_any_language(titles, name)
    if len(found) < 2:
        return []
    if len(single := [title for title in titles if len(found.get(title, ())) == 1]) == 7:
        _passed_over([title for title in found if title not in single], name)
        return single
    # A column like those of the days has a mistyped title, and is kept so that the title is refused.
    usual = set(text[list(found)].to_numpy().ravel()) - {""}
    return [title for title in titles if title in found or usual & set(text[title])]


def _by_day(text: pd.DataFrame, days: list[str], name: str) -> pd.DataFrame:
    """The cells are units if each row has its times, and otherwise they are a vehicle's shifts."""
    rest = text.drop(columns=days)
    roles = roles_in(rest, name)
    cells = pd.Series(text[days].to_numpy().ravel(), dtype=str)
    if "start" not in roles and not np.isnan(first_bands(cells)).all():
        rows = _melted(text.drop(columns=roles.get("length", [])), days, "day", "hour")
        rows = rows[~is_off(rows["hour"]) & (rows["hour"] != "0")]
        return rows if roles.keys() & {"vehicle", "units"} else rows.assign(vehicle="")
    if not roles.keys() & {"start", "hour"}:
        before = [title for title in text.loc[:, : days[0]].columns[:-1] if titled(title) != "zone"]
        if timed := [title for title in before if clock.are_times(text[title]).any()]:
            text, roles = text.rename(columns={timed[-1]: "hour"}), {}
        elif len(text) % 24 == 0:
            text = text.assign(hour=(np.arange(len(text)) % 24).astype(str))
    rows = _melted(text, days, "day", "units")
    each = np.repeat(text[roles["units"]].to_numpy(), len(days)) if "units" in roles else "1"
    ticked = rows["units"].str.match(_TICK) | ((rows["units"] == "1") & cells.isin(["", "0", "1"]).all())
    return rows.assign(units=rows["units"].mask(ticked, each).mask(rows["units"].str.match(_CROSS), "0"))
