"""Any table of a roster as plain rows, with each column named for its role."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.schedules import clock, weekdays
from bayes_ems.schedules.grids import unfolded
from bayes_ems.schedules.roles import (
    days_by_cells,
    is_dated,
    is_roster,
    roles_in,
    text_of,
    titled,
    vehicles_by_cells,
)
from bayes_ems.tables import totals
from bayes_ems.tables.table import HEAD_ROWS, Table, distinct_names
from bayes_ems.tables.whole_table import SideFile, frame_of
from bayes_ems.wording import quoted

_MOST_CELLS = 2_000_000  # Enough for a week by the hour in 500 zones.


def rows_of(table: Table, side: SideFile) -> pd.DataFrame | None:
    """A frame as from `read_table`, or None if this is no roster. Columns with no role start with `_`."""
    sample = _text({title: cells[:HEAD_ROWS] for title, cells in table.sample.items()})
    roles = roles_in(sample, table.name) if table.headed and len(sample) else {}
    if is_roster(roles) and is_dated(roles, sample):
        return frame_of(table, side, _keys(sample, roles))
    if (text := _all_text(table)).empty:
        return None
    rows = unfolded(text, table.name)
    roles = roles_in(rows, table.name)
    if roles.keys() & {"start", "hour"} and not is_dated(roles, rows):
        spare = rows[[title for title in rows if not titled(title) and title not in roles.values()]]
        roles |= {} if "day" in roles else days_by_cells(spare, table.name)
        if "day" in roles and not is_roster(roles):
            roles |= vehicles_by_cells(spare.drop(columns=roles["day"], errors="ignore"))
    header_is_a_row = rows is text and clock.are_times(pd.Series(list(rows), dtype=str)).any()
    if header_is_a_row or not is_roster(roles):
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
    days = weekdays.in_english(first) or weekdays.in_any_language(first[:1] if len(text) == 7 else [], name)
    if len(days) == 1 and len(first) - (place := first.tolist().index(*days)) == 25:
        return text.iloc[:, place:].set_axis(["day", *map(str, range(24))], axis=1)
    return text[1:].set_axis(distinct_names(first.tolist(), len(first), name), axis=1)
