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
