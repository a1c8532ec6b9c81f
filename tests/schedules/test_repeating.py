"""A dated roster, carried over to the hours of a plan."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayes_ems as ems
from bayes_ems import calendar
from bayes_ems.schedules.reader import read_schedule
from bayes_ems.schedules.repeating import carried_over

TZ = "America/Toronto"
SLOTS = calendar.slots(pd.Timestamp("2025-03-03"), 21 * 24)
TIMES = SLOTS.drop("2025-03-09 02:00")


def shifts(first, days, starts=(6, 18, 22, 27)):
    """Twelve-hour shifts, whose crews depend on the hour and on the day of a fortnight."""
    start = pd.DatetimeIndex(
        [day + hour * calendar.HOUR for day in pd.date_range(first, periods=days) for hour in starts]
    )
    units = 1 + (start.normalize() - SLOTS[0]).days % 14 + start.hour
    return pd.DataFrame({"start": start, "end": start + 12 * calendar.HOUR, "units": units})


def worked(table, times):
    return [table["units"][(table["start"] <= time) & (time < table["end"])].sum() for time in times]


def carried(table, closed=SLOTS.hour < 0):
    return carried_over(read_schedule(table, TZ), SLOTS, TZ, closed)


@pytest.mark.parametrize("hourly", [False, True])
@pytest.mark.parametrize(
    ("first", "days"),
    [("2024-03-04", 14), ("2024-06-05", 45), ("2025-03-03", 14), ("2025-03-12", 28), ("2026-01-01", 28)],
)
def test_a_fortnights_rota_carries_on_with_its_night_shifts(first, days, hourly):
    table = shifts(first, days)
    if hourly:
        times = calendar.slots(pd.Timestamp(first), 24 * days)
        units = worked(shifts(times[0] - 2 * calendar.DAY, days + 2), times)
        table = pd.DataFrame({"timestamp": times, "units": units})
    schedule, (note,) = carried(table)
    assert_array_equal(schedule.timestamps, TIMES)
    assert_array_equal(schedule.units, worked(shifts("2025-03-01", 24), TIMES))
    assert f"repeat its last {2 if days == 14 else 4} weeks" in note


def test_a_roster_that_covers_the_plan_is_taken_as_it_is():
    table = shifts("2025-03-03", 21, starts=(0, 12, 18))
    schedule, notes = carried(table)
    assert_array_equal(schedule.units, worked(table, TIMES))
    assert notes == []


def test_weekdays_alone_will_do_only_if_the_weekend_is_closed():
    table = shifts("2025-01-06", 5, starts=[7]).assign(units=3)
    closed = (SLOTS.day_of_week > 4) | (SLOTS.hour < 7) | (SLOTS.hour >= 19)
    assert_array_equal(carried(table, closed)[0].units, 3 * ~closed[SLOTS.isin(TIMES)])
    with pytest.raises(ems.InputError, match="who works on a Monday at 00:00"):
        carried(table)


def test_a_zone_that_works_one_day_keeps_its_place_in_the_cycle():
    town, beach = shifts("2025-01-06", 14), shifts("2025-01-11", 1, starts=[9])
    schedule, _ = carried(pd.concat([town.assign(zone="Town"), beach.assign(zone="Beach")]))
    assert set(TIMES[schedule.zones["Beach"].units > 0].strftime("%m-%d")) == {"03-08", "03-22"}
    assert_array_equal(schedule.units, sum(zone.units for zone in schedule.zones.values()))


def test_half_hours_and_breaks_are_carried_over():
    start = pd.date_range("2025-01-06 06:30", periods=7)
    times = {"end": 12, "break_start": 5, "break_end": 5.75}
    table = pd.DataFrame(
        {"start": start, "units": 2} | {key: start + n * calendar.HOUR for key, n in times.items()}
    )
    day = [0] * 26 + [2] * 20 + [0] * 3 + [2] * 25 + [0] * 22
    assert carried(table)[0].quarters[-24:].ravel().tolist() == day


def test_a_period_of_weeks_is_not_laid_on_itself():
    table = pd.DataFrame({"start": ["2025-01-06"], "end": ["2025-02-02"], "units": 3})
    assert set(carried(table)[0].units) == {3}
