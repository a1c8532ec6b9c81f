import os
from pathlib import Path

import pytest
from hypothesis import settings
from jaxtyping import install_import_hook

import bayes_ems
from bayes_ems import runtime

# The axis names in the kernels' annotations are enforced here, and cost users nothing.
KERNELS = ("model", "design", "inference", "forecasting", "service", "schedules", "simulation", "staffing")
# These take users' arguments as they come, and check and convert them.
FRONTS = {
    *("model.spec", "design.inputs", "inference.settings", "schedules.reader", "simulation.settings"),
    *("service.service", "service.settings", "service.standards"),
    *("staffing.settings", "staffing.aims.registry", "staffing.allowed_shifts"),
}
PACKAGE = Path(bayes_ems.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    for folder in KERNELS
    for path in (PACKAGE / folder).rglob("[!_]*.py")
}
install_import_hook([f"bayes_ems.{module}" for module in MODULES - FRONTS], "beartype.beartype")

runtime.prepare()  # Before any test starts JAX, which fixes its number of devices.

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real data, with hourly/, exports/ and reference/ in it."""
    if not os.environ.get("BAYES_EMS_DATA"):
        pytest.skip("needs real data: set BAYES_EMS_DATA to its folder")
    return Path(os.environ["BAYES_EMS_DATA"]).resolve()


@pytest.fixture(scope="session")
def cli():
    """Run a command in this process. The result has `exit_code`, `stdout` and `stderr`."""
    from typer.testing import CliRunner

    from bayes_ems.cli.commands import build

    app = build()
    return lambda *words: CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture(scope="session")
def steady():
    """The default model, by MAP, of a synthetic Poisson service with about 20 calls an hour."""
    from tests import synthetic

    times = synthetic.hours()
    return synthetic.quiet_fit(synthetic.poisson_calls(times, synthetic.smooth_rate(times)))
