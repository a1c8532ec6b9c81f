"""Finding the number of calls among a table's columns."""

import numpy as np

from bayes_ems.calls import vocabulary
from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.calls.time_candidates import ENOUGH, Candidate
from bayes_ems.errors import InputError
from bayes_ems.findings import alternatives
from bayes_ems.tables import cells
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_text import DAY_SECONDS
from bayes_ems.wording import quoted


def find_count(
    table: Table, when: Candidate, names: list[str], has_id: bool
) -> tuple[str | None, Doubt | None]:
    """The column of counts, if it is a table of them, and any doubt about the choice."""
    rows = ~np.isnan(when.seconds)
    if not rows.any():
        return None, None

    def numeric(name: str) -> bool:
        values, missing = cells.numbers(table.sample[name], whole=True)
        if missing[rows].all() or (when.rounded and vocabulary.count_rank(name) == 3):
            return vocabulary.count_rank(name) > 1
        return bool(np.mean(np.isnan(values[rows & ~missing])) <= 0.5)

    steps = np.diff(np.unique(when.known))
    enough = 11 if table.headed else 2
    regular = when.rounded and len(steps) >= enough and np.mean(steps == steps.min()) > 0.8
    hourly = len(steps) >= enough and not (steps % 3600).any()
    # Beside a call id, or among the times of single calls, a count is more often of patients or units.
    least = {(True, False): 1, (True, True): 2, (False, False): 2, (False, True): 4}[when.rounded, has_id]
    ranks = {name: rank for name in names if (rank := vocabulary.count_rank(name)) >= least and numeric(name)}
    found = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(found) == 1:
        return found[0], None
    if not found and not has_id and (regular or hourly):
        found = [
            name
            for name in names
            if vocabulary.may_count(name) and numeric(name) and not is_row_number(table, name)
        ]
        found = [name for name in found if _is_whole(table, name)] or found
        one_for_each_area = not when.timed and _has_even_days(when)
        if len(found) == 1 and (len(steps) >= 0.98 * len(when.known) - 2 or one_for_each_area):
            return found[0], None
    if (regular or hourly) and (nested := _nested(table, found)):
        whole, part = nested
        return whole, Doubt(
            f"In {table.name}, {quoted(whole)} was taken as the number of calls, since {quoted(part)} looks "
            "like a part of it, such as those answered.",
            "Name the column with `count=`.",
        )
    if found:
        raise InputError(
            f"{table.name}: cannot tell which column, if any, holds the number of calls. Choose with "
            f"{alternatives('count', found)}, or `count='none'` if each row is one call."
        )
    return None, None


def daily_count(table: Table, when: Candidate) -> str | None:
    """A column that looks like each day's total: every day has as many rows, of whole numbers."""
    if not _has_even_days(when):
        return None
    least = int(len(when.known) > when.days)  # Several rows a day may be calls, with numbers of anything.
    names = [
        name
        for name in table.sample
        if name not in when.columns.names
        and (vocabulary.count_rank(name) > least or (not least and vocabulary.may_count(name)))
        and _is_whole(table, name)
        and not is_row_number(table, name)
    ]
    return max(names, key=vocabulary.count_rank, default=None)


def is_row_number(table: Table, name: str) -> bool:
    values, _ = cells.numbers(table.sample[name])
    values = values[~np.isnan(values)]
    return len(values) > 2 and values[0] <= 1 and bool((np.diff(values) == 1).all())


def _has_even_days(when: Candidate) -> bool:
    _, rows = np.unique(when.known // DAY_SECONDS, return_counts=True)
    return bool(np.mean(rows == np.median(rows)) >= 0.9)


def _is_whole(table: Table, name: str) -> bool:
    values, missing = cells.numbers(table.sample[name], whole=True, separator=table.separator)
    return not missing.all() and bool(np.mean(values[~missing] % 1 == 0) > 0.9)


def _nested(table: Table, names: list[str]) -> tuple[str, str] | None:
    """The one column that holds most of another's calls and a few more, with that other."""
    values = {name: cells.numbers(table.sample[name], whole=True)[0] for name in names[:30]}

    def holds(whole: np.ndarray, part: np.ndarray) -> bool:
        rows = ~np.isnan(whole + part)
        whole, part = whole[rows], part[rows]
        within = len(whole) >= ENOUGH and (whole >= part).all() and whole.sum() > part.sum()
        return bool(within and np.var(whole - part) < np.var(whole) / 2 and part.sum() > whole.sum() / 2)

    pairs = [(whole, part) for whole in values for part in values if holds(values[whole], values[part])]
    outermost = {whole: part for whole, part in pairs if whole not in {part for _, part in pairs}}
    return outermost.popitem() if len(outermost) == 1 else None
