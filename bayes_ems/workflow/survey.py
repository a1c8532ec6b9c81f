"""What the exports' columns hold, for a user who has to choose among them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.time_candidates import Candidate
from bayes_ems.calls.time_choice import possible_times
from bayes_ems.files import PathLike
from bayes_ems.tables import cells
from bayes_ems.tables.filters import label_key
from bayes_ems.tables.sources import open_tables
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_text import looks_like_time
from bayes_ems.wording import listed, plural, quoted

_MOST_LABELS, _MOST_NUMBERS = 300, 20


class Survey(NamedTuple):
    """All but `categories` are of the first table's first rows.

    Attributes:
        layouts: How many different sets of columns the tables have.
        contents: A phrase on each column's values.
        times: The same for each way to read the time of the call.
        as_id: The same for each column, were it to identify the calls.
        categories: For each column with few values, the rows that have each, the commonest first.
    """

    layouts: int
    contents: dict[str, str]
    times: dict[str, str]
    as_id: dict[str, str]
    categories: dict[str, dict[str, int]]


def survey(exports: Sequence[PathLike], sheet: str | None, encoding: str | None) -> Survey:
    tables: list[Table] = []
    tallies: dict[str, Counter[str]] = {}
    for table in open_tables(exports, sheet=sheet, encoding=encoding):
        tallies = (
            tallies if tables else {name: Counter() for name in table.sample if _is_category(table, name)}
        )
        tallies = _with_rows_of(table, tallies)
        tables.append(table)
    first = tables[0]
    labels = {name: cells.labels(column) for name, column in first.sample.items()}
    offered, dates, _ = possible_times(first)
    return Survey(
        len({tuple(table.sample) for table in tables}),
        {name: _contents(*found) for name, found in labels.items()},
        {one.written: _as_time(one, offered) for one in offered}
        | {one.written: "dates alone" for one in dates},
        {name: _as_id(*found) for name, found in labels.items()},
        {name: merged for name, tally in tallies.items() if len(merged := _spelt_alike(tally)) > 1},
    )


def _is_category(table: Table, name: str) -> bool:
    labels = [label for label in cells.labels(table.sample[name])[1] if label]
    can_be_named = "=" not in name and name[-1] not in "<>!"
    return can_be_named and _are_few(labels) and not any(map(looks_like_time, labels))


def _are_few(labels: Sequence[str]) -> bool:
    numbers = sum(not any(map(str.isalpha, label)) for label in labels[:_MOST_LABELS])
    return len(labels) <= _MOST_LABELS and numbers <= _MOST_NUMBERS


def _with_rows_of(table: Table, tallies: dict[str, Counter[str]]) -> dict[str, Counter[str]]:
    """The tallies with this table's rows, less any of a column that it lacks or fills too variously."""
    tallies = {name: tally for name, tally in tallies.items() if name in table.sample}
    for batch in table.batches(list(tallies)) if tallies else ():
        for name in list(tallies) if len(batch.lines) else ():
            codes, labels = cells.labels(batch.columns[name])
            for label, rows in zip(labels, np.bincount(codes).tolist(), strict=True):
                tallies[name][label] += rows
            if not _are_few(list(tallies[name])):
                del tallies[name]
    return tallies


def _spelt_alike(tally: Counter[str]) -> dict[str, int]:
    """Labels that a filter cannot tell apart are one, under the commonest spelling."""
    spellings: dict[str, str] = {}
    merged: Counter[str] = Counter()
    for label, rows in tally.most_common():
        merged[spellings.setdefault(label_key(label), label)] += rows
    return dict(merged.most_common())


def _contents(codes: np.ndarray, labels: list[str]) -> str:
    commonest = [labels[code] for code in np.argsort(-np.bincount(codes), kind="stable") if labels[code]]
    if len(commonest) > _MOST_NUMBERS:
        return f"such as {quoted(commonest[0])}"
    return listed([quoted(label) for label in commonest], 3) or "empty at first"


def _as_id(codes: np.ndarray, labels: list[str]) -> str:
    unnamed = sum(int((codes == code).sum()) - 1 for code, label in enumerate(labels) if not label)
    return f"{plural(len(labels) + unnamed, 'call')} in the first {plural(len(codes), 'row')}"


def _as_time(time: Candidate, others: Sequence[Candidate]) -> str:
    quietest = np.bincount(time.clock // 3600 % HOURS_PER_DAY, minlength=HOURS_PER_DAY).argmin()
    lags = [np.median(lead) / 60 for other in others if len(lead := other.lead(time))]
    lag = max(lags, default=0)
    place = f"{lag:,.1f} minutes after the earliest" if lag >= 0.05 else "the earliest time"
    return f"{place}, " * (len(others) > 1) + f"quietest at {quietest:02}:00"
