"""`where`: keeping rows by the value in a column."""

import operator
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.table import Batch, Table
from bayes_ems.wording import listed, plural, quoted

Where = str | Iterable[str] | Mapping[str, Any]

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYMBOLS = str.maketrans({"\u2264": "<=", "\u2265": ">=", "\u2260": "!="})
_OPERATOR_SIGNS = "<>=!~^$*|&:+-/%?\u00ac"
_FORMS = "Write it as COLUMN=VALUE or COLUMN!=VALUE, or compare with a number by <, <=, > or >=."
_MOST_LABELS = 1000


class _Rule(NamedTuple):
    column: str
    sign: str
    value: str

    @property
    def bound(self) -> float:
        return float(cells.numbers(pa.array([self.value]))[0][0])


class Filter:
    """Values asked of one column are alternatives; all else must hold. Case and accents do not count."""

    def __init__(self, where: Where | None) -> None:
        self._seen: dict[str, Counter[str]] = {}
        self._not_numbers: dict[str, Counter[str]] = {}
        if isinstance(where, Mapping):
            self._rules = [
                _Rule(column, "=", str(value)) for column, given in where.items() for value in _each(given)
            ]
        else:
            self._rules = [_parse(str(rule)) for rule in _each(where or ())]

    def columns(self, table: Table) -> list[str]:
        return [_column(table, rule) for rule in self._rules]

    def passes(self, table: Table, batch: Batch) -> np.ndarray:
        passed = np.ones(len(batch.lines), bool)
        names = self.columns(table)
        for name in dict.fromkeys(names):
            own = [rule for column, rule in zip(names, self._rules, strict=True) if column == name]
            if matches := [rule for rule in own if rule.sign not in _COMPARISONS]:
                passed &= self._match(matches, batch.columns[name])
            if comparisons := [rule for rule in own if rule.sign in _COMPARISONS]:
                passed &= self._compare(comparisons, batch.columns[name], table.separator)
        return passed

    def _match(self, rules: list[_Rule], column: pa.Array) -> np.ndarray:
        codes, labels = cells.labels(column)
        keys, asked = [label_key(label) for label in labels], {label_key(rule.value) for rule in rules}
        for name in {rule.column for rule in rules}:
            seen = self._seen.setdefault(name, Counter())
            for label, key, rows in zip(labels, keys, np.bincount(codes), strict=True):
                if len(seen) < _MOST_LABELS or label in seen or _matches(key, asked):
                    seen[label] += rows
        return np.array(_passing(rules, keys), bool)[codes]

    def _compare(self, rules: list[_Rule], column: pa.Array, separator: str) -> np.ndarray:
        values, _ = cells.numbers(column, separator=separator)
        codes, labels = cells.labels(column.filter(np.isnan(values)))
        others = self._not_numbers.setdefault(rules[0].column, Counter())
        for label, rows in zip(labels, np.bincount(codes).tolist(), strict=True):
            others[label if len(others) < _MOST_LABELS else next(iter(others))] += rows
        return np.logical_and.reduce([_COMPARISONS[rule.sign](values, rule.bound) for rule in rules])

    def check(self, names: str, any_passed: bool) -> None:
        """Refuse a filter that kept nothing, and warn of what may not be meant, such as a misspelt value."""
        faults = [*self._unmatched(), *self._uncompared()]
        if self._rules and not any_passed:
            fatal = [fault for fault, excludes in faults if excludes]
            cause = (
                fatal[0]
                if fatal
                else "no row passes every `where=` at once, so there are no calls. Change or drop one."
            )
            raise InputError(f"{names}: {cause}")
        for fault, _ in faults:
            warn("filter_unmatched", f"{names}: {fault}")

    def _unmatched(self) -> Iterable[tuple[str, bool]]:
        for column, sign, value in self._rules:
            seen = self._seen.get(column, Counter())
            if sign not in _COMPARISONS and not any(
                _matches(label_key(label), {label_key(value)}) for label in seen
            ):
                fault = (
                    f"no row has {quoted(value)} in {quoted(column)}. Give `where=` one of {_common(seen)}."
                )
                if value.startswith(tuple("<>=~")):
                    raise InputError(f"`where=`: there is no operator {sign}{value[0]}, and {fault} {_FORMS}")
                yield fault, sign == "="

    def _uncompared(self) -> Iterable[tuple[str, bool]]:
        for column, others in self._not_numbers.items():
            if others:
                yield (
                    (
                        f"`where=` leaves out {plural(others.total(), 'row')} with no number to compare in "
                        f"{quoted(column)} ({_common(others)}). To keep such rows, name each value that is "
                        "wanted, as COLUMN=VALUE."
                    ),
                    True,
                )


def rules_on(column: str, where: Iterable[str]) -> list[str]:
    """Those of the rules that name values of this column."""

    def names_it(text: str) -> bool:
        name, equals, _ = text.partition("=")
        return bool(equals) and name[-1:] not in "<>" and column_names.key(name) == column_names.key(column)

    return list(filter(names_it, where))


def kept_by(rules: Iterable[str], labels: Sequence[str]) -> list[str]:
    """Those of a column's labels that its rules keep."""
    passing = _passing([_parse(rule) for rule in rules], [label_key(label) for label in labels])
    return list(compress(labels, passing))


def rules_to_keep(column: str, labels: Sequence[str], kept: Collection[str]) -> list[str]:
    """The fewest rules that keep just these of a column's labels."""
    wanted = [f"{column}={label}" for label in labels if label in kept]
    unwanted = [f"{column}!={label}" for label in labels if label not in kept]
    return min(wanted or unwanted, unwanted, key=len)


def _passing(rules: Sequence[_Rule], keys: Iterable[str]) -> list[bool]:
    wanted, unwanted = (
        {label_key(rule.value) for rule in rules if rule.sign == sign} for sign in ("=", "!=")
    )
    return [(not wanted or _matches(key, wanted)) and not _matches(key, unwanted) for key in keys]


def _each(given: Any) -> Iterable[Any]:
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _parse(text: str) -> _Rule:
    # An operator with = in it comes first, so that a column may be named "Age>65".
    plain = text if "=" in text else text.translate(_SYMBOLS)
    found = re.fullmatch(r"(?s)([^=]*?)([!<>]?=)(.*)", plain) or re.fullmatch(r"(?s)(.*?)([<>])(.*)", plain)
    if not found or not found[1].strip("! "):
        raise InputError(f"`where=`: cannot read {quoted(text)}. {_FORMS}")
    rule = _Rule(found[1].strip(), found[2], found[3].strip())
    if rule.sign in _COMPARISONS and np.isnan(rule.bound):
        raise InputError(
            f"`where=`: cannot read {quoted(text)}, since {quoted(rule.value)} is not a number. {_FORMS} "
            "For dates, use `since=` and `until=`."
        )
    return rule


def _column(table: Table, rule: _Rule) -> str:
    """Names match without their punctuation, which must not swallow part of an operator."""
    name, given = table.column(rule.column, "`where=`"), str(rule.column).strip()
    if (signs := given[len(given.rstrip(_OPERATOR_SIGNS)) :]) and not name.endswith(signs):
        raise InputError(
            f"`where=`: cannot read the operator in {quoted(given + rule.sign + rule.value)}. {_FORMS}"
        )
    return name


def label_key(label: str) -> str:
    """The key by which a value is matched. 2.0 is 2, but the code 02 is not."""
    return re.sub(r"^(-?\d+)\.0{1,2}$", r"\1", cells.fold(label))


def _matches(key: str, values: set[str]) -> bool:
    """A value that ends in * stands for all that start so."""
    return key in values or any(value[1:].endswith("*") and key.startswith(value[:-1]) for value in values)


def _common(labels: Counter[str]) -> str:
    return listed([quoted(label) for label, _ in labels.most_common()], 12)
