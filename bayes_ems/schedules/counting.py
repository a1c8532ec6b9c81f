"""How many units each row of a roster stands for: the number that it gives, or one for each vehicle."""

import numpy as np
import pandas as pd

from bayes_ems.calendar import WEEKDAYS
from bayes_ems.errors import InputError
from bayes_ems.listener import warn
from bayes_ems.schedules import clock
from bayes_ems.schedules.clock import DAY_MINUTES, WEEK_MINUTES
from bayes_ems.schedules.limits import MOST_UNITS
from bayes_ems.schedules.roles import is_off, refuse, text_of
from bayes_ems.tables import cells, column_names
from bayes_ems.tables.formats.frames import as_array
from bayes_ems.tables.whole_table import called, number_column, place, title, written_name
from bayes_ems.wording import listed, quoted

_COUNT_WORDS = column_names.word_set("count of duty quantity qty anzahl nombre")
_SHORTEST_SHIFT = 6 * 60


def weekly_time(minutes: float) -> str:
    return f"{WEEKDAYS[int(minutes) // DAY_MINUTES % 7]} {clock.as_text(minutes)}"


def counts(table: pd.DataFrame, start: np.ndarray, dated: bool) -> np.ndarray:
    """The numbers in `units`. An empty cell of a grid is 0."""
    if table.attrs.get("grid"):
        table = _zeros_filled(table, start)
    if dated:
        units = number_column(
            _through_gaps(table) if "calls" in table else table, "units", minimum=0, whole=True
        )
    else:
        units, _ = cells.numbers(as_array(table["units"]), whole=True)
        if (bad := ~((units >= 0) & (units % 1 == 0))).any():
            row = int(bad.argmax())
            when = weekly_time(float(start[row]))
            raise InputError(
                f"{place(table, row)} has {quoted(table['units'].iloc[row])} for {when}. "
                "Give a whole number of units, with 0 for none, or name a column of vehicles `vehicle`."
            )
    refuse(table, "units", units > MOST_UNITS, f"for more than {MOST_UNITS:,} units. Correct the number")
    return units.astype(np.int64)


def with_units(table: pd.DataFrame, times: pd.DataFrame, dated: bool) -> pd.DataFrame:
    """Shifts with their `units`. A vehicle whose rows overlap is on duty once."""
    role = "units" if "units" in table else "vehicle"
    names = text_of(table[role])
    if role == "units" and ("vehicle" in table or not _names_vehicles(table, names, times, dated)):
        return times.assign(units=counts(table, times["start"].to_numpy(), dated))
    if role == "vehicle" and list(table).index(role) > 1 and names.str.fullmatch(r"\d").all():
        _warn_of_guess(table, role, "the number of one vehicle", "count")
    free = _free_from(table, names, times, dated)
    if (twice := free > times["start"].to_numpy()).any():
        row = int(twice.argmax())
        warn(
            "vehicle_twice",
            f"{place(table, row)}: {quoted(names.iloc[row])} is on two shifts at once, and is counted once. "
            "If they are different vehicles, give each a name of its own.",
        )
    times = times.clip(lower=pd.Series(free), axis=0)
    listings = names.str.count(r"\d ?[,;&+] ?\w").to_numpy(np.int64) + 1
    return times.assign(units=listings)[times["end"] > times["start"]]


def _zeros_filled(table: pd.DataFrame, start: np.ndarray) -> pd.DataFrame:
    empty = pd.Series((table["units"] == "").to_numpy())
    usual = empty.groupby(start % DAY_MINUTES).transform("all")
    usual |= empty.groupby(start // DAY_MINUTES).transform("all")
    if "start" not in table and (odd := empty & ~usual).any():
        warn(
            "blanks_as_zero",
            f"{place(table, int(odd.argmax()))}: empty cells are read as no units on duty. Fill in any that "
            "should have some.",
        )
    return table.assign(units=table["units"].mask(is_off(table["units"]), "0"))


def _through_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Where `Jobs.to_frame` knows neither the calls nor the units, the last known units stay on."""
    empty = table[["calls", "units"]].astype(str).fillna("") == ""
    units = table["units"].mask(empty.all(axis=1))
    return table.assign(units=units.ffill().bfill()) if units.notna().any() else table


def _free_from(table: pd.DataFrame, names: pd.Series, times: pd.DataFrame, dated: bool) -> np.ndarray:
    """For each shift, when the earlier ones of the same name have ended."""
    zones = text_of(table["zone"]).to_numpy() if "zone" in table else ""
    shifts = times.assign(name=names.to_numpy(), zone=zones).sort_values("start", kind="stable")
    owner = [shifts["name"].where(shifts["name"] != ""), shifts["zone"]]
    ends = shifts["end"].groupby(owner)
    free = ends.cummax().groupby(owner).shift()
    if not dated:
        free = np.fmax(free, ends.transform("max") - WEEK_MINUTES)
    return free.sort_index().fillna(-np.inf).to_numpy()


def _names_vehicles(table: pd.DataFrame, labels: pd.Series, times: pd.DataFrame, dated: bool) -> bool:
    """Whether a column such as `units` has the vehicles' names or numbers, and not how many there are."""
    if table.attrs.get("grid") and "start" in table:
        return False
    if labels.str.match(r"[^\W\d].*\d|\d+[^\W\d]\d|0\d\d").all():
        return True
    counted = column_names.words(written_name(table, "units")) & _COUNT_WORDS
    if counted or not labels.str.fullmatch(r"[0-9]{1,9}").all():
        return False
    short = (times["end"] - times["start"]).median() < _SHORTEST_SHIFT
    if short or (_free_from(table, labels, times, dated) > times["start"]).any():
        return False
    numbers = labels.astype(int).unique()
    steps, least = np.diff(numbers), numbers.min()
    rising = len(numbers) > 1 and (steps > 0).all()
    in_sequence = rising and (steps == 1).all() and (least >= 10 or (least == 1 and len(numbers) > 3))
    numbered = in_sequence or (least >= 100 and (rising or len(numbers) == table.index.nunique() > 2))
    timing = min(list(table).index(key) for key in ("date", "day", "start", "hour") if key in table)
    leads = list(table).index("units") < timing
    if leads and numbered:
        _warn_of_guess(table, "units", "the number of one vehicle", "count")
    elif numbered or (leads and (least >= 10 or rising)):
        _warn_of_guess(table, "units", "so many units", "vehicle")
    return bool(leads and numbered)


def _warn_of_guess(table: pd.DataFrame, role: str, meaning: str, other_title: str) -> None:
    warn(
        "column_guessed",
        f"{called(table)}: each of {listed(text_of(table[role]).unique().tolist(), 3)} in "
        f"{title(table, role)} is read as {meaning}. If that is wrong, name the column `{other_title}`.",
    )
