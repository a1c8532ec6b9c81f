"""The role of each of a roster's columns, from its title and its cells."""

import re

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.schedules import clock, weekdays
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.whole_table import place, title
from bayes_ems.wording import joined, quoted

_FLEET = (
    "units|vehicles|ambulances|crews|cars|trucks|medics|resources|vehicules|fahrzeuge|unidades|ambulancias"
)
_VEHICLE = "unit|vehicle|ambulance|car|truck|medic|resource|call_?sign|vehicule|fahrzeug|unidad|ambulancia"
_BREAK = "(meal_)?break|meal"
# A title has the first role whose pattern it fits.
_TITLES = {
    "timestamp": "timestamp|date_?time",
    "date": "((start|shift)_?)?date|datum|fecha",
    "day": "(start_?|week_?)?days?|days?_(of_(the_)?week|worked)|dow|jours?|(wochen)?tage?|dias?|dag(en)?",
    "hour": "hour(_of_(the_)?day)?|hr|time(_of_day)?|heure|stunde|uhrzeit|hora",
    "start": "(shift_?)?(starts?|begins?)(_?(time|hour))?|from|on|time_(on|in)|debut|beginn|von|inicio",
    "end": "(shift_?)?(ends?|finish|stop)(_?(time|hour))?|to|until|off|time_(off|out)|fin|ende|bis",
    "end_day": "end_?(date|day)",
    "length": "(shift_)?(hours|hrs|minutes|(length|duration)(_(in_)?(h|hours|hrs|min|minutes))?)|duree|dauer",
    "break_start": f"({_BREAK})_(start(_time)?|at|from)",
    "break_end": f"({_BREAK})_(end(_time)?|to|until)",
    "break_length": f"({_BREAK})(_(minutes|mins?|length|duration))?",
    "units": f"((number|no|num|n)_(of_)?)?({_FLEET})(_(on_duty|staffed|scheduled|rostered))?|"
    f"(({_VEHICLE})_)?count|on_duty|number|quantity|qty|anzahl|nombre",
    "vehicle": f"({_VEHICLE})(_?(id|name|number|no))?",
    "zone": "zone",
    "rostered": "rostered",
    "calls": "calls",
    "rotation": "weeks?(_(no|number))?|repeats?|rotation|cycle|frequency",
}
_PLAINEST = {"day": ["weekday", "day"], "length": ["shift_hours", "hours"]}
_OFF = r"[-\u2010-\u2015]*|off|rest|closed|none|n/a|repos|frei|libre"


def titled(name: str) -> str | None:
    key = column_names.key(name)
    return next((role for role, pattern in _TITLES.items() if re.fullmatch(pattern, key)), None)


def roles_in(sample: pd.DataFrame, name: str) -> dict[str, str]:
    """The title of the column that has each role, given some rows as text. `name` is the table's."""
    roles = _by_title(list(sample), name)

    def move(role: str, to: str) -> None:
        roles.setdefault(to, roles.pop(role))

    if "start" not in roles and "timestamp" not in roles:
        spare = [column for column in sample if titled(column) in (None, "hour", "length")]
        if banded := [column for column in spare if _holds_bands(sample[column])]:
            roles = {role: column for role, column in roles.items() if column != banded[0]}
            roles.setdefault("hour", banded[0])
    if "start" in roles and not roles.keys() & {"end", "length"}:
        move("start", "hour")
    for of_week, dated in (("hour", "timestamp"), ("day", "date")):
        if of_week in roles and holds_dates(sample[roles[of_week]]):
            move(of_week, dated)
        elif dated in roles and _holds_no_dates(sample[roles[dated]]):
            move(dated, of_week)
    if {"date", "end_day"} <= roles.keys() and not roles.keys() & {"start", "end", "hour"}:
        move("date", "start")
        move("end_day", "end")
    if "date" in roles and not roles.keys() & {"start", "hour"}:
        move("date", "timestamp")
    return roles


def days_by_cells(spare: pd.DataFrame, name: str) -> dict[str, str]:
    """The role `day`, if a column holds days under a title that does not say so."""
    filled = {column: set(spare[column][~is_off(spare[column])]) for column in spare}
    for column, labels in filled.items():
        if 2 * len(weekdays.in_english(labels)) > len(labels) and max(map(len, labels)) > 1:
            return {"day": column}
    for column, labels in filled.items():
        if 2 * sum(label[-1].isdigit() for label in labels) < len(labels):
            found = weekdays.in_any_language(labels, name)
            if 2 * len(found) > len(labels) and len(set().union(*found.values())) > 2:
                return {"day": column}
    return {}


def vehicles_by_cells(spare: pd.DataFrame) -> dict[str, str]:
    """The role `vehicle` for the first column with no role, unless any of them might be a count."""
    if spare.empty or any(spare[column].str.fullmatch(r"[\d.,]*").all() for column in spare):
        return {}
    return {"vehicle": spare.columns[0]}


def is_dated(roles: dict[str, str], sample: pd.DataFrame) -> bool:
    return bool(roles.keys() & {"timestamp", "date"}) or (
        "start" in roles and holds_dates(sample[roles["start"]])
    )


def is_roster(roles: dict[str, str]) -> bool:
    if "timestamp" in roles:
        return "units" in roles
    return bool(roles.keys() & {"start", "hour"} and roles.keys() & {"units", "vehicle"})


def holds_dates(labels: pd.Series) -> bool:
    filled = labels[~is_off(labels)].drop_duplicates()
    return _most((filled.str.count(r"\d") >= 4) & (filled.str.len() > 4) & ~_are_shifts(filled))


def is_off(labels: pd.Series) -> np.ndarray:
    """Which cells are empty, or say that nobody works."""
    return labels.str.fullmatch(_OFF, case=False).to_numpy(bool)


def each_shift(labels: pd.Series) -> pd.Series:
    """A list for each cell, which may hold several shifts, as in 0700-1100, 1500-1900."""
    return labels.str.split(r" ?(?:[;/&]|,(?! ?\d\d?$)| and ) ?", regex=True)


def first_bands(labels: pd.Series) -> np.ndarray:
    """The start and end of each cell's first shift, cells x 2."""
    return clock.bands(each_shift(labels).str[0].astype(str))


def text_of(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "m":
        column = column.astype(object)
    codes, labels = cells.labels(as_array(column))
    return pd.Series(np.array(labels, object)[codes], column.index, dtype=str)


def refuse(table: pd.DataFrame, role: str, wrong: np.ndarray | pd.Series, fault: str) -> None:
    """Name the first wrong cell. `fault` goes on from its value, and gives the remedy."""
    if wrong.any():
        row = int(np.argmax(wrong))
        value = text_of(table[role]).iloc[row]
        held = quoted(value) if value else "nothing"
        raise InputError(f"{place(table, row)}: {title(table, role)} has {held} {fault}.")


def _by_title(titles: list[str], name: str) -> dict[str, str]:
    roles = {}
    for role in dict.fromkeys(filter(None, map(titled, titles))):
        fitting = [column for column in titles if titled(column) == role]
        for plainest in _PLAINEST.get(role, [role]):
            fitting = [column for column in fitting if column_names.key(column) == plainest] or fitting
        if len(fitting) > 1 and role in ("units", "start", "end") and len(set(map(titled, titles))) > 2:
            raise InputError(
                f"{name}: {joined([quoted(column) for column in fitting])} could each give the {role}. "
                f"Keep one column for that, and name it `{role}`."
            )
        roles[role] = fitting[0]
    return roles


def _holds_no_dates(labels: pd.Series) -> bool:
    return _most(clock.are_times(labels) | ~labels.str.contains(r"\d|^$"))


def _are_shifts(labels: pd.Series) -> np.ndarray:
    return clock.are_times(labels) | ~np.isnan(first_bands(labels)[:, 0])


def _holds_bands(labels: pd.Series) -> bool:
    banded = ~np.isnan(first_bands(labels[~is_off(labels)])[:, 0])
    return bool(banded.any() and not _most(~banded))


def _most(marked: np.ndarray | pd.Series) -> bool:
    return bool(2 * marked.sum() > len(marked))
