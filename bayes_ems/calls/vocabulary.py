"""What the name of a column suggests about calls. Values have the last word; see `columns`."""

from bayes_ems.tables.column_names import AMOUNT, AMOUNT_ALONE, SERIAL, TIME, is_amount, word_set, words

_ARRIVAL = word_set(
    "call calls received receive receipt recv rcvd incident event created create creation reported alarm "
    "open opened start begin timestamp origin toc psap ring pickup llamada recepcion inicio appel anruf "
    "eingang"
)
_LATER = word_set(
    "dispatch dispatched assign assigned assignment activation notified mobile mobilised enroute route "
    "respond response scene onscene arrive arrived transport depart departure hosp hospital destination "
    "clear cleared close closed closure end ended finish finished complete completed available cancel "
    "cancelled update updated modified loaded exported export extract birth dob shift watch duration "
    "elapsed travel wait cierre fin llegada ende"
)
_LENGTH = word_set(
    "avg average mean median duration elapsed aht asa dauer duree duracion duracao durata promedio moyen "
    "moyenne durchschnitt gemiddelde"
)
_OFFERED = word_set("offered presented ofrecidas oferecidas presentes offerts offerte angeboten aangeboden")
_INCOMING = word_set("received incoming inbound recibidas entrantes recus entrants eingehende")
_OUTCOME = word_set("answered handled abandoned missed lost atendidas abandonadas repondus angenommen")
_SUBJECT = word_set("call incident inc event cad case job run llamada incidente appel intervention einsatz")
_ID_EXTRAS = word_set("master ems fire unique dispatch de del of the")
_ATTRIBUTE = word_set(
    "priority severity level category type code age zip zipcode lat latitude lon long longitude x station "
    "unit zone district area year month week weekday minutes seconds hours temperature"
)


def subject(name: str) -> frozenset[str]:
    """What a time is the time of: the words of its name that are not about time."""
    return words(name) - (TIME - _ARRIVAL) - {"of", "and"}


def time_rank(name: str) -> int:
    """1 if the name says that this is when the call came, -1 if it says otherwise, or else 0."""
    return (
        -1 if words(name) & _LATER else int(bool(words(name) & _ARRIVAL) or subject(name) <= {"local", "utc"})
    )


def is_length(name: str) -> bool:
    return bool(words(name) & _LENGTH)


def id_rank(name: str) -> int:
    """3 for the number of a call, 2 of an incident, 1 for a bare id, and 0 for anything else."""
    own = words(name) - _ID_EXTRAS
    if not own or not own <= _SUBJECT | SERIAL:
        return 0
    return 1 if not (own & _SUBJECT and own & SERIAL) else 3 if "call" in own else 2


def may_count(name: str) -> bool:
    """Whether a column of numbers could be counts, under a name in any language."""
    return not words(name) & (SERIAL | TIME | _ATTRIBUTE)


def count_rank(name: str) -> int:
    """3 for our own `calls`, 2 for a name that says number of calls, 1 for one that may, or else 0."""
    own = words(name)
    if (own & _OFFERED or (own & _INCOMING and own & AMOUNT)) and not own & (_OUTCOME | _LENGTH):
        return 2
    if own & AMOUNT and own <= AMOUNT | AMOUNT_ALONE | _SUBJECT | {"of", "no", "de", "ems", "hourly"}:
        return 3 if own == {"calls"} else 2
    return int(is_amount(name))
