"""What a column's name says about the stage of a job that it holds. `ordering` weighs it with the times."""

import re
from typing import NamedTuple

from bayes_ems.service.jobs.stages import named_unit
from bayes_ems.tables import column_names


class _Clues(NamedTuple):
    """Patterns for a name with no gaps between its words, with the points that each earns.

    Attributes:
        qualifiers: What adds to those points or takes from them. Only the first that matches counts.
    """

    times: dict[str, float]
    durations: dict[str, float]
    qualifiers: dict[str, float]
    never: str


_CLUES = {
    "dispatched": _Clues(
        {
            "dispatch|despatch|despach|alarmier": 8.0,
            "assign|allocat|asign": 6.0,
            "notif|alert|paged|mobili[sz]": 4.0,
        },
        {"todispatch|toassign|dispatch(delay|response)": 3.5, "(dispatch|assign)(?!(ed)?to)|handling": 2.0},
        {"acknowl|request|route": -3.5, "last": -1.5, "unit": 1.5},
        "center|centre|queue",
    ),
    "on_scene": _Clues(
        {"scene|onsite": 6.0, "arriv": 2.5},
        {"toscene|toarriv|travel": 3.5, "^(?!.*dispatch).*(response|arriv)": 2.0},
        {"last": -1.5, "unit": 3.0, "arriv": 1.5},
        "hosp|hopit|dest|depart|left|leav|clear|patient|call(?!to)|station|quarters",
    ),
    "at_hospital": _Clues(
        {"hosp|hopit|destination|facility": 6.0},
        {"tohosp|handover": 3.5},
        {"arriv|at(hosp|dest|facility)": 1.5},
        "depart|left|leav|clear|route|transport|notif",
    ),
    "available": _Clues(
        {
            "avail|(in|to)service|disponib": 6.0,
            "clear|free|releas": 5.0,
            "clos|complet|finish|cierre|^(job|mission)?end": 4.0,
        },
        {
            "job|task|busy|commit|mission|toclear|toavail|toclos": 3.5,
            "avail|clear|clos": 2.0,
            "^(total|call|incident)+(time|dur|sec|min)": 0.0,
        },
        {"first": -1.0, "unit": 1.5},
        "scene|unavail",
    ),
}
_OTHER_EVENTS = (
    "route|respond|mobile|acknowl|queue|entry|entered|viewed|phone|receiv|creat|transport|client|contact|"
    "quarters|station|cancel|reopen|updat|modif|export|loaded"
)
_ARRIVAL = column_names.word_set("arrive arrived arrival at")
SURE = 5  # The points of a name that leaves little doubt.
_IN_UTC = -1.5  # It yields to its twin on the local clock.


def for_time(name: str, stage: str) -> float | None:
    """The points of a column of times: 0 if its name says nothing, and None if it names something else."""
    text, words, clues = _joined(name), column_names.words(name), _CLUES[stage]
    sets_out = re.search("to(hosp|dest|facility|scene)", text) and not words & _ARRIVAL
    if sets_out or _is_duration(name):
        return None
    if (points := _first(clues.times, text)) is None:
        known = [_OTHER_EVENTS, *(pattern for other in _CLUES.values() for pattern in other.times)]
        text = text.replace("arriv", "") if stage == "at_hospital" else text  # It does not say where.
        return None if re.search("|".join(known), text) else 0.0
    if re.search(clues.never, text):
        return None
    return points + (_first(clues.qualifiers, text) or 0.0) + _IN_UTC * column_names.is_utc(name)


def for_duration(name: str, stage: str) -> float | None:
    """The points of a column of durations, which must be named as one, and for its stage."""
    text, clues = _joined(name), _CLUES[stage]
    fits = (_is_duration(name) or "length" in column_names.words(name)) and not re.search(clues.never, text)
    return _first(clues.durations, text) if fits else None


def _joined(name: str) -> str:
    return column_names.key(column_names.spelt_out(name)).replace("_", "")


def _is_duration(name: str) -> bool:
    return bool(named_unit(name)) or "duration" in column_names.words(name)


def _first(patterns: dict[str, float], text: str) -> float | None:
    return next((points for pattern, points in patterns.items() if re.search(pattern, text)), None)
