"""What the name of a column suggests that it holds. Values have the last word; see `columns`."""

import functools
import re

from bayes_ems.tables.cells import fold


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CLOCK = _set("time tm hour hr hh hod hora heure stunde uhrzeit zeit ora uur tijd toc")
_TIME = _CLOCK | _set(
    "date datetime timestamp stamp dt dttm ts ds day when epoch unix created received fecha datum data jour"
)
_ARRIVAL = _set(
    "call calls received receive receipt recv rcvd incident event created create creation reported alarm "
    "open opened start begin timestamp origin toc psap ring pickup llamada recepcion inicio appel anruf "
    "eingang"
)
_LATER = _set(
    "dispatch dispatched assign assigned assignment activation notified mobile mobilised enroute route "
    "respond response scene onscene arrive arrived transport depart departure hosp hospital destination "
    "clear cleared close closed closure end ended finish finished complete completed available cancel "
    "cancelled update updated modified loaded exported export extract birth dob shift watch duration "
    "elapsed travel wait cierre fin llegada ende"
)
_SUBJECT = _set("call incident inc event cad case job run llamada incidente appel intervention einsatz")
_SERIAL = _set("id number num no nbr nr ref reference key uid uuid guid numero nummer folio")
_ID_EXTRAS = _set("master ems fire unique dispatch de del of the")
_AMOUNT = _set(
    "calls count counts cnt incidents volume arrivals attendances demand llamadas cantidad appels anzahl "
    "einsatze"
)
_AMOUNT_ALONE = _set("n y total value freq frequency number num size events responses runs jobs")
_ATTRIBUTE = _set(
    "priority severity level category type code age zip zipcode lat latitude lon long longitude x station "
    "unit zone district area year month week weekday minutes seconds hours temperature"
)
_TOTAL = re.compile(r"\b((sub|grand ?)?totals?|totale[sn]?|sum|summe|gesamt|(rows?|records?)( \w+)?\)?$)")
_DATE_PARTS = (_set("year yr ano"), _set("month mo mes"), _set("day dia"))


@functools.lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """The words of a name, however they are joined: CallDateandTime has call, date, and and time."""
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)).replace("#", " number")
    spaced = re.sub(r"(updated?|datetime|timestamp|date|time|number|nummer)", r" \1 ", spaced)
    spaced = re.sub(r"\b(call|incident|event|cad|einsatz)(id|no|num|nr|count)\b", r"\1 \2", spaced)
    return frozenset(re.findall(r"[^\W\d_]+", spaced))


def key(name: str) -> str:
    """A name in lower case, with underscores between its words."""
    return re.sub(r"[\W_]+", "_", fold(name)).strip("_") or name


def is_time(name: str) -> bool:
    return bool(words(name) & _TIME)


def is_clock(name: str) -> bool:
    return bool(words(name) & _CLOCK) or key(name) in ("h", "hours")


def is_utc(name: str) -> bool:
    return bool(words(name) & {"utc", "gmt", "zulu"})


def is_serial(name: str) -> bool:
    return bool(words(name) & _SERIAL)


def is_total(row: str) -> bool:
    return bool(_TOTAL.search(fold(row)))


def is_subtotal(label: str) -> bool:
    return bool(re.fullmatch(r"(grand |sub)?totals?|all|all \w+s|gesamt", fold(label)))


def subject(name: str) -> frozenset[str]:
    """What a time is the time of: the words of its name that are not about time."""
    return words(name) - (_TIME - _ARRIVAL) - {"of", "and"}


def date_parts(names: list[str]) -> list[str]:
    """The year, month and day columns, if the table has all three."""
    found = [
        next((name for name in names if words(name) and words(name) <= part), "") for part in _DATE_PARTS
    ]
    return found if all(found) else []


def time_rank(name: str) -> int:
    """1 if the name says that this is when the call came, -1 if it says otherwise, or else 0."""
    return (
        -1 if words(name) & _LATER else int(bool(words(name) & _ARRIVAL) or subject(name) <= {"local", "utc"})
    )


def id_rank(name: str) -> int:
    """3 for the number of a call, 2 of an incident, 1 for a bare id, and 0 for anything else."""
    own = words(name) - _ID_EXTRAS
    if not own or not own <= _SUBJECT | _SERIAL:
        return 0
    return 1 if not (own & _SUBJECT and own & _SERIAL) else 3 if "call" in own else 2


def may_count(name: str) -> bool:
    """Whether a column of numbers could be counts, under a name in any language."""
    return not words(name) & (_SERIAL | _TIME | _ATTRIBUTE)


def count_rank(name: str) -> int:
    """3 for our own `calls`, 2 for a name that says number of calls, 1 for one that may, or else 0."""
    own = words(name)
    if own & _AMOUNT and own <= _AMOUNT | _AMOUNT_ALONE | _SUBJECT | {"of", "no", "de", "ems", "hourly"}:
        return 3 if own == {"calls"} else 2
    return int(bool(own & _AMOUNT or (own and own <= _AMOUNT_ALONE | {"of"})))
