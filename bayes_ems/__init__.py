"""Hourly ambulance call forecasts with intervals, and the staffing to meet them.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_ems.version import __version__ as __version__

if TYPE_CHECKING:  # For editors and type checkers, which cannot follow `__getattr__`.
    from bayes_ems.api.backtest import Backtest as Backtest
    from bayes_ems.api.backtest import backtest as backtest
    from bayes_ems.api.example import example_calls as example_calls
    from bayes_ems.api.example_export import example_export as example_export
    from bayes_ems.api.fitting import fit as fit
    from bayes_ems.api.forecast import Forecast as Forecast
    from bayes_ems.api.jobs import Jobs as Jobs
    from bayes_ems.api.jobs import read_jobs as read_jobs
    from bayes_ems.api.model import Model as Model
    from bayes_ems.api.model import load as load
    from bayes_ems.api.numpyro_model import numpyro_model as numpyro_model
    from bayes_ems.api.plan import Plan as Plan
    from bayes_ems.api.plan import staff as staff
    from bayes_ems.api.roster import Roster as Roster
    from bayes_ems.api.roster import shifts as shifts
    from bayes_ems.api.simulation import Simulation as Simulation
    from bayes_ems.api.simulation import simulate as simulate
    from bayes_ems.calls.grid import Calls as Calls
    from bayes_ems.calls.reader import read_calls as read_calls
    from bayes_ems.errors import EmsWarning as EmsWarning
    from bayes_ems.errors import InputError as InputError
    from bayes_ems.model.spec import ModelSpec as ModelSpec
    from bayes_ems.service.service import Service as Service
    from bayes_ems.study.study import paper_study as paper_study
    from bayes_ems.workflow.run import run as run

_HOMES = {
    "Backtest": "api.backtest",
    "Calls": "calls.grid",
    "EmsWarning": "errors",
    "Forecast": "api.forecast",
    "InputError": "errors",
    "Jobs": "api.jobs",
    "Model": "api.model",
    "ModelSpec": "model.spec",
    "Plan": "api.plan",
    "Roster": "api.roster",
    "Service": "service.service",
    "Simulation": "api.simulation",
    "backtest": "api.backtest",
    "example_calls": "api.example",
    "example_export": "api.example_export",
    "fit": "api.fitting",
    "load": "api.model",
    "numpyro_model": "api.numpyro_model",
    "paper_study": "study.study",
    "read_calls": "calls.reader",
    "read_jobs": "api.jobs",
    "run": "workflow.run",
    "shifts": "api.roster",
    "simulate": "api.simulation",
    "staff": "api.plan",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
