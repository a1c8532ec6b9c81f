import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_ems as ems
from bayes_ems.schedules.reader import read_schedule
from tests.staffing.cases import forecast_of

NEW_YORK = "America/New_York"
HOUR = pd.Timedelta(hours=1)


def table_of(units, start="2024-01-01"):
    return pd.DataFrame({"timestamp": pd.date_range(start, periods=len(units), freq="h"), "units": units})


def on_shift(shifts, times):
    return np.array([shifts.units[(shifts.start <= time) & (time < shifts.end)].sum() for time in times])


def elapsed(shifts):
    start, end = (
        shifts[key].dt.tz_localize(NEW_YORK, ambiguous=np.ones(len(shifts), bool)) for key in ("start", "end")
    )
    return (end - start) / HOUR


@given(
    st.lists(st.integers(0, 2), min_size=1, max_size=6),
    st.sets(st.integers(1, 4), min_size=1, max_size=2),
    st.sets(st.integers(-2, 4), min_size=1, max_size=4),
    st.sampled_from([None, 2, 3]),
)
def test_cost_matches_brute_force(need, lengths, starts, fleet):
    options = list(itertools.product(starts, lengths))
    holds = np.array(
        [[start <= hour < start + length for hour in range(len(need))] for start, length in options]
    )
    crews = np.array(list(itertools.product(range(3), repeat=len(options))))
    cover = crews @ holds
    valid = ((cover >= need) & (cover <= (fleet or 99))).all(axis=1)
    table, arguments = (
        table_of(need),
        {"lengths": lengths, "starts": [s % 24 for s in starts], "max_units": fleet},
    )
    if not valid.any():
        with pytest.raises(ems.InputError, match=r"No allowed shift covers|have to overlap"):
            ems.shifts(table, **arguments)
        return
    roster = ems.shifts(table, **arguments)
    shifts = roster.to_frame()
    cheapest = (crews[valid] @ [length for _, length in options]).min()
    assert (shifts.end - shifts.start) / HOUR @ shifts.units == cheapest
    assert (roster.surplus, roster.gap) == (cheapest - sum(need), 0)
    assert roster.units.tolist() == on_shift(shifts, table.timestamp).tolist()
    assert (roster.units >= need).all()


@pytest.mark.parametrize("start", ["2024-03-09", "2024-11-02"])
def test_shifts_last_their_length_across_a_clock_change(start):
    plan = ems.staff(forecast_of(8, 72, start=start, tz=NEW_YORK))
    roster = ems.shifts(plan)
    shifts = roster.to_frame()
    assert set(elapsed(shifts)) <= {8, 10, 12}
    assert elapsed(shifts) @ shifts.units == roster.paid_hours
    assert (on_shift(shifts, plan.timestamps) >= plan.units).all()
    for table, tz in ((plan.to_frame(), None), (plan.to_frame()[["timestamp", "units"]], NEW_YORK)):
        pd.testing.assert_frame_equal(ems.shifts(table, tz=tz).to_frame(), shifts)


def test_back_to_back_shifts_stretch_over_the_repeated_hour():
    roster = ems.shifts(table_of([2] * 24, "2024-11-02 14:00"), lengths=[8], starts=[6, 14, 22], tz=NEW_YORK)
    assert elapsed(roster.to_frame()).tolist() == [8, 9, 8]
    assert roster.surplus == 0
    assert "clocks change under 2 shifts" in roster.describe()


def test_a_weekly_pattern_repeats_and_covers_the_busiest_week():
    table = table_of(np.random.default_rng(0).integers(3, 7, 3 * 168), "2024-10-21")
    shifts = ems.shifts(table, weekly=True, starts=[6, 7, 14, 18, 19, 22], tz=NEW_YORK).to_frame()
    units = on_shift(shifts, table.timestamp)
    assert (units >= table.units).all()
    assert units[168:].tolist() == units[:-168].tolist()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_units": 2}, "fleet of 2 at Mon 2024-01-01 10:00 to 12:00"),
        ({"starts": [0, 12], "lengths": [11]}, "No allowed shift covers 11:00, 23:00"),
        ({"starts": [0, 8, 16], "lengths": [10], "max_units": 3}, "need a fleet of 4, not 3"),
        ({"lengths": [0]}, "`lengths="),
        ({"lengths": [7.25]}, "whole or half hours"),
        ({"starts": [24]}, "`starts="),
        ({"starts": []}, "empty"),
        ({"tz": "Mars/Olympus"}, "Mars/Olympus"),
    ],
)
def test_impossible_requests_are_explained(options, words):
    with pytest.raises(ems.InputError, match=words):
        ems.shifts(table_of([1] * 10 + [3] * 2 + [1] * 12), **options)


def test_zones_and_shrinkage():
    plan = ems.staff(forecast_of(9, zones={"a": forecast_of(1), "b": forecast_of(8)}), shrinkage=0.3)
    for source in (plan, plan.to_frame()):
        roster = ems.shifts(source)
        for name, shifts in roster.to_frame().groupby("zone"):
            assert (on_shift(shifts, plan.timestamps) >= plan.zones[name].rostered).all()
        assert roster.surplus == roster.paid_hours - plan.rostered.sum()
    assert read_schedule(plan.to_frame()).units.tolist() == plan.units.tolist()


def test_a_table_of_shifts_reads_as_hours():
    shifts = pd.DataFrame(
        {"start": ["2024-03-10 00:00", "2024-03-10 03:00"], "end": "2024-03-10 05:00", "units": [2, 1]}
    )
    schedule = read_schedule(shifts, NEW_YORK)
    assert schedule.timestamps.hour.tolist() == [0, 1, 3, 4]
    assert schedule.units.tolist() == [2, 2, 3, 3]


def test_rows_in_any_order_and_the_repeated_hour_on_two_rows():
    times = ["2024-11-03 02:00", "2024-11-03 01:00", "2024-11-03 01:00"]
    schedule = read_schedule(pd.DataFrame({"timestamp": times, "units": [1, 4, 4]}), NEW_YORK)
    assert (schedule.hours.tolist(), schedule.units.tolist()) == ([2, 1], [4, 1])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (table_of([1] * 4).drop(index=2), "no row for 2024-01-01 02:00"),
        (table_of([1] * 4).drop(index=2).assign(hours=1), "no row for 2024-01-01 02:00"),
        (table_of([1] * 4, "2024-03-10").drop(index=2), "`tz="),
        (table_of([1] * 2).iloc[[0, 1, 1]], "more than one row"),
        (table_of([1], "2024-01-01 00:30"), "not on the hour"),
        (table_of([1, -1]), "units"),
        (table_of([1, 1.5]), "units"),
        (table_of([1]).rename(columns={"timestamp": "when"}), "timestamp, units"),
        (pd.DataFrame({"start": ["2024-01-02"], "end": ["2024-01-01"], "units": 1}), "does not end after"),
        (table_of([1, 1]).assign(zone=["a", "b"]), "zone a has no row"),
        ([1, 2], "not list"),
    ],
)
def test_tables_that_cannot_be_trusted_are_refused(table, words):
    with pytest.raises(ems.InputError, match=words):
        read_schedule(table)


@pytest.mark.parametrize("seed", range(3))
def test_no_weekly_pattern_as_cheap_has_a_lower_peak(seed):
    times = pd.date_range("2025-06-02", periods=336, freq="h")
    units = np.random.default_rng(seed).poisson(12 + 10 * (times.hour // 8 == 1))
    plan, rules = (
        pd.DataFrame({"timestamp": times, "units": units}),
        {"lengths": [12], "starts": [6, 10, 18, 22]},
    )
    roster = ems.shifts(plan, weekly=True, **rules)
    try:
        fewer = ems.shifts(plan, weekly=True, max_units=roster.units.max() - 1, **rules).paid_hours
    except ems.InputError:
        fewer = np.inf
    assert fewer > roster.paid_hours
