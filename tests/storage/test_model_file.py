import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpyro import handlers
from numpyro.infer import log_likelihood

import bayes_ems as ems

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def saved(steady, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.nc"
    steady.save(path)
    return path


def test_a_saved_model_forecasts_the_same_and_opens_in_arviz(steady, saved):
    loaded = ems.load(saved)
    assert loaded.spec == steady.spec and loaded.describe() == steady.describe()
    np.testing.assert_array_equal(loaded.forecast("3d").counts, steady.forecast("3d").counts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    idata = arviz.from_netcdf(str(saved))
    assert float(idata.posterior["alpha"].mean()) == steady.summary().estimate["alpha"]
    assert "lp" in idata.sample_stats


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
def test_a_file_of_format_1_opens_whole():
    """The fixture is synthetic. The table beside it was written with it, so a change of meaning shows."""
    model = ems.load(FIXTURES / "model-format-1.nc")
    assert (model.method, model.tz, model.spec.holidays) == ("nuts", "America/Toronto", "CA-ON")
    assert list(model.zones) == ["East", "West"]
    expected = pd.read_csv(FIXTURES / "model-format-1.csv", parse_dates=["timestamp"])
    found = expected[["zone", "timestamp"]].merge(model.fitted())
    np.testing.assert_allclose(found[["mu", "eta", "lambda"]], expected[["mu", "eta", "lambda"]], rtol=1e-5)
    forecast = model.forecast("2d", paths=200)
    assert forecast.counts.mean() == pytest.approx(model.history.counts.mean(), rel=0.2)


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
@pytest.mark.usefixtures("unoptimised")
def test_a_file_of_format_1_gives_its_numpyro_model_and_saves_anew(tmp_path):
    old = ems.load(FIXTURES / "model-format-1.nc")
    old.save(tmp_path / "model.nc")
    pd.testing.assert_frame_equal(ems.load(tmp_path / "model.nc").fitted(), old.fitted())
    assert "use backtest" in old.forecast("1h", start=old.history.end - pd.Timedelta(days=1)).notes[-1]
    zone = old.zones["West"]
    program, draws = zone.to_numpyro()
    recorded = zone.history.exposure.ravel() > 0
    ours = np.concatenate(zone.to_arviz(log_likelihood=True).log_likelihood["calls"].to_numpy())
    apart = np.abs(log_likelihood(program, draws)["calls"][:, recorded] - ours)
    # In a few draws the level catches up on other days than the one set that the model holds fixed.
    assert np.quantile(apart, 0.75) < 1e-4 and apart.max() < 0.05


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
def test_a_file_of_format_2_opens_whole():
    """Synthetic too. West works by day only, and the last three days, tripled, came by `update`."""
    model = ems.load(FIXTURES / "model-format-2.nc")
    assert (model.spec.growth_prior, model.spec.covariate_priors) == ((0.03, 0.05), (("heat", 0, 0.01),))
    assert "smoothness" in model.to_arviz().posterior
    expected = pd.read_csv(FIXTURES / "model-format-2.csv", parse_dates=["timestamp"])
    found, rates = (
        expected[["zone", "timestamp"]].merge(model.fitted()),
        ["mu", "eta", "lambda", "mu_calendar"],
    )
    np.testing.assert_allclose(found[rates], expected[rates], rtol=1e-5)
    forecast = model.forecast("1d", start="2024-11-12", paths=20)
    assert np.flatnonzero(~forecast.zones["West"].closed).tolist() == list(range(8, 20))
    notes = " ".join(forecast.notes)
    assert "times the calls of the model's last weeks" in notes and "use backtest" not in notes


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.usefixtures("unoptimised")
@pytest.mark.slow
def test_a_model_from_before_the_trend_stays_without_one(version, tmp_path):
    ems.load(FIXTURES / f"model-format-{version}.nc").save(tmp_path / "model.nc")
    model = ems.load(tmp_path / "model.nc")
    assert model.spec.level and not model.spec.trend
    sites = handlers.trace(handlers.seed(model.to_numpyro()[0], 0)).get_trace()
    assert "level_drift" in sites and "trend_drift" not in sites


def test_a_file_of_format_3_opens_whole():
    """Synthetic too. Calls rise by 40% after four weeks, so the level and then the trend catch up."""
    model = ems.load(FIXTURES / "model-format-3.nc")
    assert model.spec.trend
    expected = pd.read_csv(FIXTURES / "model-format-3.csv", parse_dates=["timestamp"])
    pd.testing.assert_frame_equal(
        expected[["zone", "timestamp"]].merge(model.fitted())[expected.columns], expected, check_dtype=False
    )


@pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")
def test_a_file_of_format_4_opens_whole():
    """Synthetic daily totals, which rise by 30% on a known date."""
    model = ems.load(FIXTURES / "model-format-4.nc")
    assert model.history.daily and "change 2023-02-06" in model.summary().index
    assert model.forecast("7d", paths=200).to_frame()["mean"].to_numpy() == pytest.approx([130] * 7, rel=0.08)
    expected = pd.read_csv(FIXTURES / "model-format-4.csv", parse_dates=["timestamp"])
    pd.testing.assert_frame_equal(
        expected[["timestamp"]].merge(model.fitted())[expected.columns], expected, check_dtype=False
    )


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


def altered(path):
    with h5py.File(path, "r+") as file:
        file["posterior/alpha"][0, 0] = 0.5


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (newer, "Upgrade bayes-ems"),
        (altered, "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "is damaged"),
        (lambda path: path.write_text("timestamp,calls\n"), "not a bayes-ems model file"),
        (lambda path: path.write_text(""), "not a bayes-ems model file"),
        (Path.unlink, "no model file"),
    ],
)
def test_a_bad_file_gets_one_message_and_no_output(saved, cli, tmp_path, harm, message):
    path = Path(shutil.copy(saved, tmp_path / "model.nc"))
    harm(path)
    done = cli("forecast", path, "--out", tmp_path / "forecast.csv")
    assert done.exit_code == 2 and message in done.stderr and str(path) in done.stderr
    assert not (tmp_path / "forecast.csv").exists()
