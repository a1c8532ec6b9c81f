"""The calls of exports that have the steps of their jobs."""

import pandas as pd
import pytest

import bayes_ems as ems
from tests.service.exports import export, steps


@pytest.mark.parametrize(
    "names",
    [
        {"free": "T7", "sent": "T1", "call": "T0", "hospital": "T5"},
        {"call": "Dispatch Request", "sent": "Dispatch", "patient": "Client Engagement"},
        {"call": "Aviso", "sent": "Envío", "scene": "Lugar", "left": "Inicio traslado"},
        {"sent": "Dispatched", "patient": "Care Start", "free": "Cleared"},
    ],
)
def test_the_call_is_the_first_step(names):
    (chosen,) = ems.read_calls(export(**names)).provenance.columns
    assert chosen.time == (names.get("call") or names["sent"],)


def test_rows_of_units_with_no_id_are_doubted():
    times = pd.concat([steps()["call"], steps()["call"][::3]])
    table = pd.DataFrame({"date": times.dt.strftime("%F"), "time": times.dt.strftime("%T")})
    with pytest.warns(ems.EmsWarning, match="a row for each unit sent.*`id='time'`"):
        ems.read_calls(table)
    assert ems.read_calls(table, id="time").counts.sum() == times.nunique()
    assert ems.read_calls(table, id="none").counts.sum() == len(times)


def test_the_id_of_a_status_log_is_found_under_any_name():
    log = export(call="a", sent="b", scene="c", free="d").melt("Incident No").dropna()
    assert (
        ems.read_calls(log.set_axis(["Missione", "Stato", "Ora"], axis=1)).counts.sum()
        == steps()["id"].nunique()
    )
