"""The descriptions of settings, and the checks on what users pass. Every refusal has one form:

    `min_units=` is 1.5. Give a whole number from 0 to 100,000.

`name` is the argument's, or a phrase for a part of one.
"""

import inspect
import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple, TypeVar, get_args, get_origin

from bayes_ems.errors import InputError
from bayes_ems.findings import setting

Kind = TypeVar("Kind")


class Help(NamedTuple):
    """A setting's description, in its annotation. Its flag and its comment in a settings file come from it.

    Attributes:
        form: How its value is written, such as "MINUTES". A "SHARE" may be 0.9 or 90%.
        kind: The type of its value as typed, if Python takes others too.
        default: What happens without it, where its default value does not say.
    """

    topic: str
    text: str
    form: str | None = None
    kind: Any = None
    default: str | None = None

    @property
    def kinds(self) -> set[Any]:
        """`kind` and the types that it is made of, such as list, str and None."""
        parts = [self.kind, *get_args(self.kind)]
        return {*parts, *map(get_origin, parts)}


def refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{setting(name) if name.isidentifier() else name} is {value!r}. Give {wanted}.")


def number(
    name: str,
    value: Any,
    wanted: str,
    *,
    least: float = 0,
    most: float = math.inf,
    positive: bool = False,
) -> float:
    """A finite number from `least` to `most`, and not 0 if `positive`. `wanted` says so in a user's terms."""
    if not (_is_finite(value) and least <= value <= most) or (positive and value == 0):
        raise refusal(name, value, wanted)
    return float(value)


def whole(name: str, value: Any, least: int, most: int | None = None, *, hint: str = "") -> int:
    if not _is_whole(value, least, most):
        limits = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise refusal(name, value, f"a whole number {limits}{f', {hint}' if hint else ''}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        *others, last = options
        raise refusal(name, value, f"{', '.join(others)} or {last}")
    return value


def share(text: str | float) -> float:
    """0.9 from "0.9" or "90%". Its range is checked where it is used."""
    written = str(text).strip()
    try:
        return float(f"{written[:-1].rstrip()}e-2" if written.endswith("%") else written)
    except ValueError:
        raise InputError(f"cannot read {text!r}. Write a share as 0.9 or 90%.") from None


def seed(value: Any) -> int:
    return whole("seed", value, 0)


def penalty_on(value: Any) -> str:
    return choice("penalty_on", value, ("shortfall", "all"))


def settle(settings: object, **checked: object) -> None:
    """Give the fields of a frozen dataclass their checked values."""
    for name, value in checked.items():
        object.__setattr__(settings, name, value)


def parameters(settings: Any) -> dict[str, inspect.Parameter]:
    """The fields of a dataclass of settings, with those of each group of settings in place of the group."""
    found: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(settings).parameters.items():
        if is_dataclass(parameter.annotation):
            found |= parameters(parameter.annotation)
        elif not name.startswith("_"):
            found[name] = parameter
    return found


def help_of(parameter: inspect.Parameter) -> Help | None:
    kind, found, *_ = (*get_args(parameter.annotation), None, None)
    return found._replace(kind=found.kind or kind) if isinstance(found, Help) else None


def gather(settings: type[Kind], given: Mapping[str, Any]) -> Kind:
    """A dataclass of settings, and its groups, from those of the values `given` that have its names."""
    own: list[Any] = list(fields(settings))  # type: ignore[arg-type]
    groups = {field.name: gather(field.type, given) for field in own if is_dataclass(field.type)}  # type: ignore[arg-type]
    return settings(**{field.name: given[field.name] for field in own if field.name in given} | groups)


def _is_finite(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, numbers.Integral) or math.isfinite(value)


def _is_whole(value: Any, least: int, most: int | None) -> bool:
    return _is_finite(value) and value % 1 == 0 and value >= least and (most is None or value <= most)
