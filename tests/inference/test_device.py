"""Fits and filters keep to the CPU and to full precision, as far as a machine without a GPU can show."""

import itertools
import re
import threading

import jax
import numpy as np
import pytest
from numpyro.infer import Predictive, log_likelihood

from bayes_ems import runtime
from bayes_ems.inference import filtering, nuts, objective
from tests.synthetic import MONTH_OF_CALLS as CALLS
from tests.synthetic import SMALL, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayes_ems.EmsWarning")


@pytest.fixture
def seen(monkeypatch):
    """For each call of a compiled program: its name, whether a worker made it, and JAX's settings then."""
    calls = set()

    def watch(module, name):
        compiled = getattr(module, name)

        def watched(*arguments):
            settings = jax.config.jax_default_device, jax.config.jax_default_matmul_precision
            calls.add((name, threading.current_thread() is not threading.main_thread(), *settings))
            return compiled(*arguments)

        monkeypatch.setattr(module, name, watched)

    for module, name in ((objective, "_values_and_gradients"), (nuts, "_advance"), (filtering, "_filtered")):
        watch(module, name)
    runtime.prepare()
    return calls


def expected(device):
    places = [("_advance", True), *itertools.product(("_values_and_gradients", "_filtered"), (False, True))]
    return {(*place, device, "highest") for place in places}


@pytest.mark.slow
def test_every_thread_is_told_to_use_the_cpu_at_full_precision(seen):
    with jax.default_matmul_precision("tensorfloat32"):
        quiet_fit(CALLS, SMALL, method="nuts", draws=25).forecast("1h")
    assert seen == expected(jax.devices("cpu")[0])
    assert jax.config.jax_default_device is None


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_the_device_that_the_user_names_reaches_every_thread(seen):
    with jax.default_device(device := jax.devices()[-1]):
        quiet_fit(CALLS, SMALL, method="nuts", draws=25).forecast("1h")
    assert seen == expected(device)


def test_the_simulator_takes_jaxs_own_first_choice(monkeypatch):
    from bayes_ems.simulation import engine

    runtime.prepare()
    preferred = jax.local_devices()[-1]
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: [] if backend else [preferred])
    assert engine.groups(8, 24)[0].devices == (preferred,)


def test_the_public_model_exports_for_cuda_with_every_product_at_full_precision():
    program, draws = quiet_fit(CALLS, SMALL).to_numpyro()
    draws = jax.tree.map(np.float32, draws)

    def work(key, draws):
        slope = jax.grad(lambda draws: log_likelihood(program, draws)["calls"].sum())(draws)
        return slope, Predictive(program, draws)(key, observed=False, horizon="1d")

    text = jax.export.export(jax.jit(work), platforms=["cuda"])(jax.random.key(0), draws).mlir_module()
    products = re.findall(r"dot_general .*", text)
    assert products and all("HIGHEST" in product for product in products)
    assert "callback" not in text
