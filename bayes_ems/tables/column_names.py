"""What the name of a column suggests that it holds, in several languages."""

import functools
import re

from bayes_ems.tables.cells import fold


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CLOCK = word_set("time tm hour hr hh hod hora heure stunde uhrzeit zeit ora uur tijd toc")
TIME = _CLOCK | word_set(
    "date datetime timestamp stamp dt dttm ts ds day when epoch unix created received fecha datum data jour"
)
SERIAL = word_set("id number num no nbr nr ref reference key uid uuid guid numero nummer folio")
AMOUNT = word_set(
    "calls count counts cnt incidents volume arrivals attendances demand llamadas cantidad appels anzahl "
    "einsatze"
)
AMOUNT_ALONE = word_set("n y total value freq frequency number num size events responses runs jobs")
_TOTAL = re.compile(r"\b((sub|grand ?)?totals?|totale[sn]?|sum|summe|gesamt|(rows?|records?)( \w+)?\)?$)")
_DATE_PARTS = (word_set("year yr ano"), word_set("month mo mes"), word_set("day dia"))
# The elements of NEMSIS 3, the standard for ambulance records in the United States.
_ELEMENT = re.compile(r"(?<![a-z])e(times|response|dispatch)[._ ]?(\d\d)(?!\d)")
_ELEMENTS = {
    "times01": "call time", "times02": "call received time", "times03": "unit dispatched time",
    "times04": "dispatch acknowledged time", "times05": "en route time", "times06": "unit on scene time",
    "times07": "arrived at patient time", "times08": "handed to transport time",
    "times09": "depart scene time", "times10": "transport landed time", "times11": "arrived at hospital time",
    "times12": "hospital handover time", "times13": "unit available time", "times14": "cancelled time",
    "times15": "arrived at station time", "times16": "completed time", "response03": "incident number",
    "response13": "vehicle number", "response14": "unit call sign", "dispatch05": "priority",
}  # fmt: skip


def spelt_out(name: str) -> str:
    """What a name means if it has a standard's code, such as eTimes.03, and otherwise the name."""
    code = _ELEMENT.search(name.lower())
    return _ELEMENTS.get(code[1] + code[2], name) if code else name


@functools.lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """The words of a name, however they are joined: CallDateandTime has call, date, and and time."""
    name = spelt_out(name)
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)).replace("#", " number")
    spaced = re.sub(r"(updated?|datetime|timestamp|date|time|number|nummer)", r" \1 ", spaced)
    spaced = re.sub(r"\b(call|incident|event|cad|einsatz)(id|no|num|nr|count)\b", r"\1 \2", spaced)
    return frozenset(re.findall(r"[^\W\d_]+", spaced))


def key(name: str) -> str:
    """A name in lower case, with underscores between its words."""
    return re.sub(r"[\W_]+", "_", fold(name)).strip("_") or name


def is_time(name: str) -> bool:
    return bool(words(name) & TIME)


def is_clock(name: str) -> bool:
    return bool(words(name) & _CLOCK) or key(name) in ("h", "hours")


def is_utc(name: str) -> bool:
    return bool(words(name) & {"utc", "gmt", "zulu"})


def is_serial(name: str) -> bool:
    return bool(words(name) & SERIAL)


def is_total(row: str) -> bool:
    return bool(_TOTAL.search(fold(row)))


def is_subtotal(label: str) -> bool:
    return bool(re.fullmatch(r"(grand |sub)?totals?|all|all \w+s|gesamt", fold(label)))


def date_parts(names: list[str]) -> list[str]:
    """The year, month and day columns, if the table has all three."""
    found = [
        next((name for name in names if words(name) and words(name) <= part), "") for part in _DATE_PARTS
    ]
    return found if all(found) else []


def is_amount(name: str) -> bool:
    own = words(name)
    return bool(own & AMOUNT or (own and own <= AMOUNT_ALONE | {"of"}))
