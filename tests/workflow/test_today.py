"""The comparison with today's roster and the shifts, against the same steps taken one at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayes_ems as ems
from bayes_ems.report.usual_week import heaviest_stretch
from tests.workflow import pages


def level(plan, forecast):
    return f"{ems.simulate(plan, forecast).summary()['estimate']['service_level']:.1%}"


def with_zones(names=pages.ZONES):
    model = pages.zoned_model(names)
    return replace(model, history=replace(model.history, zones=dict.fromkeys(pages.ZONES, model.history)))


def roster_by_zone(names):
    return pd.concat(pages.week(20 + 10 * place).assign(zone=name) for place, name in enumerate(names))


def test_each_row_is_what_staff_and_simulate_give(compared):
    forecast, hours = pages.model().forecast("14d", paths=2000), 32 * 335
    plans = pages.week(32), ems.staff(forecast, budget=hours), compared.out / "plan.csv", ems.staff(forecast)
    _, *rows = compared.page.tables["list options"]
    assert [row[4] for row in rows] == [level(plan, forecast) for plan in plans]
    today, moved, planned, _ = rows
    with pytest.warns(ems.EmsWarning, match="outside the forecast"):
        assert planned[4] == level(compared.out / "shifts.csv", forecast)
    assert today[1] == moved[1] == f"{hours:,}"
    assert float(moved[4].strip("%")) > float(today[4].strip("%")) + 5


def test_the_answer_comes_first_and_is_about_the_plan_that_was_written(compared):
    plan = pd.read_csv(compared.out / "plan.csv")
    paid, today = int(plan["units"].sum()), 32 * 335
    assert next(attributes["id"] for tag, attributes in compared.page.tags if tag == "section") == "roster"
    for text in (compared.page.text[: compared.page.text.index("Crews that start")], compared.result.stderr):
        assert f"That takes {paid:,} paid hours, {plan['units'].max()} vehicles at the peak" in text
        assert f"{abs(paid - today):,} {'more ' * (paid > today)}paid hours" in text
        assert "inferred" not in text
    beside = {heading: figures for heading, *figures in compared.page.tables["list beside"]}
    assert beside["Cost"] == [f"{150 * paid:,}", f"{150 * today:,}"]
    assert beside["Staff, whole-time equivalents"][1] == f"{32 * 168 * 2 / 40:.0f}"
    assert compared.result.stderr[compared.result.stderr.index("The roster for") :].count("\n") < 24


def test_a_suggested_change_gives_what_the_roster_with_that_change_gives(tmp_path):
    rows = [("Mon-Sun", "07:00", "19:00", 22), ("Mon-Sun", "19:00", "07:00", 40)]
    today = pd.DataFrame(rows, columns=["days", "start", "end", "units"])
    run = pages.run_with(pages.model(), tmp_path, horizon="2d", current=today, shifts=[12], starts=[7, 19])
    best = run.comparison.suggestions[0]
    assert (best.change, best.paid_hours) == ("Start one 12-hour 19:00 shift at 07:00 every day", 0)
    changed = level(today.assign(units=[23, 39]), run.forecast)
    assert changed > level(today, run.forecast)
    assert pages.Page(tmp_path).tables["list changes"][1][:3] == [best.change, "0", changed]


def test_the_short_and_spare_hours_match_the_plan(compared):
    plan = pd.read_csv(compared.out / "plan.csv", parse_dates=["timestamp"])
    spare = 32 - plan.groupby([plan["timestamp"].dt.day_of_week, plan["timestamp"].dt.hour])["units"].max()
    shown = [
        int(cell.replace("\N{MINUS SIGN}", "-"))
        for row in compared.page.tables["week gaps"][1:]
        for cell in row[1:]
    ]
    assert shown == spare.tolist()
    assert f"short in {(spare < 0).sum()} of 168 hours, by up to {-spare.min()} units" in compared.page.text
    assert f"spare in {(spare > 0).sum()} of 168 hours" in compared.page.text


def test_the_shifts_cover_the_hourly_plan_and_the_pattern_lists_them(compared):
    forecast = pages.model().forecast("14d", paths=2000)
    hourly, units = ems.staff(forecast), pd.read_csv(compared.out / "plan.csv")["units"]
    cheapest = ems.shifts(hourly, lengths=[8, 12], starts=[2, 7, 19], weekly=True)
    assert (units >= hourly.units).all()
    assert units.sum() <= 1.01 * cheapest.units.sum()
    again = ems.simulate(compared.out / "roster.csv", forecast, replications=2).to_frame()
    assert_array_equal(again["units"], units)
    shifts = pd.read_csv(compared.out / "shifts.csv", parse_dates=["start", "end"])
    (_, *days), *rows = compared.page.tables["list pattern"]
    pattern = {
        (name, day): int(crews) for name, *row in rows for day, crews in zip(days, row, strict=True) if crews
    }
    for start, end, units in shifts[shifts["start"].dt.day.isin([2, 3, 4, 5, 6, 7])].itertuples(index=False):
        name = f"{start:%H:%M} to {end:%H:%M} {(end - start).seconds // 3600} h"
        assert pattern[name, f"{start:%a}"] == units
    assert {name[:2] for name, _ in pattern} <= {"02", "07", "19"}


def test_shrinkage_comes_off_both_rosters_and_a_small_fleet_loses_no_run(tmp_path):
    options = {"shrinkage": 0.25, "max_units": 36, "shifts": [13], "starts": [0, 12]}
    with pytest.warns(ems.EmsWarning):
        run = pages.run_with(pages.model(), tmp_path, horizon="2d", current=pages.week(30), **options)
    assert run.comparison.today.unit_hours == 0.75 * 30 * 48
    assert_array_equal(run.shifts.worked.schedule.units, run.plan.units)
    assert abs(run.plan.units - np.minimum(0.75 * run.roster.units, 36)).max() < 1
    assert "A fleet of 36 (`max_units=`) is too small" in run.describe()
    assert (run.resources.vehicles, run.comparison.resources.vehicles) == (36, 22)


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({"budget": 1700}, ["The plan for the budget saves 220 unit-hours"]),
        ({"rule": "paper", "min_units": 41}, ["The plan with the lowest cost costs", "spare in no hour"]),
    ],
)
def test_other_aims_are_named(tmp_path, options, phrases):
    run = pages.run_with(pages.model(), tmp_path, horizon="2d", current=pages.week(40), **options)
    assert 0.99 * 1920 <= run.comparison.moved.unit_hours <= 1920
    assert [phrase for phrase in phrases if phrase not in run.describe()] == []


@pytest.mark.slow
def test_zones_are_compared_one_by_one_without_any_that_failed(tmp_path):
    fitted = pages.ZONES[:2]
    run = pages.run_with(
        with_zones(fitted), tmp_path, horizon="2d", current=roster_by_zone(pages.ZONES), shifts=[12]
    )
    assert list(run.comparison.moved.schedule.zones) == list(run.roster.zones) == list(fitted)
    assert run.comparison.today.unit_hours == 50 * 48
    lacking = run.plan.zones[fitted[0]].units.sum() - 20 * 48
    assert f"Zones short of unit-hours: {fitted[0]} ({lacking:,})" in pages.Page(tmp_path).text
    assert pd.read_excel(tmp_path / "plan.xlsx", "zones", engine="calamine")["today_hours"].tolist() == [
        960,
        1440,
    ]


@pytest.mark.slow
def test_a_roster_without_zones_is_compared_as_one_fleet(tmp_path):
    run = pages.run_with(with_zones(), tmp_path, horizon="2d", current=pages.week(30))
    one_fleet = ems.staff(replace(run.forecast, zones={}))
    assert_array_equal(run.comparison.one_fleet.schedule.units, one_fleet.units)
    more = pd.read_csv(tmp_path / "plan.csv")["units"].sum() - 30 * 48
    assert f"costs {more:,} more unit-hours" in run.describe()
    assert pages.Page(tmp_path).tables["list options"][-1][0] == "As one fleet, by the hour"


def test_zones_that_differ_are_refused(tmp_path):
    with pytest.raises(ems.InputError, match="do not share these zones: =1"):
        pages.run_with(with_zones(), tmp_path, current=roster_by_zone(pages.ZONES[::2]))


def test_todays_roster_is_never_overwritten(tmp_path):
    (tmp_path / "shifts.csv").write_text("kept")
    with pytest.raises(ems.InputError, match="overwrite an input"):
        ems.run(pages.calls(), tmp_path, current=tmp_path / "shifts.csv", shifts=[8])


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ({10: 3, 11: 3, 40: 4}, "Mon 10:00 to 12:00"),
        ({166: 2, 167: 2, 0: 2, 50: 3, 1: -1}, "Sun 22:00 to Mon 01:00"),
    ],
)
def test_the_heaviest_stretch(units, expected):
    assert heaviest_stretch(pd.Series(units)) == expected
