"""The comparison with today's roster and the shifts, against the same steps taken one at a time."""

import re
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
    plans = pages.week(32), ems.staff(forecast, budget=hours), compared.out / "plan.csv"
    _, today, moved, planned, shifts = compared.page.tables["list options"]
    assert [row[4] for row in (today, moved, planned)] == [level(plan, forecast) for plan in plans]
    with pytest.warns(ems.EmsWarning, match="outside the forecast"):
        assert shifts[4] == level(compared.out / "shifts.csv", forecast)
    assert today[1] == moved[1] == f"{hours:,}"
    assert float(moved[4].strip("%")) > float(today[4].strip("%")) + 5
    saved = hours - pd.read_csv(compared.out / "plan.csv")["units"].sum()
    for text in (compared.page.text[: compared.page.text.index("The plan Expect")], compared.result.stderr):
        assert f"gives {today[4]} of calls a unit at once" in text
        assert f"saves {saved:,} unit-hours" in text
        assert "inferred" not in text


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


def test_the_shifts_are_those_of_the_command_and_the_pattern_lists_them(compared, cli):
    flags = "--lengths", "8,12", "--starts", "2,7,19", "--weekly", "--tz", "America/Toronto"
    alone = cli("shifts", compared.out / "plan.csv", *flags)
    assert alone.stdout == (compared.out / "shifts.csv").read_text()
    assert f"take {re.search(r'They take ([0-9,]+)', alone.stderr)[1]} paid hours" in compared.page.text
    shifts = pd.read_csv(compared.out / "shifts.csv", parse_dates=["start", "end"])
    (_, *days), *rows = compared.page.tables["list pattern"]
    pattern = {
        (name, day): int(crews) for name, *row in rows for day, crews in zip(days, row, strict=True) if crews
    }
    for start, end, units in shifts[shifts["start"].dt.day.isin([2, 3, 4, 5, 6, 7])].itertuples(index=False):
        assert pattern[f"{start:%H:%M}, {(end - start).seconds // 3600} hours", f"{start:%a}"] == units
    assert {name[:2] for name, _ in pattern} <= {"02", "07", "19"}


def test_shrinkage_comes_off_both_rosters_and_a_small_fleet_loses_no_run(tmp_path):
    options = {"shrinkage": 0.25, "max_units": 36, "shifts": [13], "starts": [0, 12]}
    with pytest.warns(ems.EmsWarning):
        run = pages.run_with(pages.model(), tmp_path, horizon="2d", current=pages.week(30), **options)
    assert run.comparison.today.unit_hours == 0.75 * 30 * 48
    worked = run.shifts.worked.schedule.units
    assert (worked >= run.plan.units).all()
    assert abs(worked - np.minimum(0.75 * run.roster.units, 36)).max() < 1
    assert "no vehicle" in run.describe()


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (
            {"budget": 1700, "shifts": [12]},
            ["The plan for the budget saves 220 unit-hours", "than the budget allows"],
        ),
        ({"rule": "paper", "min_units": 41}, ["The plan with the lowest cost costs", "spare in no hour"]),
    ],
)
def test_other_aims_are_named(tmp_path, options, phrases):
    run = pages.run_with(pages.model(), tmp_path, horizon="2d", current=pages.week(40), **options)
    assert 0.99 * 1920 <= run.comparison.moved.unit_hours <= 1920
    assert [phrase for phrase in phrases if phrase not in run.describe()] == []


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


def test_a_roster_without_zones_is_compared_as_one_fleet(tmp_path):
    run = pages.run_with(with_zones(), tmp_path, horizon="2d", current=pages.week(30))
    one_fleet = ems.staff(replace(run.forecast, zones={}))
    assert_array_equal(run.comparison.planned.schedule.units, one_fleet.units)
    assert pages.Page(tmp_path).tables["list options"][-1][0] == "This plan as one fleet"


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
