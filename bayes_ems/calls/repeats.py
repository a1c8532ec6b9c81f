"""Counting each call once, when it has a row for each unit or is in several files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.calls.account import Account
from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.calls.rows import Rows
from bayes_ems.findings import setting
from bayes_ems.tables.threads import map_ahead

# Rows with one id are one call unless this far apart, for ids start again each year or month. Where many
# recur within that time they start again daily, and the shorter time applies.
_SAME_CALL_SECONDS = 7 * 86_400
_SAME_CALL_DAILY_SECONDS = 12 * 3600
_APART_SECONDS = 600
_MOST_RETURNS = 20
_OVERLAP_SHARE = 0.8
_SHARES = 16  # Sorting a share of the ids at a time takes less memory, and less time.
_MOST_JUDGED, _MANY_SHARED = 200_000, 0.05
_FIRST = np.iinfo(np.int32).max


def merge_repeats(tables: Sequence[Rows], account: Account) -> None:
    """Keep the earliest row of each call: by id if every table has one, and otherwise by time."""
    before = sum(map(len, tables))
    identified = [rows for rows in tables if "id" in rows.values]
    if tables and len(identified) == len(tables):
        reused = _merge_ids(tables)
    else:
        reused = sum(_merge_ids([rows]) for rows in identified)
        for index, later in enumerate(tables):
            account.remarks += filter(None, (_merge_overlap(earlier, later) for earlier in tables[:index]))
    account.rows["repeats"] += before - sum(map(len, tables))
    if reused:
        account.remarks.append(f"Ids used again at a later time: {reused:,}, counted as new calls")


def doubt_unit_rows(rows: Rows) -> Doubt | None:
    """Whether rows with no id share their times too often to be calls. By chance, more are one tick apart."""
    columns = rows.parsed.columns
    times, sharing = np.unique(rows.time[:_MOST_JUDGED], return_counts=True)
    steps, shared = np.diff(times), int(np.count_nonzero(sharing > 1))
    tick = np.gcd.reduce(steps, initial=86_400)
    if columns.id or shared <= max(_MANY_SHARED * len(times), 2 * int((steps == tick).sum()) + 10):
        return None
    return Doubt(
        f"In {rows.parsed.table.name}, {1 - len(times) / sharing.sum():.0%} of rows have exactly the time of "
        "another, as if there were a row for each unit sent, and with no call id each is counted as a call.",
        "Name the call's number with `id=`, count each time once with "
        f"{setting('id', columns.time.names[-1])}, or confirm with `id='none'`.",
    )


def _merge_ids(tables: Sequence[Rows]) -> int:
    ids = _joined([_ids(rows) for rows in tables])
    gaps = _since_same_id(ids, _joined([rows.time for rows in tables]))
    recurring = np.count_nonzero((gaps > _SAME_CALL_DAILY_SECONDS) & (gaps <= _SAME_CALL_SECONDS))
    daily = recurring > max(20, 0.2 * np.count_nonzero(gaps > _SAME_CALL_DAILY_SECONDS))
    new = gaps > (_SAME_CALL_DAILY_SECONDS if daily else _SAME_CALL_SECONDS)
    new |= _placeholders(ids, (gaps > _APART_SECONDS) & ~new)
    del ids
    for rows, kept in zip(tables, np.split(new, np.cumsum([len(rows) for rows in tables])[:-1]), strict=True):
        rows.keep(kept)
    return int(np.count_nonzero(new & (gaps != _FIRST)))


def _ids(rows: Rows) -> np.ndarray:
    """Where the time of day serves as the id, the date is part of it."""
    ids, columns = rows.values.pop("id"), rows.parsed.columns
    return rows.time.astype(np.uint64) if columns.id in columns.time.names else ids


def _placeholders(ids: np.ndarray, apart: np.ndarray) -> np.ndarray | bool:
    """The rows of ids such as 0 or PENDING, which come back again and again some minutes `apart`."""
    values, returns = np.unique(ids[apart], return_counts=True)
    return np.isin(ids, values[returns >= _MOST_RETURNS]) if (returns >= _MOST_RETURNS).any() else False


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _since_same_id(ids: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Seconds since the previous row with the same id, or _FIRST."""
    gaps = np.full(len(ids), _FIRST, np.int32)
    shares = ids.astype(np.uint8) & _SHARES - 1

    def fill(share: int) -> None:
        rows = np.flatnonzero(shares == share)
        own = ids.take(rows)
        order = np.argsort(own)
        own, rows = own.take(order), rows.take(order)
        same = (own[1:] == own[:-1]) & (own[1:] != 0)
        if same.any():
            key = np.append(0, np.cumsum(~same)) << 33 | times.take(rows)
            by_time = np.argsort(key, kind="stable")
            gaps[rows.take(by_time[1:])] = np.where(same, np.diff(key.take(by_time)).clip(max=_FIRST), _FIRST)

    list(map_ahead(fill, range(_SHARES)))
    return gaps


def _merge_overlap(earlier: Rows, later: Rows) -> str | None:
    """Drop the rows of `later` that `earlier` has too, if the two tell the same story where they overlap."""
    if not len(earlier) or not len(later):
        return None
    start, end = max(earlier.time.min(), later.time.min()), min(earlier.time.max(), later.time.max())
    if start > end:
        return None
    inside = [np.flatnonzero((rows.time >= start) & (rows.time <= end)) for rows in (earlier, later)]
    old, new = (_keys(rows, where) for rows, where in zip((earlier, later), inside, strict=True))
    repeated = pd.Index(new).isin(old)
    if repeated.sum() >= _OVERLAP_SHARE * max(len(old), len(new)):
        kept = np.ones(len(later), bool)
        kept[inside[1][repeated]] = False
        later.keep(kept)
    elif len(old) and len(new):
        names = f"{earlier.parsed.table.name} and {later.parsed.table.name}"
        return f"{names} overlap in time but hold different calls, so both are counted in full"
    return None


def _keys(rows: Rows, where: np.ndarray) -> np.ndarray:
    """Time, zone and the row's place among those like it, so that two calls in one minute stay two."""
    keys = pd.Series(rows.time[where] << 9 | rows.zone[where])
    return keys.to_numpy() << 21 | keys.groupby(keys).cumcount().to_numpy()
