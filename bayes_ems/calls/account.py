"""The account of a reading: what became of every row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from bayes_ems.calls.judging.provenance import Doubt, Provenance
from bayes_ems.calls.rows import Rows
from bayes_ems.listener import warn, warn_of
from bayes_ems.wording import listed, plural


@dataclass
class Account:
    """Counts of rows by their fate, and remarks, gathered as the reading goes."""

    rows: Counter[str] = field(default_factory=Counter)
    remarks: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    guesses: dict[str, str] = field(default_factory=dict)

    def doubt(self, doubt: Doubt | None) -> None:
        if doubt and doubt not in self.doubts:
            self.doubts.append(doubt)
            if doubt.grave:
                self.remarks.append(doubt.as_finding())
                warn_of(doubt.as_finding())

    def provenance(self, tables: Sequence[Rows]) -> Provenance:
        chosen = dict.fromkeys(rows.parsed.columns.chosen for rows in tables)
        first, *others = (rows.guesses() for rows in tables)
        shared = {
            name: value for name, value in first.items() if all(one.get(name) == value for one in others)
        }
        return Provenance(tuple(chosen), tuple(self.doubts), shared | self.guesses)

    def caution(self, kind: str, remark: str) -> None:
        """A remark that is a warning too, and so is seen when summaries are not."""
        self.remarks.append(remark)
        warn(kind, remark)

    def lines(self, tables: Sequence[Rows]) -> tuple[str, ...]:
        parsed_tables = [rows.parsed for rows in tables]
        total = sum((parsed.rows for parsed in parsed_tables), self.rows)
        readings: dict[str, list[str]] = {}
        for rows in tables:
            parts = [rows.parsed.columns.chosen.describe(), *rows.remarks, *rows.parsed.table.remarks()]
            readings.setdefault("; ".join(parts), []).append(rows.parsed.table.name)
        faulty = [
            f"{parsed.rejects()}; {parsed.example}" for parsed in parsed_tables if parsed.rows["unreadable"]
        ]
        rare = {"totals": "Totals rows passed over", "outside": "Rows outside `since=` and `until=`"}
        return (
            *(f"Read {listed(names, 3)}: {reading}" for reading, names in readings.items()),
            f"Rows read: {total['read']:,}"
            + (f" from {plural(len(parsed_tables), 'table')}" if len(parsed_tables) > 1 else ""),
            f"Duplicates merged: {total['repeats']:,}",
            f"Rows filtered out: {total['filtered']:,}",
            f"Rows unreadable: {total['unreadable']:,}" + (f" ({listed(faulty, 3, '. ')})" if faulty else ""),
            *(f"{label}: {total[fate]:,}" for fate, label in rare.items() if total[fate]),
            *self.remarks,
        )
