import warnings
from types import SimpleNamespace

import pytest

from bayes_ems import EmsWarning
from tests.workflow import pages


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.filterwarnings("ignore:The history covers"))


@pytest.fixture(scope="session")
def ran(cli, tmp_path_factory):
    """The command, from a file to its folder `out`."""
    folder = tmp_path_factory.mktemp("run")
    pages.calls().to_frame().to_csv(folder / "calls.csv", index=False)
    (folder / "spec.toml").write_text(f"factors = {pages.SPEC.factors}")
    (folder / "events.csv").write_text(
        "date,name\n2025-02-01,<i>Fair</i> $x^$ 祭\n2025-03-04,<i>Fair</i> $x^$ 祭\n", "utf-8"
    )
    result = cli(
        *("run", folder / "calls.csv", "--tz", "America/Toronto", "--out", folder / "out"),
        *("--spec", folder / "spec.toml", "--method", "map", "--events", folder / "events.csv"),
        *("--horizon", "14d", "--service-minutes", 45, "--title", "<script>Lakeside</script>"),
    )
    assert result.exit_code == 0, result.stderr
    return SimpleNamespace(out=folder / "out", result=result, page=pages.Page(folder / "out"))


@pytest.fixture(scope="session")
def compared(cli, tmp_path_factory):
    """The command with today's roster and weekly shifts, over a clock change."""
    folder = tmp_path_factory.mktemp("compared")
    pages.calls().to_frame().to_csv(folder / "calls.csv", index=False)
    pages.week(32).to_csv(folder / "today.csv")
    with pages.given(pages.model()):
        result = cli(
            *("run", folder / "calls.csv", "--tz", "America/Toronto", "--out", folder / "out"),
            *("--horizon", "14d", "--current", folder / "today.csv", "--title", "=1+1"),
            *("--shifts", "8,12", "--starts", "2,7,19", "--weekly"),
            *("--unit-hour-cost", "150", "--contract-hours", "40"),
        )
    assert result.exit_code == 0, result.stderr
    return SimpleNamespace(out=folder / "out", result=result, page=pages.Page(folder / "out"))


@pytest.fixture(scope="session")
def zoned(tmp_path_factory):
    out = tmp_path_factory.mktemp("zones")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EmsWarning)
        result = pages.run_with(pages.zoned_model(), out, horizon="3d", max_units=36)
    return SimpleNamespace(out=out, result=result, page=pages.Page(out))
