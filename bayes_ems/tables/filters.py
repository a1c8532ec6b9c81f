"""`--where`: keeping rows by the value in a column."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayes_ems.errors import InputError, warn
from bayes_ems.tables import cells
from bayes_ems.tables.table import Batch, Table
from bayes_ems.wording import listed, quoted

Where = str | Iterable[str] | Mapping[str, Any]


class Filter:
    """Values asked of one column are alternatives; every column must pass. Case and accents do not count."""

    def __init__(self, where: Where | None) -> None:
        self._rules: list[tuple[str, bool, str]] = []
        self._seen: dict[str, Counter[str]] = {}
        if isinstance(where, Mapping):
            for column, given in where.items():
                values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
                self._rules += [(column, True, str(value)) for value in values]
            return
        for rule in [where] if isinstance(where, str) else where or ():
            column, equals, value = str(rule).partition("=")
            if not equals or not column.strip("! "):
                raise InputError(
                    f"--where: cannot read {quoted(rule)}. Write it as COLUMN=VALUE or COLUMN!=VALUE."
                )
            self._rules.append((column.removesuffix("!").strip(), not column.endswith("!"), value))

    def columns(self, table: Table) -> list[str]:
        return [table.column(column, "--where") for column, _, _ in self._rules]

    def passes(self, table: Table, batch: Batch) -> np.ndarray:
        passed = np.ones(len(batch.lines), bool)
        rules = list(zip(self.columns(table), self._rules, strict=True))
        for name in dict.fromkeys(name for name, _ in rules):
            codes, labels = cells.labels(batch.columns[name])
            own = [rule for column, rule in rules if column == name]
            wanted, unwanted = (
                {cells.fold(value) for _, keep, value in own if keep == side} for side in (True, False)
            )
            folded = [cells.fold(label) for label in labels]
            passed &= np.array(
                [(not wanted or label in wanted) and label not in unwanted for label in folded], bool
            )[codes]
            for column, _, _ in own:
                seen = self._seen.setdefault(column, Counter())
                for label, text, rows in zip(labels, folded, np.bincount(codes), strict=True):
                    if len(seen) < 1000 or label in seen or text in wanted | unwanted:
                        seen[label] += rows
        return passed

    def check(self, names: str, any_passed: bool) -> None:
        """Refuse a filter that kept nothing, and warn of a value that no row has: it may be misspelt."""
        for column, keep, value in self._rules:
            seen = self._seen.get(column, Counter())
            if cells.fold(value) not in map(cells.fold, seen):
                common = listed([quoted(label) for label, _ in seen.most_common()], 12)
                message = (
                    f"{names}: no row has {quoted(value)} in {quoted(column)}. Give --where one of {common}."
                )
                if keep and not any_passed:
                    raise InputError(message)
                warn(message)
        if self._rules and not any_passed:
            raise InputError(
                f"{names}: no row passes every --where at once, so there are no calls. Drop one."
            )
