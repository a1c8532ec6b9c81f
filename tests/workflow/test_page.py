"""What report.html says, against the tables written beside it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bayes_ems import EmsWarning
from bayes_ems.inference.diagnostics import Convergence
from bayes_ems.report import formats
from bayes_ems.workflow.checks.reading_check import doubts_of
from bayes_ems.workflow.publish.sections import report_content
from tests.workflow import pages


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", parse_dates=["timestamp"], index_col="timestamp")


def test_the_answer_comes_first_and_matches_the_tables(ran):
    plan, simulation = table(ran.out, "plan"), table(ran.out, "simulation")
    opening = ran.page.text[: ran.page.text.index("The hardest days")]
    assert f"about {table(ran.out, 'forecast')['mean'].sum():,.0f} calls" in opening
    assert f"{plan['units'] @ plan['hours']:,.0f} unit-hours" in opening
    assert f"{simulation['served_in_time'].sum() / simulation['calls'].sum():.1%} of calls" in opening
    assert "45 minutes" in opening
    assert "less than a year" in opening


def test_the_hardest_days_match_the_plan(ran):
    days = table(ran.out, "plan").resample("D")
    hardest = days["expected_calls"].sum().nlargest(5)
    for row, (day, calls) in zip(ran.page.tables["list days"][1:], hardest.items(), strict=True):
        assert row[0].startswith(f"{day:%A} {day.day} March 2025")
        assert [row[1], *row[-2:]] == [
            f"{calls:.0f}",
            str(days["units"].sum()[day]),
            str(days["units"].max()[day]),
        ]


def test_the_usual_week_matches_the_plan(ran):
    units, rows = table(ran.out, "plan")["units"], ran.page.tables["week"][1:]
    assert [row[0] for row in rows] == ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    for name, *cells in rows:
        day = units[units.index.strftime("%a") == name]
        assert cells == [str(day[day.index.hour == hour].max()) for hour in range(24)]  # The higher of two.


def test_the_weeks_held_back_are_the_last_four(ran):
    assert f"and {pages.calls().counts[-28:].sum():,} came" in ran.page.text
    assert "14 days at a time" in ran.page.text
    assert "moving average? Yes." in ran.page.text


def test_the_page_needs_nothing_else(ran):
    links = [
        value
        for _, found in ran.page.tags
        for key, value in found.items()
        if key in ("src", "srcset", "href")
    ]
    assert len(links) > 10
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "url(" not in ran.page.text
    assert all(found["alt"] for tag, found in ran.page.tags if tag == "img")


def test_names_stay_text(ran, zoned):
    assert "<script>Lakeside</script>" in ran.page.text
    assert "<i>Fair</i> $x^$ 祭 (Tue 4 Mar)" in ran.page.text
    assert not {"script", "i"} & {tag for tag, _ in ran.page.tags}
    assert {row[0].removesuffix(" Fleet too small") for row in zoned.page.tables["list zones"][1:]} == set(
        pages.ZONES
    )


def test_each_zone_has_its_own_totals_and_a_short_fleet_is_named(zoned):
    plan = table(zoned.out, "plan")
    for name, calls, _, unit_hours, peak, *_ in zoned.page.tables["list zones"][1:]:
        own = plan[plan["zone"].str.lstrip("'") == name.removesuffix(" Fleet too small")]
        assert [calls, unit_hours, peak] == [
            f"{own['expected_calls'].sum():,.0f}",
            f"{own['units'].sum():,}",
            "36",
        ]
    hours = plan.index[plan["fleet_short"]].nunique()
    assert f"too small for the target of 90% in {hours} of 72 hours" in zoned.page.text


def test_the_same_run_gives_the_same_page(zoned):
    assert report_content.html(zoned.result) == (zoned.out / "report.html").read_text(encoding="utf-8")


def test_an_unconverged_fit_is_flagged_at_the_top_even_for_one_hour_in_the_past(tmp_path):
    model = pages.model()
    model = replace(model, _posterior=replace(model._posterior, convergence=Convergence(1.3, 20, 4)))
    with pytest.warns(EmsWarning, match="has not converged"):
        result = pages.run_with(model, tmp_path, horizon="1h", start="2025-02-20 13:00")
    opening, rest = pages.Page(tmp_path).text.split("Calls to expect")
    for text in (opening, result.describe()):
        assert "has not converged (R-hat 1.300" in text
        assert "has seen some of the calls that it forecasts" in text
    assert "Did the fit converge? No." in rest


@pytest.mark.parametrize(
    ("options", "phrase"),
    [({"penalty": 0}, "falls short of the target of 90%"), ({"budget": 0.5}, "Then 0.0% of calls")],
)
def test_a_starved_plan_says_so(tmp_path, options, phrase):
    pages.run_with(pages.model(), tmp_path, horizon="6h", min_units=0, **options)
    text = pages.Page(tmp_path).text
    assert phrase in text
    assert not re.search(r"\b(nan|inf)\b", text)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2025-03-02", "2025-03-03", "2 March 2025"),
        ("2025-03-02", "2025-04-01", "2 March to 31 March 2025"),
        ("2025-12-20", "2026-01-03", "20 December 2025 to 2 January 2026"),
        ("2025-03-02 13:00", "2025-03-03", "2 March 2025, 13:00, to 3 March 2025, 00:00"),
    ],
)
def test_periods_name_their_last_day(start, end, expected):
    assert formats.period(pd.Timestamp(start), pd.Timestamp(end)) == expected


def test_a_doubted_reading_opens_the_summary_and_the_report(tmp_path):
    model = pages.model()
    calls = model.history
    upside_down = replace(calls, counts=np.roll(calls.counts, 12, axis=1))
    result = pages.run_with(replace(model, history=upside_down), tmp_path, horizon="1d")
    (doubt,) = doubts_of(upside_down)
    assert result.describe().startswith(f"Take care\n  {doubt.finding}")
    opening, rest = pages.Page(tmp_path).text.split("Calls to expect")
    assert doubt.finding in opening
    assert "Was the file read rightly? Perhaps not." in rest
