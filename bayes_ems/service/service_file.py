"""The service file: the values of a `Service` as commented TOML. Its keys are the arguments' names."""

from collections.abc import Mapping
from typing import Any

from bayes_ems import toml_files
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.findings import reworded
from bayes_ems.service.settings import checked
from bayes_ems.service.shapes import PERCENTILES
from bayes_ems.wording import quoted

FORMAT = 3  # Format 2 is the same without `days` and `whole_minutes`, and 1 without the response model.
_HEADING = (
    "# How long jobs and responses take. It is the `service` of bayes-ems staff, simulate and run.\n"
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
    "the setting handover-minutes.",
    "priorities": "The most urgent first: the share of calls, and a further multiple of `minutes`.",
    "responses": "Minutes of handling, from the call to dispatch if a unit is free, and of travel to the "
    f"scene. Each is a mean, or the percentiles {', '.join(map(str, PERCENTILES))}. `error` is their "
    "standard error, as a share of them.",
    "travel_by_hour": "Multiples of travel by the time of the call, as in `by_hour`.",
    "free_units": "Travel is (free units / usual) ^ effect times as long. `error` is the effect's standard "
    "error, and `seen` the range of free units in the history. Without `seen`, these are assumed.",
    "days": "How days differ: the standard deviations of the log multiples of travel, handling and job "
    "lengths, from day to day and in spells. `together` is their correlation, `spell_days` the length of a "
    "spell, and `seen` the days of the history.",
    "whole_minutes": "Times are recorded without their seconds, so responses are judged in whole minutes.",
}


def write(path: PathLike, values: Mapping[str, Any]) -> None:
    implied = ("minutes", "cv") if values["times"] else ()
    values = {**values, "by_weekday": values["by_weekday"] and dict(values["by_weekday"])}
    values["days"] = values["days"] and values["days"]._asdict()
    blocks = [
        f"{toml_files.comment(comment)}\n{toml_files.entry(key, values[key])}"
        for key, comment in _COMMENTS.items()
        if values[key] is not None and key not in implied
    ]
    toml_files.write(path, [f"{_HEADING}\nformat = {FORMAT}", *blocks])


def read(path: PathLike) -> dict[str, Any]:
    values = toml_files.read(path, "service file", "Check its name, or make one with `bayes-ems jobs`.")
    toml_files.check_format(path, values.pop("format", 1), FORMAT)
    for key in values:
        if key not in _COMMENTS:
            raise InputError(
                f"{path}: a service file has no key {quoted(key)}. {toml_files.nearest(key, _COMMENTS)}"
            )
    if not isinstance(values.get("times", []), list):
        raise InputError(f"{path}: times is {values['times']!r}. Give a list of minutes, such as [35, 60].")
    if not {"minutes", "times"} & set(values):
        raise InputError(f"{path} does not say how long a job takes. Add a line such as: minutes = 55")
    try:
        return checked(values)
    except InputError as error:
        raise InputError(f"{path}: {reworded(str(error), lambda key, value: key)}") from None
