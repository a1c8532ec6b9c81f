"""Tables with hours as columns, tables that disagree, and two more code pages."""

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.tables import limits
from tests.calls.samples import call_times, hourly

COUNTS = hourly()


def by_day():
    table = pd.DataFrame(COUNTS.to_numpy().reshape(-1, 24), columns=list(map(str, range(24))))
    return table.assign(date=COUNTS.index[::24].strftime("%F"))


def test_a_time_beside_the_hours_of_each_day_is_passed_over():
    written = [f"{day % 24:02}:{day % 60:02}" for day in range(len(by_day()))]
    assert ems.read_calls(by_day().assign(time=written)).counts.ravel().tolist() == COUNTS.tolist()


def test_calls_with_numbered_columns_are_still_calls():
    times = pd.DatetimeIndex(call_times(COUNTS))
    scores = pd.DataFrame(np.random.default_rng(0).integers(5, size=(len(times), 24))).rename(columns=str)
    calls = ems.read_calls(scores.assign(date=times.strftime("%F"), time=times.strftime("%T")))
    assert calls.counts.sum() == len(times)


@pytest.mark.parametrize("table", [by_day, lambda: COUNTS])
def test_more_counts_than_memory_holds_are_refused(table, monkeypatch):
    monkeypatch.setattr(limits, "held_rows", lambda: 100)
    with pytest.raises(ems.InputError, match="more than 100 counts"):
        ems.read_calls(table())


def test_the_two_tables_that_clash_are_named():
    with pytest.raises(ems.InputError, match=r"^Series 2 and Series 3 give"):
        ems.read_calls([COUNTS[:72], COUNTS[72:144], COUNTS[96:168] + 1])


@pytest.mark.parametrize(
    ("encoding", "zones"),
    [
        ("iso8859-2", ["Śródmieście", "Łódź", "Wrocław", "Dąbrowa Górnicza"]),
        ("iso8859-2", ["Žižkov", "Vršovice", "Smíchov", "Břevnov"]),
        ("iso8859-5", ["Центральный", "Северный", "Заречье", "Ленинский"]),
    ],
)
def test_iso_code_pages_are_recognised(encoding, zones, tmp_path):
    times = call_times(COUNTS)
    table = pd.DataFrame({"time": times, "zone": np.resize(zones, len(times))})
    table.to_csv(tmp_path / "calls.csv", index=False, encoding=encoding)
    assert sorted(ems.read_calls(tmp_path / "calls.csv", zone="zone").zones) == sorted(zones)
