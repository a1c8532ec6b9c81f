"""plan.xlsx, against the tables written beside it."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayes_ems.tables.writing import write_table
from bayes_ems.workflow.publish import workbook
from tests.workflow import pages


def book(folder):
    return pd.read_excel(folder / "plan.xlsx", None, engine="calamine")


def test_the_sheets_hold_the_tables_as_dates_and_numbers(compared, ran):
    sheets = book(compared.out)
    assert list(sheets) == [
        "summary",
        "roster",
        "changes",
        "today",
        "week",
        "plan",
        "shifts",
        "forecast by day",
        "forecast by hour",
    ]
    assert list(book(ran.out)) == [
        name for name in sheets if name not in ("roster", "changes", "today", "shifts")
    ]
    for sheet, name in {"plan": "plan", "forecast by hour": "forecast", "shifts": "shifts"}.items():
        table = pd.read_csv(compared.out / f"{name}.csv", parse_dates=[0, 1] if name == "shifts" else [0])
        pd.testing.assert_frame_equal(sheets[sheet][table.columns], table, check_dtype=False)
    days = sheets["forecast by hour"].resample("D", on="timestamp")["mean"].sum()
    assert_allclose(sheets["forecast by day"]["mean"], days, rtol=1e-6)
    summary = sheets["summary"].dropna().set_index("item")["value"]
    assert list(summary.index[:2]) == ["Service", "The roster"]
    with zipfile.ZipFile(compared.out / "plan.xlsx") as parts:
        assert b"week!$" in parts.read("xl/charts/chart1.xml")
    assert summary["From"] == datetime.datetime(2025, 3, 2)
    assert summary["Unit-hours"] == sheets["plan"]["units"].sum()
    assert summary["Paid hours of the shifts"] == sheets["shifts"]["paid_hours"].sum()


def test_the_week_has_each_hours_demand_and_units(compared):
    sheets = book(compared.out)
    week, plan = sheets["week"].set_index(["weekday", "hour"]), sheets["plan"]
    times = plan["timestamp"].dt
    hours = plan.join(sheets["forecast by hour"]["q95"]).groupby([times.strftime("%a"), times.hour])
    assert len(week) == 168
    assert_allclose(week["expected_calls"], hours["expected_calls"].mean()[week.index], rtol=1e-6)
    assert_allclose(week["units"], hours["units"].max()[week.index])
    assert_allclose(week["q95"], hours["q95"].mean()[week.index], atol=2)
    assert (week["today_spare"] == 32 - week["units"]).all()


def test_headers_are_frozen_and_text_stays_text(compared, zoned, tmp_path):
    assert book(compared.out)["summary"]["value"][0] == "=1+1"
    assert set(book(zoned.out)["plan"]["zone"]) == set(book(zoned.out)["zones"]["zone"]) == set(pages.ZONES)
    with zipfile.ZipFile(compared.out / "plan.xlsx") as parts:
        for name in filter(lambda name: "worksheets/sheet" in name, parts.namelist()):
            assert b'state="frozen"' in parts.read(name)
            assert b"<f>" not in parts.read(name)
    texts = ["<r>a & b</r>", "{=A1}", "http://example.org", "007"]
    write_table(pd.DataFrame({"zone": texts}), tmp_path / "t.xlsx")
    assert pd.read_excel(tmp_path / "t.xlsx", engine="calamine", dtype=str)["zone"].tolist() == texts


def test_many_zones_give_the_whole_service_and_say_so(zoned, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ZONE_ROWS", 100)
    sheets = workbook.sheets(zoned.result)
    assert sheets["plan"].frame["units"].tolist() == zoned.result.plan.units.tolist()
    assert len(sheets["forecast by hour"].frame) == 72
    assert "Zones" in set(sheets["summary"].frame["item"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
def test_a_plan_of_more_than_three_months_has_a_table_by_month(tmp_path):
    run = pages.run_with(pages.model(), tmp_path, horizon="93d")
    months, rows = book(tmp_path)["months"], pages.Page(tmp_path).tables["list months"][1:]
    plan = run.plan.to_frame().resample("MS", on="timestamp")
    assert [row[0] for row in rows] == ["March 2025 in part", "April 2025", "May 2025", "June 2025 in part"]
    assert [row[3] for row in rows] == [f"{hours:,}" for hours in plan["units"].sum()]
    assert_allclose(months["mean"], plan["expected_calls"].sum(), rtol=1e-6)
    april = run.forecast.counts[:, run.forecast.timestamps.month == 4].sum(axis=1)
    assert months["q95"][1] == np.quantile(april, 0.95, method="inverted_cdf")


def test_a_short_plan_has_no_table_by_month(ran):
    assert "list months" not in ran.page.tables
