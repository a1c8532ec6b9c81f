"""The service file: the values of a `Service` as commented TOML. Its keys are the arguments' names."""

import difflib
import json
import textwrap
import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_ems import files
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike, read_toml
from bayes_ems.service.settings import checked
from bayes_ems.service.shapes import PERCENTILES
from bayes_ems.wording import quoted

FORMAT = 2  # Format 1 is the same without the response model.
_ON_A_LINE = 12
_HEADING = (
    "# How long jobs and responses take. Use it with --service in bayes-ems staff, simulate and run.\n"
    "# Edit it freely. Only `minutes` is needed."
)
_COMMENTS = {
    "minutes": "The mean length of a job, from dispatch until the unit is free again.",
    "cv": "The standard deviation of job lengths, divided by their mean.",
    "times": "Job lengths in minutes, to draw from.",
    "within": "A call is served in time if it gets a unit within so many minutes.",
    "shape": f"The percentiles {', '.join(map(str, PERCENTILES))} of job lengths, in a row for each "
    "equal part of the day. They give the form, and are stretched to fit `minutes` and `cv`.",
    "error": "The standard error of `minutes`, as a share of it.",
    "by_hour": "Multiples of `minutes` by the time of the call, for equal parts of the day from midnight.",
    "by_weekday": "Further multiples of `minutes` by the day of the call.",
    "cv_by_hour": "Likewise, multiples of `cv`.",
    "units_sent": "The shares of calls that are sent no unit, one, two and so on.",
    "transported": "The share of jobs that go to hospital.",
    "hospital_minutes": "Their mean time there, which is part of `minutes`. To try another, use "
    "--handover-minutes.",
    "priorities": "The most urgent first: the share of calls, and a further multiple of `minutes`.",
    "responses": "Minutes of handling, from the call to dispatch if a unit is free, and of travel to the "
    f"scene. Each is a mean, or the percentiles {', '.join(map(str, PERCENTILES))}. `error` is their "
    "standard error, as a share of them.",
    "travel_by_hour": "Multiples of travel by the time of the call, as in `by_hour`.",
    "free_units": "Travel is (free units / usual) ^ effect times as long. `error` is the effect's standard "
    "error, and `seen` the range of free units in the history. Without `seen`, these are assumed.",
}


def write(path: PathLike, values: Mapping[str, Any]) -> None:
    implied = ("minutes", "cv") if values["times"] else ()
    blocks = [f"{_HEADING}\nformat = {FORMAT}"]
    for key, comment in _COMMENTS.items():
        if values[key] is not None and key not in implied:
            lines = textwrap.wrap(comment, 100, initial_indent="# ", subsequent_indent="# ")
            blocks.append("\n".join([*lines, f"{key} = {_written(key, values[key])}"]))
    files.check_outputs([path])
    with files.replacing(path) as draft:
        draft.write_text("\n\n".join(blocks) + "\n", encoding="utf-8")


def _written(key: str, value: Any) -> str:
    if key == "by_weekday":
        return _inline(dict(value))
    if key == "free_units":
        return _inline(value._asdict())
    if key in ("priorities", "responses"):
        rows = [_inline(record._asdict()) for record in value]
    elif key == "shape":
        rows = [f"[{', '.join(map(_number, row))}]" for row in value]
    elif isinstance(value, tuple):
        rows = [
            ", ".join(map(_number, value[at : at + _ON_A_LINE])) for at in range(0, len(value), _ON_A_LINE)
        ]
    else:
        return _number(value)
    return f"[{rows[0]}]" if len(rows) == 1 else "[\n" + "".join(f"  {row},\n" for row in rows) + "]"


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _inline(table: Mapping[str, Any]) -> str:
    given = {key: value for key, value in table.items() if value is not None}
    pairs = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items())
    return f"{{ {', '.join(pairs)} }}"


def read(path: PathLike) -> dict[str, Any]:
    values = _parsed(path)
    version = values.pop("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format is {version!r}. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this version of bayes-ems reads up to {FORMAT}. Upgrade it."
        )
    for key in values:
        if key not in _COMMENTS:
            close = difflib.get_close_matches(key.lower(), _COMMENTS, 1)
            advice = f"Did you mean `{close[0]}`?" if close else f"The keys are {', '.join(_COMMENTS)}."
            raise InputError(f"{path}: a service file has no key {quoted(key)}. {advice}")
    if not isinstance(values.get("times", []), list):
        raise InputError(f"{path}: times is {values['times']!r}. Give a list of minutes, such as [35, 60].")
    if not {"minutes", "times"} & set(values):
        raise InputError(f"{path} does not say how long a job takes. Add a line such as: minutes = 55")
    try:
        return checked(values, flags=False)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(path: PathLike) -> dict[str, Any]:
    try:
        return read_toml(path)
    except OSError as error:
        raise InputError(
            f"Cannot read the service file {path}: {error.strerror}. Check its name, or make one with "
            "`bayes-ems jobs`."
        ) from None
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(
            f"{path} is not a service file: {error}. It should be UTF-8 text with lines such as "
            "`minutes = 55`, as `bayes-ems jobs` writes."
        ) from None
