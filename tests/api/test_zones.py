import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_ems as ems
from bayes_ems.api import fitting
from tests import synthetic
from tests.synthetic import quiet_fit

TIMES = synthetic.hours(120)
SHARES = {"<b>North</b>": 0.6, "=1+1": 0.39, "Hamlet": 0.01, "Closed": 0.0}
SPEC = ems.ModelSpec(factors=3, special_dates=())
pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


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


def test_the_total_is_wider_than_independent_zones_would_make_it(model):
    forecast = model.forecast("7d")
    summed = sum(zone.counts for zone in forecast.zones.values())
    assert forecast.counts.mean() == pytest.approx(summed.mean(), rel=0.03)
    assert forecast.counts[:, -24:].sum(axis=1).std() > 1.08 * summed[:, -24:].sum(axis=1).std()
    assert "zone" in forecast.to_frame() and "zone" not in forecast.to_frame(total=True)


def test_new_history_must_have_the_zones(model, calls):
    with pytest.raises(ems.InputError, match="give --zone"):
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


@pytest.mark.slow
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
