import warnings

import holidays
import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.design import events
from tests import synthetic

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")

YEAR = pd.date_range("2026-01-01", "2026-12-31")


def table_for(region, days=YEAR):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = events.calendar_events(ems.ModelSpec(holidays=region), days)
    return table, [(one.category, str(one.message)) for one in caught]


def calls_with(start, days, raised, factor):
    times = pd.date_range(start, periods=24 * days, freq="h")
    return synthetic.poisson_calls(times, np.where(raised(times), 20.0 * factor, 20.0))


def test_no_holiday_anywhere_is_renamed_by_year_or_comes_every_week():
    for country in holidays.list_supported_countries(include_aliases=False):
        rows = events._public_holidays(country, range(2027, 2028), range(2027, 2028), ())
        names = pd.Series([name for _, name in rows if name not in events.SHARED], dtype="str")
        assert not names.str.contains("estimat|substituted from").any(), country
        assert not (names.value_counts() > 40).any(), country


@pytest.mark.slow
def test_next_years_eid_has_the_shape_that_was_learnt():
    table, _ = table_for("PK")
    eid = table.date[table.name == "Eid al-Fitr"]
    calls = calls_with("2026-02-01", 90, lambda times: times.normalize().isin(eid), 1.5)
    model = ems.fit(calls, ems.ModelSpec(holidays="PK"), method="map")
    days = model.forecast("28d", start="2027-03-01", paths=200).to_frame("day").set_index("timestamp")["mean"]
    assert days.index.isin(eid).sum() == 3
    assert days[days.index.isin(eid)].mean() / days.median() == pytest.approx(1.5, abs=0.15)


@pytest.mark.parametrize(("past", "coming"), [("Eid", "Eid (estimated)"), ("Eid (estimated)", "Eid")])
def test_an_older_model_gives_coming_holidays_their_learnt_names(past, coming):
    calendar = events.event_table([("2026-03-21", past), ("2027-01-01", coming), ("2027-03-10", coming)])
    own = events.event_table([("2026-05-01", "Fair"), ("2027-05-01", "Fair (estimated)")])
    table = events.with_own_events(calendar, own)
    renamed = events.with_learnt_names(table, events.shaped_names(table, YEAR), YEAR[-1])
    assert list(events.labels(renamed).values()) == [past, "Fair", coming, past, "Fair (estimated)"]


@pytest.mark.slow
def test_new_year_keeps_its_shape_beside_many_events():
    calls = calls_with("2025-11-01", 150, lambda times: (times.day_of_year == 1) & (times.hour < 4), 3)
    own = pd.DataFrame(
        {"date": pd.date_range("2026-01-10", periods=64), "name": [f"Act {n:02}" for n in range(64)]}
    )
    own.loc[64] = pd.Timestamp("2026-06-01"), "Act 63"
    with pytest.warns(
        ems.EmsWarning, match="Only 60 of your 64 event names.* Act 59, Act 60, Act 61, Act 62"
    ):
        model = ems.fit(calls, method="map", events=own)
    night = model.forecast("4h", start="2027-01-01", paths=200).counts.mean()
    usual = model.forecast("4h", start="2027-01-08", paths=200).counts.mean()
    assert night / usual == pytest.approx(3, abs=0.6)


@pytest.mark.parametrize(
    ("country", "example"), [("GB", "Easter Monday"), ("CA", "Thanksgiving"), ("IN", "IN-")]
)
def test_a_country_whose_regions_matter_gets_advice_and_no_other_warning(country, example):
    ((category, message),) = table_for(country)[1]
    assert category is ems.EmsWarning and example in message and f"`holidays='{country}-" in message


@pytest.mark.parametrize("region", ["GB-ENG", "IN-MH", "IE", "US", "SE"])
def test_other_places_get_no_warning(region):
    assert table_for(region)[1] == []


def test_years_for_which_holidays_are_missing_are_warned_of_once():
    ((category, message),) = table_for("IN-MH", pd.date_range("1995-01-01", "1997-01-01"))[1]
    assert category is ems.EmsWarning and "are missing" in message
