"""Users' events and covariates, from files or frames."""

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR
from bayes_ems.design.events import event_table
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.tables import column_names, limits
from bayes_ems.tables.column_names import word_set
from bayes_ems.tables.lengths import is_length, minutes_column
from bayes_ems.tables.whole_table import (
    TableLike,
    called,
    holds_times,
    is_blank,
    number_column,
    place,
    read_table,
    refuse_cells,
    time_column,
    title,
)
from bayes_ems.wording import listed, stamp

BRIDGED_HOURS = 6
MOST_COVARIATES = 100
LONGEST_EVENT_DAYS = 366
MOST_EVENT_DAYS = 1_000_000
_LONGEST_UNNAMED_DAYS = 31

_DATE = word_set("date datetime timestamp datum fecha data дата")
_START = word_set("start starts begin begins from first debut inicio desde inizio beginn anfang von начало")
_END = word_set("end ends to until till through finish last stop fin hasta fim fine ende bis eind tot конец")
_FILLERS = word_set("day event on at of de di")
_NAME = word_set("name event title nom nombre nome naam evento evenement ereignis veranstaltung название")
_CLOCK = column_names.TIME | word_set("h hours of start local utc")
_ZONE = word_set("zone station district area region borough site zona gebiet bezirk secteur distrito")


def read_events(source: TableLike | None, tz: str | None) -> pd.DataFrame:
    """The rows `date, name`, one for each day of an event."""
    if source is None:
        return event_table([])
    stand_ins = {"date": _is_start, "name": lambda name: _words(name) <= _NAME}
    table = read_table(source, required=("date", "name"), stand_ins=stand_ins)
    names = table["name"].astype(str).fillna("").str.strip().to_numpy()
    others = [name for name in table if name not in ("date", "name") and not is_blank(table, name).all()]
    extent = _extent_column(table, others)
    starts = time_column(table, "date", tz=tz, beside=[extent] if extent else [])
    if (blank := names == "").any():
        raise InputError(
            f"{called(table)}: the event on {starts[blank][0]:%Y-%m-%d} has no name. Give it one."
        )
    days = _days(table, extent, starts, tz) if extent else np.ones(len(table), int)
    if unused := [title(table, name) for name in others if name != extent]:
        length = (
            f"lasts as {title(table, extent)} says"
            if extent
            else "lasts one day, unless a column named end says otherwise,"
        )
        warn(
            "columns_unused",
            f"{called(table)}: not used: {listed(unused)}. Each event {length} and applies to every zone.",
        )
    day_of_event = np.arange(days.sum()) - np.repeat(days.cumsum() - days, days)
    dates = starts.normalize().repeat(days) + pd.to_timedelta(day_of_event, "D")
    return event_table(list(zip(dates, names.repeat(days), strict=True)))


def read_covariates(source: TableLike | None, tz: str | None) -> pd.DataFrame:
    """Values by wall-clock hour.

    Finer readings are averaged, gaps of a few hours are bridged, and a table with only dates gives each
    day's value to all its hours.
    """
    if source is None:
        return pd.DataFrame(index=calendar.slots(pd.Timestamp(0), 0))
    if (
        isinstance(source, pd.DataFrame)
        and isinstance(source.index, pd.DatetimeIndex)
        and "timestamp" not in source
    ):
        source = source.rename_axis("timestamp").reset_index()
    table = read_table(source, required=("timestamp",), stand_ins={"timestamp": _is_date})
    clock = _clock_column(table)
    times = time_column(table, "timestamp", tz=tz, clock=clock)
    others = [name for name in table if name not in ("timestamp", clock)]
    names = [name for name in others if _holds_numbers(table, name)]
    if not 0 < len(names) <= MOST_COVARIATES:
        raise InputError(
            f"{called(table)} has {len(table):,} rows and {len(names)} columns of numbers beside "
            f"timestamp. Give a row for each hour or day, with 1 to {MOST_COVARIATES} numeric columns."
        )
    values = pd.DataFrame({name: number_column(table, name, blanks=True) for name in names}, times)
    _check_one_series(table, values, others)
    if unused := [title(table, name) for name in others if name not in names]:
        warn(
            "columns_unused",
            f"{called(table)}: not used as covariates, since they hold no numbers: {listed(unused)}.",
        )
    return _hourly(values, called(table))


def _words(name: str) -> frozenset[str]:
    return column_names.words(name) or word_set(name)


def _is_date(name: str) -> bool:
    return bool(_words(name) & _DATE)


def _is_start(name: str) -> bool:
    own = _words(name)
    return own <= _DATE | _START | _FILLERS and bool(own & (_DATE | _START) or own == {"day"})


def _extent_column(table: pd.DataFrame, others: list[str]) -> str | None:
    """The column that gives the events' last days or their lengths."""
    dated = [name for name in others if _holds_dates(table, name)]
    ends = [name for name in dated if _words(name) & _END and _words(name) <= _END | _DATE | _FILLERS]
    if named := ends + [name for name in others if is_length(name) and name not in dated]:
        return named[0]
    if len(dated) == 1 and _follows_closely(table, dated[0]):
        warn(
            "column_guessed",
            f"{called(table)}: {title(table, dated[0])} is taken as each event's last day. If not, delete "
            "it.",
        )
        return dated[0]
    return None


def _holds_dates(table: pd.DataFrame, name: str) -> bool:
    """Whether the cells are meant as dates, rather than as times of day, lengths or words."""
    if table[name].dtype.kind == "m":
        return False
    text = table[name][~is_blank(table, name)].astype(str)
    is_serial_or_packed = text.str.fullmatch(r"\d{5,}(\.\d+)?") & (not is_length(name))
    return bool(
        (
            is_serial_or_packed | text.str.contains(r"\d[./-]\w+[./-]\d|\D(?:19|20)\d\d\b|^\d{4}\D+\d+\D+\d")
        ).any()
    )


def _follows_closely(table: pd.DataFrame, name: str) -> bool:
    """Whether a column with an unknown name holds dates on or soon after the events' first days."""
    filled = table[~is_blank(table, name)]
    if not holds_times(filled, name):
        return False
    starts, ends = (time_column(filled, column, beside=["date", name]) for column in ("date", name))
    days = (ends.normalize() - starts.normalize()).days.to_numpy()
    return bool(days.min() >= 0 and days.max() <= _LONGEST_UNNAMED_DAYS)


def _days(table: pd.DataFrame, extent: str, starts: pd.DatetimeIndex, tz: str | None) -> np.ndarray:
    """The number of days on which each event falls. A blank in `extent` means one."""
    given, first_days = ~is_blank(table, extent), starts.normalize()
    days = np.ones(len(table))
    if _holds_dates(table, extent):
        ends = time_column(table[given], extent, tz=tz, beside=["date"])
        days[given] = (ends.normalize() - first_days[given]).days + 1
        # After a start with a time of day, midnight is when the event stops, and no further day.
        days[given] -= (starts != first_days)[given] & (ends == ends.normalize()) & (ends > starts[given])
    else:
        lengths = minutes_column(table[given], extent) / (24 * 60)
        days[given] = np.maximum(np.ceil((starts - first_days)[given] / DAY + lengths - 1e-9), 1)
    absurd = (days < 1) | (days > LONGEST_EVENT_DAYS)
    refuse_cells(table, extent, absurd, f"an end within {LONGEST_EVENT_DAYS} days after the event's start")
    if days.sum() > MOST_EVENT_DAYS:
        raise InputError(f"{called(table)} lists more than {MOST_EVENT_DAYS:,} days of events. Keep fewer.")
    return days.astype(int)


def _clock_column(table: pd.DataFrame) -> str | None:
    """The column with the time of day, where each date has several rows."""
    if table["timestamp"].duplicated().mean() < 0.3:
        return None
    clocks = [name for name in table if column_names.is_clock(name) and _words(name) <= _CLOCK]
    return next((name for name in clocks if table.duplicated(["timestamp", name]).mean() < 0.05), None)


def _holds_numbers(table: pd.DataFrame, name: str) -> bool:
    """Whether a column is meant as numbers, so that a cell such as "12 mm" in it is an error."""
    filled = table[name][~is_blank(table, name)]
    if filled.empty or holds_times(table, name):
        return False
    return filled.dtype.kind in "biuf" or filled.astype(str).str.match(r"\W{0,2}\d").mean() >= 0.5


def _check_one_series(table: pd.DataFrame, values: pd.DataFrame, others: list[str]) -> None:
    """Rows with one time are averaged, which must not blend zones, or rows that a label tells apart."""
    repeated = values.index.duplicated() & ~values.reset_index(names=" ").duplicated().to_numpy()
    clock_changes = values.index.year.nunique() * bool(values.index.hour.any())
    many = values.index[repeated].floor("h").nunique() > clock_changes
    for name in others:
        is_zone = _words(name) <= _ZONE | {"id", "name", "code"} and bool(_words(name) & _ZONE)
        if (is_zone or (many and name not in values)) and table[name].nunique() > 1:
            raise InputError(
                f"{called(table)} has rows for different values of {title(table, name)}, but a covariate "
                "has one value at a time for the whole service. Keep the rows of one, or give each its own "
                "column."
            )
    if many:
        row = int(np.argmax(repeated))
        warn(
            "rows_averaged",
            f"{place(table, row)}: {stamp(values.index[row])} has other values on an earlier row. "
            "Such rows are averaged.",
        )


def _hourly(values: pd.DataFrame, name: str) -> pd.DataFrame:
    times = pd.DatetimeIndex(values.index)
    daily = bool((times == times.normalize()).all())
    first, last = times.min().floor("h"), times.max().floor("h")
    length = (last + (DAY if daily else HOUR) - first) // HOUR
    if length * values.shape[1] > limits.SIDE_TABLE_CELLS:
        raise InputError(
            f"{name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, past the limit of "
            f"{limits.SIDE_TABLE_CELLS:,} hourly values. Look for a mistyped date, or keep fewer years."
        )
    hours, means = calendar.slots(first, length), values.groupby(times.floor("h")).mean()
    if daily:
        return means.reindex(hours.normalize()).set_axis(hours)
    return means.reindex(hours).apply(_bridged)


def _bridged(column: pd.Series) -> pd.Series:
    filled = column.interpolate(limit_area="inside").to_numpy(copy=True)
    for start, end in calendar.runs(column.isna().to_numpy()):
        if end - start > BRIDGED_HOURS:
            filled[start:end] = np.nan
    return pd.Series(filled, column.index)
