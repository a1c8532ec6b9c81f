"""The checks on what users pass to functions and flags. Every refusal has one form:

    min_units (--min-units) is 1.5. Give a whole number from 0 to 100,000.

`name` is the argument's. Its flag is named too, and is the same with dashes unless `flag` says otherwise.
"""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from bayes_ems.errors import InputError

Kind = TypeVar("Kind")

NO_FLAG = ""


def refusal(name: str, value: object, wanted: str, flag: str | None = None) -> InputError:
    flag = f"--{name.replace('_', '-')}" if flag is None else flag
    return InputError(f"{name}{f' ({flag})' if flag else ''} is {value!r}. Give {wanted}.")


def number(
    name: str,
    value: Any,
    wanted: str,
    *,
    least: float = 0,
    most: float = math.inf,
    positive: bool = False,
    flag: str | None = None,
) -> float:
    """A finite number from `least` to `most`, and not 0 if `positive`. `wanted` says so in a user's terms."""
    if not (_is_finite(value) and least <= value <= most) or (positive and value == 0):
        raise refusal(name, value, wanted, flag)
    return float(value)


def whole(
    name: str, value: Any, least: int, most: int | None = None, *, hint: str = "", flag: str | None = None
) -> int:
    if not _is_whole(value, least, most):
        limits = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise refusal(name, value, f"a whole number {limits}{f', {hint}' if hint else ''}", flag)
    return int(value)


def whole_numbers(name: str, values: Any, least: int, most: int, example: str) -> list[int]:
    """One or more whole numbers, in rising order and without repeats."""
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not given or not all(_is_whole(value, least, most) for value in given):
        wanted = f"whole numbers from {least:,} to {most:,}, such as {example}"
        raise refusal(name, given, wanted if given else f"{wanted}, and not an empty list")
    return sorted({int(value) for value in given})


def choice(name: str, value: Any, options: Collection[str], *, flag: str | None = None) -> str:
    if not isinstance(value, str) or value not in options:
        *others, last = options
        raise refusal(name, value, f"{', '.join(others)} or {last}", flag)
    return value


def seed(value: Any) -> int:
    return whole("seed", value, 0)


def penalty_on(value: Any) -> str:
    return choice("penalty_on", value, ("shortfall", "all"))


def settle(settings: object, **checked: object) -> None:
    """Give the fields of a frozen dataclass their checked values."""
    for name, value in checked.items():
        object.__setattr__(settings, name, value)


def gather(settings: type[Kind], given: Mapping[str, Any]) -> Kind:
    """A dataclass of settings from a function's arguments of the same names, as `locals()` holds them."""
    return settings(**{field.name: given[field.name] for field in fields(settings)})  # type: ignore[arg-type]


def _is_finite(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, numbers.Integral) or math.isfinite(value)


def _is_whole(value: Any, least: int, most: int | None) -> bool:
    return _is_finite(value) and value % 1 == 0 and value >= least and (most is None or value <= most)
