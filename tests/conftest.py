import gc
import os
from pathlib import Path

import jax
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
    *("service.parts", "service.service", "service.settings", "service.standards"),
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

gc.set_threshold(200_000, 30, 100)  # As in the command, and for the same reason.

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


# Under `--dist loadfile`, these files go to one worker, so that each run that they share is made once.
SHARING_RUNS = tuple(
    f"tests/workflow/test_{name}.py" for name in ("browser", "page", "run", "settings", "today", "workbook")
)
# These start first, or a worker would end the suite alone. Neighbours compile different programs.
LONGEST = (
    *SHARING_RUNS,
    "tests/app/test_browser.py",
    "tests/inference/test_program.py",
    "tests/test_docs.py",
    "tests/test_notebooks.py",
    "tests/staffing/test_shift_search.py",
    "tests/inference/test_nuts.py",
    "tests/staffing/test_standards.py",
    "tests/study/test_study.py",
    "tests/app/test_steps.py",
    "tests/model/test_default_model.py",
    "tests/model/test_trend.py",
    "tests/api/test_zones.py",
    "tests/workflow/test_standards_run.py",
    "tests/inference/test_map.py",
    "tests/test_released.py",
)


def file_of(test):
    return test.partition("::")[0]


def pytest_collection_modifyitems(items):
    places = {file: place for place, file in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(file_of(item.nodeid), len(places)))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadFileScheduling

    class SharingRuns(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return "runs" if file_of(nodeid) in SHARING_RUNS else file_of(nodeid)

    config.option.loadscopereorder = False  # It would start with the files that have the most tests.
    return SharingRuns(config, log) if config.option.dist == "loadfile" else None


@pytest.fixture
def unoptimised():
    """Quicker compilation and slower programs, for a test whose programs are its own and hardly run."""
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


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
