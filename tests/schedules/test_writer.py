"""What is written is read back exactly."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from bayes_ems.schedules.reader import read_roster
from bayes_ems.schedules.schedule import StandingWeek
from bayes_ems.schedules.writer import days_text, roster_table
from bayes_ems.tables.sheets import Sheet, workbook_bytes

pytestmark = pytest.mark.filterwarnings("error::bayes_ems.EmsWarning")


def week_of(*shifts):
    """Each is its days, start, length and units, and perhaps when its break comes and its length."""
    rows = []
    for days, start, length, units, *rest in shifts:
        for day in days:
            first = 1440 * day + start
            rows.append({"start": first, "end": first + length, "units": units})
            if rest:
                rows[-1] |= {"break_start": first + rest[0], "break_end": first + sum(rest)}
    return StandingWeek.of_shifts(pd.DataFrame(rows))


def random_week(rng):
    shifts = []
    for _ in range(rng.integers(1, 7)):
        length = rng.choice([60, 510, 720, 1440, 2160, 2880, 4335])
        rest = [15 * rng.integers(length // 15 - 2), rng.choice([30, 45])] * int(rng.integers(2))
        days = rng.choice(7, rng.integers(1, 8), replace=False)
        shifts.append((days, 15 * rng.integers(96), length, rng.integers(1, 15), *rest))
    return week_of(*shifts)


def paid(week):
    return (week.shifts["end"] - week.shifts["start"]) @ week.shifts["units"]


@pytest.mark.parametrize(
    ("days", "text"),
    [
        (range(1, 6), "Mon-Fri"),
        ([0, 6], "Sat-Sun"),
        (range(7), "Mon-Sun"),
        ([3, 1], "Mon, Wed"),
        ([0], "Sun"),
    ],
)
def test_days(days, text):
    assert days_text(days) == text


def test_days_that_are_alike_share_a_row():
    week = week_of(
        ([0, 6], 420, 1440, 1),
        (range(7), 1110, 720, 2),
        (range(1, 6), 420, 720, 1),
        (range(1, 6), 420, 720, 2),
    )
    assert roster_table(week).to_csv(index=False).splitlines() == [
        "days,start,end,units",
        "Mon-Fri,07:00,19:00,3",
        "Mon-Sun,18:30,06:30,2",
        "Sat-Sun,07:00,07:00,1",
    ]


def test_long_shifts_and_breaks():
    week = week_of(([1], 420, 2880, 1, 1800, 30), ([2], 1140, 720, 2, 360, 45))
    assert roster_table(week).to_csv(index=False).splitlines() == [
        "days,start,end,units,shift_hours,break_start,break_minutes",
        "Mon,07:00,07:00,1,48,13:00 +1 day,30",
        "Tue,19:00,07:00,2,12,01:00,45",
    ]


def test_a_zone_with_no_shifts_is_kept():
    zones = {"Town": week_of(([1], 420, 720, 1)), "Moor": week_of(([1], 420, 720, 0))}
    back = read_roster(roster_table(StandingWeek.of_zones(zones)))
    assert [paid(zone) for zone in back.zones.values()] == [720, 0]


@pytest.mark.parametrize("seed", range(6))
def test_writing_and_reading_back(seed, tmp_path):
    rng = np.random.default_rng(seed)
    week = StandingWeek.of_zones({name: random_week(rng) for name in "A7"}) if seed % 2 else random_week(rng)
    table = roster_table(week)
    table.to_csv(tmp_path / "roster.csv", index=False)
    hours = pd.DataFrame({"timestamp": pd.date_range("2025-01-06", periods=2, freq="h"), "units": 1})
    (tmp_path / "plan.xlsx").write_bytes(workbook_bytes({"plan": Sheet(hours), "roster": Sheet(table)}))
    for name in ("roster.csv", "plan.xlsx"):
        back = read_roster(tmp_path / name)
        assert list(back.zones) == list(week.zones)
        for one, other in zip(back.zones.values() or [back], week.zones.values() or [week], strict=True):
            assert_array_equal(one.quarters, other.quarters)
            assert paid(one) == paid(other)
