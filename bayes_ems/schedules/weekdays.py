"""The weekdays that a label names, such as Mon, Mon-Fri, "Sat, Sun" or weekends, in any language."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from bayes_ems.calendar import WEEKDAYS, weekday_number
from bayes_ems.errors import InputError
from bayes_ems.tables.cells import fold
from bayes_ems.wording import quoted

Days: TypeAlias = tuple[int, ...]
Names: TypeAlias = Mapping[str, int]

EVERY_DAY: Days = tuple(range(len(WEEKDAYS)))
_GROUPS = {
    r"daily|every ?day|all( days| week)?|7 days( a week)?|taglich|tous les jours|diario": EVERY_DAY,
    r"week ?days?|en semaine": (1, 2, 3, 4, 5),
    r"week[ -]?ends?|wochenende|fin de semana": (6, 0),
}
_SHORT_ENGLISH = {"m": 1, "w": 3, "weds": 3, "f": 5}
_THROUGH = re.compile(r" ?[-~\u2010-\u2015\u301c\u81f3] ?| (?:to|thru|through|till?|a|a[lu]|bis|t/m|tot) ")
_AND = re.compile(r" ?[,;/&+\u3001] ?(?:and )?| (?:and|et|und|en|y|e) ")
_LONGEST_LABEL, _MOST_LABELS = 80, 300


def in_english(labels: Iterable[str]) -> dict[str, Days]:
    """The days, from Sunday = 0, of those labels that name any."""
    return _read({label: _plain(label) for label in labels}, {})


def in_any_language(labels: Iterable[str], name: str) -> dict[str, Days]:
    """As `in_english`, in the one language that reads the most labels. `name` is the table's."""
    worded = {label: _plain(label) for label in set(labels) if re.search(r"[^\W\d_]", label)}
    english = _read(worded, {})
    if len(english) == len(worded) or len(worded) > _MOST_LABELS:
        return english
    # Names as a language writes them count for more than names that are cut short.
    readings = [
        ((len(found), len(_read(worded, whole))), found)
        for whole, cut_short in _languages()
        if len(found := _read(worded, cut_short | whole)) > len(english)
    ]
    best = max((score for score, _ in readings), default=None)
    first, *others = [found for score, found in readings if score == best] or [english]
    for label in sorted(first):
        if any(other.get(label, first[label]) != first[label] for other in others):
            raise InputError(
                f"{name}: {quoted(label)} names different days in different languages. Write the days in "
                "full, or as Mon, Tue and so on."
            )
    return first


def _plain(label: str) -> str:
    return fold(label).replace(".", "").replace("\u2019", "'").replace("\u0131", "i").strip(" :")


def _read(texts: Mapping[str, str], names: Names) -> dict[str, Days]:
    found = {label: _days(text, names) for label, text in texts.items() if len(text) <= _LONGEST_LABEL}
    return {label: days for label, days in found.items() if days}


def _days(text: str, names: Names) -> Days:
    if days := _run(text, names):
        return days
    for parts in (_AND.split(text), text.replace(",", " ").split()):
        if len(parts) > 1 and all(runs := [_run(part, names) for part in parts]):
            return tuple(sorted(set().union(*runs)))
    return ()


def _run(text: str, names: Names) -> Days:
    """One day, a range or a named group. A name may have a hyphen of its own, as segunda-feira has."""
    if (day := _day(text, names)) is not None:
        return (day,)
    for mark in _THROUGH.finditer(text):
        first, last = _day(text[: mark.start()], names), _day(text[mark.end() :], names)
        if first is not None and last is not None:
            return tuple((first + later) % 7 for later in range((last - first) % 7 + 1))
    return next((days for words, days in _GROUPS.items() if re.fullmatch(words, text)), ())


def _day(word: str, names: Names) -> int | None:
    if names:
        return names.get(word)
    return _SHORT_ENGLISH.get(word, weekday_number(re.sub("days$", "day", word)))


@functools.cache
def _languages() -> list[tuple[dict[str, int], dict[str, int]]]:
    """Each language's names for the days, and the parts of them that fit only one day."""
    from babel import Locale, localedata

    languages = []
    for code in localedata.locale_identifiers():
        if re.fullmatch(r"[a-z]{2,3}(_[A-Z][a-z]{3})?", code):
            days = Locale.parse(code).days
            whole = {
                (_plain(word), (from_monday + 1) % 7)
                for context in ("format", "stand-alone")
                for width in ("wide", "abbreviated", "short")
                for from_monday, word in days[context][width].items()
            }
            cut_short = {(word[:end], day) for word, day in whole for end in range(2, len(word))}
            cut_short |= {(word.split()[-1], day) for word, day in whole}
            languages.append((_unmistakable(whole), _unmistakable(whole | cut_short)))
    return languages


def _unmistakable(pairs: set[tuple[str, int]]) -> dict[str, int]:
    names = dict(pairs)
    shared = {word for word, day in pairs if names[word] != day}
    return {word: day for word, day in names.items() if word not in shared}
