"""Every form of roster gives the same units in the same hours."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayes_ems as ems
from bayes_ems.schedules.reader import read_roster, units_on_duty

TIMES = pd.date_range("2025-06-04", periods=240, freq="h", unit="us")
DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
WEEK = np.arange(168).reshape(7, 24) % 31
UNITS = WEEK[TIMES.day_of_week, TIMES.hour]
GRID = pd.DataFrame(WEEK, pd.Index(DAYS, name="day"))
LONG = pd.DataFrame({"Weekday": np.repeat(DAYS, 24), "Hour": np.tile(range(24), 7), "Units": WEEK.ravel()})
FORMS = {
    "hours": pd.DataFrame({"timestamp": TIMES, "units": UNITS}),
    "shifts": pd.DataFrame({"start": TIMES, "end": TIMES + pd.Timedelta(hours=1), "units": UNITS}),
    "week": LONG.sample(frac=1, random_state=0).reset_index(drop=True),
    "week by the clock": LONG.assign(
        Hour=LONG["Hour"].map("{:02}:00".format), Weekday=LONG["Weekday"].str[:3]
    ),
    "grid": GRID.reset_index(),
    "grid from 1": GRID.rename(columns=lambda hour: hour + 1).reset_index(),
    "grid from 07:00": GRID[np.roll(range(24), -7)].rename(columns="{:02}:00".format).reset_index(),
    "grid with totals": GRID.rename(columns="h{}".format).assign(Total=WEEK.sum(axis=1)).reset_index(),
    "grid on its side": GRID.T.rename_axis("hour").reset_index(),
}


@pytest.mark.parametrize("kind", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form(form, kind, tmp_path):
    roster, path = FORMS[form], tmp_path / f"roster.{kind}"
    if kind != "frame":
        (roster.to_csv if kind == "csv" else roster.to_excel)(path, index=False)
    assert_array_equal(units_on_duty(roster if kind == "frame" else path, TIMES, None), UNITS)


def test_a_grid_with_an_empty_corner_or_no_header_and_no_last_newline(tmp_path):
    for header in (True, False):
        (tmp_path / "grid.csv").write_text(GRID.rename_axis(None).to_csv(header=header).strip())
        assert_array_equal(units_on_duty(tmp_path / "grid.csv", TIMES, None), UNITS)


@pytest.mark.parametrize(
    ("roster", "message"),
    [
        (LONG[1:].reset_index(drop=True), "no figure for Mon 00:00"),
        (pd.concat([LONG, LONG[30:31]], ignore_index=True), "more than one figure for Tue 06:00"),
        (LONG.assign(Weekday=np.repeat(range(7), 24)), "Name the days"),
        (LONG.assign(Units=LONG["Units"] + 0.5), "'0.5' for Mon 00:00"),
        (LONG.assign(Hour="noonish"), "'noonish' where an hour"),
        (LONG[:0], "not a roster"),
        (GRID.drop(columns=5), "23 hours"),
        (pd.DataFrame(WEEK), "with the days named"),
    ],
)
def test_bad_weeks_are_refused(roster, message):
    with pytest.raises(ems.InputError, match=message):
        units_on_duty(roster, TIMES, None)


def test_the_table_of_jobs_has_the_rosters_units_where_it_has_any():
    export = ems.example_export(start="2025-06-03", days=3)
    units = ems.read_jobs(export, on_duty=FORMS["hours"]).to_frame()["units"]
    assert units[:24].isna().all()
    assert units[24:].tolist() == UNITS[:48].tolist()
    with pytest.raises(ems.InputError, match="none of the hours"):
        ems.read_jobs(export, on_duty=FORMS["hours"][100:])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_simulated_alike(form):
    calls = ems.example_calls(start=TIMES[0], days=10)
    hourly, other = (ems.simulate(FORMS[name], calls, replications=2).to_frame() for name in ("hours", form))
    assert_array_equal(other["units"], UNITS)
    pd.testing.assert_frame_equal(hourly, other)


@pytest.mark.parametrize(("start", "hours"), [("2025-03-09", 23), ("2025-11-02", 25)])
def test_a_standing_week_follows_the_clocks(start, hours):
    result = ems.simulate(LONG.assign(Units=40), ems.example_calls(start=start, days=1), replications=2)
    assert result.summary().loc["unit_hours", "estimate"] == 40 * hours


@pytest.mark.parametrize("form", ["week", "grid", "grid on its side"])
def test_a_week_for_each_zone(form):
    table = pd.concat([FORMS[form].assign(Zone=zone) for zone in ("North", "=1", "Total")], ignore_index=True)
    table = pd.concat([table, pd.DataFrame({table.columns[0]: ["Total"]})], ignore_index=True)
    schedule = read_roster(table, None).over(TIMES, None)
    assert list(schedule.zones) == ["North", "=1"]
    assert_array_equal(schedule.zones["=1"].units, UNITS)
    assert_array_equal(schedule.units, 2 * UNITS)


def test_the_week_is_found_among_a_workbooks_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "roster.xlsx") as book:
        pd.DataFrame({"station": ["A", "B"], "crews": [4, 5]}).to_excel(book, sheet_name="Crews", index=False)
        GRID.to_excel(book, sheet_name="Week")
    assert_array_equal(units_on_duty(tmp_path / "roster.xlsx", TIMES, None), UNITS)


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
@pytest.mark.parametrize(("flags", "days"), [([], 28), (["--horizon", "2d"], 2)])
def test_the_command_works_a_week_from_the_end_of_the_models_calls(cli, steady, tmp_path, flags, days):
    steady.save(tmp_path / "model.nc")
    GRID.to_csv(tmp_path / "week.csv")
    result = cli(
        "simulate", tmp_path / "week.csv", "--model", tmp_path / "model.nc", "--replications", 2, *flags
    )
    table = pd.read_csv(io.StringIO(result.stdout), parse_dates=["timestamp"])
    times = pd.date_range(steady.history.end, periods=24 * days, freq="h")
    assert table["timestamp"].tolist() == times.tolist()
    assert_array_equal(table["units"], WEEK[times.day_of_week, times.hour])


def test_the_table_of_jobs_by_hour_is_a_plan_through_an_outage(tmp_path):
    rows = ["00:00,1,4,2.5,7", "01:00,1,,,", "02:00,1,3,2.1,6", "03:00,1,3,2.1,"]
    path = tmp_path / "hours.csv"
    path.write_text("timestamp,hours,calls,busy,units\n" + "".join(f"2024-03-04 {row}\n" for row in rows[:3]))
    assert read_roster(path, None).units.tolist() == [7, 7, 6]
    path.write_text(f"{path.read_text()}2024-03-04 {rows[3]}\n")
    with pytest.raises(ems.InputError, match="'units' has nothing"):
        read_roster(path, None)
