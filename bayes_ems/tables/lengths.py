"""Lengths of time in side tables, in the unit that a column's name or its cells give."""

import re

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.column_names import word_set
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.whole_table import (
    TableLike,
    called,
    is_blank,
    number_column,
    read_table,
    refuse_cells,
    title,
    written_name,
)
from bayes_ems.wording import listed

_SECOND = 1 / 60
_UNITS = {
    _SECOND: "s sec secs second seconds sek sekunden secondes segundos secondi seconden "
    "sekundy сек секунды 秒",
    1: "min mins minute minutes minuten minutos minuti minuter minuty мин минуты 分 分钟",
    60: "h hr hrs hour hours std stunden heures horas ore uren timmar godziny часы 小时",
    1440: "d day days tage jours dias giorni dagen dagar dni дни 天 日数",
    10080: "weeks wochen semaines semanas settimane weken",
}
_MINUTES_IN = {word: minutes for minutes, words in _UNITS.items() for word in words.split()}
_LENGTH = word_set("duration length lasts dauer duree duracion duracao durata duur varighet длительность")
_FILLERS = word_set("in en of job service time")
# In the singular these name a point in time, as in "hour of call" or "day".
_POINTS = word_set("second minute hour hr day")


def is_length(name: str) -> bool:
    own = column_names.words(name)
    return bool(own & _LENGTH or own & (_MINUTES_IN.keys() - _POINTS))


def minutes_column(table: pd.DataFrame, name: str) -> np.ndarray:
    """From cells such as 1:30:00 or "3 days", or from numbers under a name with a unit in it."""
    if table[name].dtype.kind == "m":
        table = table.assign(**{name: table[name].dt.total_seconds().map("{:f} s".format, "ignore")})
    text, filled = pd.Series(cells.as_text(as_array(table[name])), dtype=str), ~is_blank(table, name)
    written = filled & np.isnan(cells.numbers(as_array(table[name]))[0])
    if not written.any():
        return number_column(table, name, minimum=0) * _named_unit(table, name)
    codes, distinct = pd.factorize(text)
    minutes = np.array([_written_minutes(cell) for cell in distinct])[codes]
    if (bare := filled & ~written).any():
        minutes[bare] = minutes_column(table[bare], name)
    refuse_cells(table, name, np.isnan(minutes), "a length such as 45 min or 0:45:00")
    return minutes


def read_minutes(source: TableLike) -> np.ndarray:
    """The lengths in a table's `minutes`, or else in its one column of lengths in another unit."""
    table = read_table(source, required=["minutes"], stand_ins={"minutes": is_length})
    if not column_names.words(written_name(table, "minutes")) <= _MINUTES_IN.keys() | _LENGTH | _FILLERS:
        warn(
            "column_guessed",
            f"{called(table)}: {title(table, 'minutes')} is taken as the whole length of each job.",
        )
    if others := [
        title(table, name) for name in table if name != "minutes" and _changes_lengths(table, name)
    ]:
        warn(
            "columns_unused",
            f"{called(table)}: each row is one job of the length in {title(table, 'minutes')}. "
            f"Not used: {listed(others)}.",
        )
    return minutes_column(table, "minutes")


def _changes_lengths(table: pd.DataFrame, name: str) -> bool:
    """Whether a column holds other lengths, their units, or the number of jobs that a row stands for."""
    holds_units = table[name].astype(str).str.lower().isin(list(_MINUTES_IN)).all()
    return is_length(name) or column_names.is_amount(name) or bool(holds_units)


def _named_unit(table: pd.DataFrame, name: str) -> float:
    units = {
        _MINUTES_IN[word] for word in column_names.words(written_name(table, name)) if word in _MINUTES_IN
    }
    if len(units) != 1:
        raise InputError(
            f"{called(table)}: {title(table, name)} does not say what unit its lengths are in. Name the "
            "column seconds, minutes, hours or days, whichever they are."
        )
    return units.pop()


def _written_minutes(cell: str) -> float:
    """NaN for 45:30, which may be minutes and seconds, or hours and minutes."""
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", cell):
        return 60 * int(clock[1]) + int(clock[2]) + float(clock[3]) / 60
    part = r"(\d+(?:[.,]\d+)?) ?([^\W\d]+)\.? ?"
    if not re.fullmatch(f"(?:{part})+", plain := cells.fold(cell)):
        return np.nan
    return sum(
        float(number.replace(",", ".")) * _MINUTES_IN.get(unit, np.nan)
        for number, unit in re.findall(part, plain)
    )
