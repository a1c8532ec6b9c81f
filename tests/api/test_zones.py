import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.api import fitting
from bayes_ems.evaluation.backtest import rolling_forecasts
from tests import synthetic
from tests.synthetic import quiet_fit

TIMES = synthetic.hours(120)
SHARES = {"<b>North</b>": 0.6, "=1+1": 0.39, "Hamlet": 0.01, "Closed": 0.0}
SPEC = ems.ModelSpec(factors=3, special_dates=())
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")]


@pytest.fixture(scope="module")
def calls():
    """Zones that surge together from day to day."""
    rng = np.random.default_rng(0)
    rate = synthetic.smooth_rate(TIMES) * np.repeat(rng.gamma(100, 0.01, 120), 24)
    zones = {name: synthetic.as_calls(TIMES, rng.poisson(share * rate)) for name, share in SHARES.items()}
    return synthetic.as_calls(TIMES, sum(zone.counts for zone in zones.values()), zones=zones)


@pytest.fixture(scope="module")
def model(calls):
    return quiet_fit(calls, SPEC)


def assert_same_zones(one, other):
    assert list(one.zones) == list(other.zones)
    pd.testing.assert_frame_equal(one.fitted(), other.fitted(), check_exact=True)


def test_a_failed_zone_is_reported_and_the_rest_survive_saving(model, tmp_path):
    model.save(tmp_path / "zones.nc")
    loaded = ems.load(tmp_path / "zones.nc")
    assert list(loaded.zones) == list(SHARES)[:3]
    assert any("Closed could not be fitted" in note and "no calls" in note for note in loaded.notes)
    assert_same_zones(loaded, model)


def test_a_small_zone_borrows_its_shape_from_the_whole(model, calls):
    truth = SHARES["Hamlet"] * synthetic.smooth_rate(TIMES)
    pooled, alone = model.zones["Hamlet"], quiet_fit(calls.zones["Hamlet"], SPEC)
    errors = [np.std(np.log(each.fitted().mu / truth)) for each in (pooled, alone)]
    assert errors[0] < 0.8 * errors[1]


def test_zones_add_up_to_the_whole_services_own_paths(model):
    options = {"horizon": "7d", "start": TIMES[-1] + pd.Timedelta(hours=30), "paths": 500}
    forecast, alone = model.forecast(**options), replace(model, zones={}).forecast(**options)
    zones = forecast.zones.values()
    np.testing.assert_array_equal(forecast.counts, alone.counts)
    np.testing.assert_array_equal(sum(zone.counts for zone in zones), forecast.counts)
    np.testing.assert_array_equal(sum(zone.lead_in for zone in zones), forecast.lead_in)
    np.testing.assert_allclose(sum(zone.rates for zone in zones), forecast.rates, rtol=1e-5)
    assert "zone" in forecast.to_frame() and "zone" not in forecast.to_frame(total=True)
    days = [zone.counts[:, -24:].sum(axis=1) for zone in zones]
    assert np.corrcoef(days)[0, 1] > 0.3  # The truth is 0.7, of which the filters have learnt a part.
    for name, zone in forecast.zones.items():
        assert zone.counts.sum() / forecast.counts.sum() == pytest.approx(SHARES[name], rel=0.15)
        noise = zone.counts - zone.rates
        assert (noise**2).mean() == pytest.approx(zone.rates.mean(), rel=0.04)


def changed(calls, name, factor=1, recorded=True, days=2, whole_recorded=True):
    """With one zone's last days multiplied, or unrecorded."""
    zone, last = calls.zones[name], (np.arange(120) >= 120 - days)[:, None]
    zone = replace(
        zone, counts=zone.counts * np.where(last, factor, 1), exposure=zone.exposure * (recorded | ~last)
    )
    zones = {**calls.zones, name: zone}
    counts = sum(zone.counts for zone in zones.values())
    return replace(calls, counts=counts, exposure=calls.exposure * (whole_recorded | ~last), zones=zones)


def expected(model, history, **options):
    forecast = model.forecast("12h", history=history, paths=400, **options)
    return forecast, {name: zone.rates.mean() for name, zone in forecast.zones.items()}


def test_a_zone_sees_what_the_others_have_just_seen_even_while_one_has_a_gap(model, calls):
    surge = changed(calls, "<b>North</b>", factor=2)
    with_gap = changed(surge, "=1+1", recorded=False, days=3, whole_recorded=False)
    usual, *after = (expected(model, history, start=calls.end)[1] for history in (calls, surge, with_gap))
    for name in ("=1+1", "Hamlet"):
        assert all(each[name] > 1.05 * usual[name] for each in after)


def test_a_zone_that_has_closed_gets_nothing_and_takes_nothing_from_the_rest(model, calls):
    forecast, rates = expected(model, changed(calls, "=1+1", recorded=False, days=30))
    assert rates["=1+1"] == 0 and any("taken as closed" in note for note in forecast.notes)
    assert rates["<b>North</b>"] == pytest.approx(expected(model, calls)[1]["<b>North</b>"], rel=0.1)
    np.testing.assert_array_equal(sum(zone.counts for zone in forecast.zones.values()), forecast.counts)
    assert not ems.staff(forecast).zones["=1+1"].units.any()


def test_the_calls_of_a_zone_without_a_model_stay_in_the_total_alone(model):
    fewer = replace(model, zones={name: zone for name, zone in model.zones.items() if name != "=1+1"})
    forecast, rates = expected(fewer, None)
    assert rates["<b>North</b>"] / forecast.rates.mean() == pytest.approx(0.6, abs=0.03)
    assert any("zones that have no model" in note for note in forecast.notes)


def test_a_backtest_of_zones_scores_what_forecast_gives_and_sees_no_later_calls(model, calls):
    origins = pd.DatetimeIndex([TIMES[-61], TIMES[-50]])
    zones = {name: zone._posterior for name, zone in model.zones.items()}
    later = changed(calls, "=1+1", factor=3)
    rows = rolling_forecasts(model._posterior, later, origins, 48, "hour", 300, 0, zones)
    rows = rows[(rows.origin == origins[0]) & (rows.model == "bayes-ems")]
    direct = model.forecast("48h", start=origins[0], paths=300).to_frame()
    np.testing.assert_array_equal(rows[["zone", "q05", "q50", "q95"]], direct[["zone", "q05", "q50", "q95"]])


def test_a_replication_meets_the_same_path_in_every_zone(model):
    forecast = model.forecast("2d", paths=60)
    met = ems.simulate(ems.staff(forecast), forecast, replications=20).by_replication()["calls"]
    np.testing.assert_array_equal(met, forecast.counts[::3].sum(axis=1))


def test_new_history_must_have_the_zones(model, calls):
    with pytest.raises(ems.InputError, match="give `zone="):
        model.update(replace(calls, zones={}))


def test_an_interrupted_command_resumes_where_it_stopped(model, calls, cli, tmp_path, monkeypatch):
    calls.to_frame().to_parquet(tmp_path / "calls.parquet")
    (tmp_path / "spec.toml").write_text("factors = 3\nspecial_dates = []\n")
    fitted, real = [], fitting.estimate

    def interrupt_the_third(*arguments, **options):
        fitted.append(arguments[1].counts.sum())
        if len(fitted) == 3:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(fitting, "estimate", interrupt_the_third)
    words = [
        "fit",
        tmp_path / "calls.parquet",
        "--zone",
        "zone",
        "--method",
        "map",
        "--spec",
        tmp_path / "spec.toml",
    ]
    assert cli(*words, "--out", tmp_path / "model.nc").exit_code == 130
    assert cli(*words, "--out", tmp_path / "model.nc").exit_code == 0
    assert len(fitted) == 5 and len(set(fitted)) == 4
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calls.parquet", "model.nc", "spec.toml"]
    for name, zone in ems.load(tmp_path / "model.nc").zones.items():
        pd.testing.assert_frame_equal(zone.summary(), model.zones[name].summary(), check_exact=True)


def test_a_cluster_gives_the_same_results_though_a_worker_is_lost(model, calls):
    from distributed import Client, LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        lost, finished = [], threading.Event()

        def kill_a_busy_worker():
            while not lost and not finished.wait(0.05):
                busy = [address for address, tasks in client.processing().items() if tasks]
                for nanny in cluster.workers.values():
                    if nanny.worker_address in busy[:1]:
                        lost.append(nanny.worker_address)
                        client.sync(nanny.process.process.kill)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        try:
            remote = quiet_fit(calls, SPEC, scheduler=cluster.scheduler_address)
        finally:
            finished.set()
            killer.join()
        assert lost and lost[0] not in client.scheduler_info()["workers"]
        assert_same_zones(remote, model)

        options = {"test_from": "2023-04-15", "refit": "8d", "every": "2d", "method": "map", "paths": 50}
        here, there = (
            ems.backtest(calls.zones["=1+1"], SPEC, scheduler=address, **options).to_frame()
            for address in (None, cluster.scheduler_address)
        )
        pd.testing.assert_frame_equal(here, there, check_exact=True)
