"""Any table of a roster as plain rows, with each column named for its role. Grids are unfolded."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.schedules import clock, weekdays
from bayes_ems.schedules.roles import holds_dates, is_dated, is_off, is_roster, roles_in, text_of, titled
from bayes_ems.tables import totals
from bayes_ems.tables.table import HEAD_ROWS, Table, distinct_names
from bayes_ems.tables.whole_table import SideFile, frame_of
from bayes_ems.wording import listed, quoted

_MOST_CELLS = 2_000_000  # Enough for a week by the hour in 500 zones.
_TICK = r"(?i)^(x|y|yes|true|on|\u2713|\u2714)$"


def rows_of(table: Table, side: SideFile) -> pd.DataFrame | None:
    """A frame as from `read_table`, or None if this is no roster. Columns with no role start with `_`."""
    sample = _text({title: cells[:HEAD_ROWS] for title, cells in table.sample.items()})
    roles = roles_in(sample, table.name) if table.headed and len(sample) else {}
    if is_roster(roles) and is_dated(roles, sample):
        return frame_of(table, side, _keys(sample, roles))
    if (text := _all_text(table)).empty:
        return None
    rows = _unfolded(text, table.name)
    roles = roles_in(rows, table.name)
    if not is_roster(roles):
        return None
    keys = _keys(rows, roles)
    named = rows.set_axis(keys, axis=1)
    named.attrs = {
        "name": table.name,
        "unit": table.unit,
        "day_first": side.day_first,
        "separator": table.separator,
        "titles": dict(zip(keys, rows, strict=True)),
        "grid": rows is not text,
    }
    return named


def _keys(titles: Iterable[str], roles: Mapping[str, str]) -> list[str]:
    role_of = {title: role for role, title in roles.items()}
    return [role_of.get(title, f"_{title}") for title in titles]


def _text(columns: Mapping[str, pa.Array]) -> pd.DataFrame:
    return pd.DataFrame({title: text_of(cells.to_pandas()) for title, cells in columns.items()})


def _all_text(table: Table) -> pd.DataFrame:
    """The rows but for totals. `frame_of` would take a last shift of 1 + 2 units, or "All" days, for one."""
    parts: list[pd.DataFrame] = []
    for batch in table.batches(list(table.sample)):
        if sum(part.size for part in parts) + len(batch.lines) * len(table.sample) > _MOST_CELLS:
            return pd.DataFrame()
        if batch.overlong:
            raise InputError(
                f"{table.place(batch.lines[batch.overlong[0]])}: the row has more cells than the header. "
                f"Put quotes around text that contains {quoted(table.separator)}."
            )
        parts.append(_text(batch.columns).set_axis(batch.lines))
    text = pd.concat(parts) if parts else pd.DataFrame()
    text = text.loc[(text != "").any(axis=1), (text != "").any() | table.headed]
    if not table.headed and len(text):
        text = _with_header(text, table.name)
    sums = [label for label in set(text.to_numpy().ravel()) if _is_total(label)]
    return text[~text.isin(sums).any(axis=1) & ~text.eq(list(text)).all(axis=1)]


def _is_total(label: str) -> bool:
    if weekdays.in_english([label]):
        return False
    return bool(re.fullmatch(r"(?i)(\w+ )?totals?( \w+){0,2}:?", label)) or (
        totals.is_total(label) and not label.lower().startswith("all")
    )


def _with_header(text: pd.DataFrame, name: str) -> pd.DataFrame:
    """A header of hours or dates passes for a row. A grid with no header runs from midnight."""
    first = text.iloc[0]
    hours = first[clock.are_times(first)]
    if len(text) == 7 and text.shape[1] == 25 and not (len(hours) == 24 and hours.is_unique):
        return text.set_axis(["day", *map(str, range(24))], axis=1)
    return text[1:].set_axis(distinct_names(first.tolist(), len(first), name), axis=1)


def _unfolded(text: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each cell of a grid whose columns are hours or days. Any other table stays as it is."""
    titles = pd.Series([title for title in text if not titled(title)], dtype=str)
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
    rest = text[[title for title in text if title not in hours and titled(title) != "length"]]
    roles = roles_in(rest.assign(hour="0"), name)
    dated = [title for title in rest if not titled(title) and holds_dates(rest[title])]
    if "day" in roles and "date" not in roles:
        text = text[_are_days(text, roles, name)]
    elif "date" not in roles and dated:
        text = text.rename(columns={dated[0]: "date"})
    elif "date" not in roles and len(text) > (text[roles["zone"]].nunique() if "zone" in roles else 1):
        return text
    kept = ["date", *(title for role, title in roles.items() if role in ("day", "date", "zone"))]
    return _melted(text[[title for title in text if title in kept + hours]], hours, "hour", "units")


def _are_days(text: pd.DataFrame, roles: Mapping[str, str], name: str) -> pd.Series:
    """Where each of the seven days has a row, any others are notes or sums."""
    labels = text[roles["day"]]
    found = weekdays.in_english(labels)
    if len(set(found.values())) < 7:
        found = weekdays.in_any_language(labels, name)
    single = labels.map({label: days[0] for label, days in found.items() if len(days) == 1})
    zones = text[roles["zone"]] if "zone" in roles else np.zeros(len(text))
    kept = single.notna() | (single.groupby(zones).transform("nunique") < 7)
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
    if len(set(chain(*found.values()))) < 7 and len(titles) > 2:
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
    if "start" not in roles and not np.isnan(clock.bands(cells)).all():
        rows = _melted(text.drop(columns=roles.get("length", [])), days, "day", "hour")
        rows = rows[~is_off(rows["hour"]) & (rows["hour"] != "0")]
        return rows if roles.keys() & {"vehicle", "units"} else rows.assign(vehicle="")
    if not roles.keys() & {"start", "hour"}:
        timed = [
            title for title in rest if title not in roles.values() and clock.are_times(rest[title]).all()
        ]
        before = [title for title in timed if list(text).index(title) < list(text).index(days[0])]
        if before:
            text = text.rename(columns={before[-1]: "hour"})
        elif len(text) % 24 == 0:
            text = text.assign(hour=(np.arange(len(text)) % 24).astype(str))
    rows = _melted(text, days, "day", "units")
    each = np.repeat(text[roles["units"]].to_numpy(), len(days)) if "units" in roles else "1"
    ticked = rows["units"].str.match(_TICK) | ((rows["units"] == "1") & cells.isin(["", "0", "1"]).all())
    return rows.assign(units=rows["units"].mask(ticked, each))
