"""Every verb checks its arguments in the same way."""

import dataclasses
import inspect

import numpy as np
import pytest

import bayes_ems as ems
from bayes_ems.staffing.settings import StaffingSettings
from tests.staffing.cases import forecast_of


@pytest.fixture(scope="module")
def verbs(steady, tmp_path_factory):
    calls, forecast = steady.history, forecast_of(3)
    return {
        "example_calls": lambda seed: ems.example_calls(days=2, seed=seed),
        "fit": lambda seed: ems.fit(calls, method="map", seed=seed),
        "forecast": lambda seed: steady.forecast("2h", seed=seed),
        "to_arviz": lambda seed: steady.to_arviz(seed=seed),
        "backtest": lambda seed: ems.backtest(calls, test_from="2024-01-10", seed=seed),
        "staff": lambda seed: ems.staff(forecast, seed=seed),
        "simulate": lambda seed: ems.simulate(ems.staff(forecast), forecast, seed=seed),
        "run": lambda seed: ems.run(calls, tmp_path_factory.mktemp("out"), seed=seed),
        "paper_study": lambda seed: ems.paper_study(seed=seed),
    }


@pytest.mark.parametrize("seed", [-1, 0.5, "3", True, None])
def test_a_bad_seed_gets_one_message_everywhere(verbs, seed):
    for verb in verbs.values():
        with pytest.raises(ems.InputError) as caught:
            verb(seed)
        assert str(caught.value) == f"`seed=` is {seed!r}. Give a whole number of at least 0."


@pytest.mark.parametrize("seed", [np.int64(7), 7.0])
def test_a_whole_number_of_any_type_is_that_number(steady, seed):
    np.testing.assert_array_equal(
        steady.forecast("2h", seed=seed).counts, steady.forecast("2h", seed=7).counts
    )


@pytest.mark.parametrize("front", [ems.staff, ems.run])
def test_every_front_offers_each_staffing_setting_with_its_default(front):
    offered = inspect.signature(front).parameters
    for field in dataclasses.fields(StaffingSettings):
        assert offered[field.name].default == field.default
