"""Hourly ambulance call forecasts with intervals, and the staffing to meet them.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Backtest": "api.backtest",
    "Calls": "calls.grid",
    "EmsWarning": "errors",
    "Forecast": "api.forecast",
    "InputError": "errors",
    "Model": "api.model",
    "ModelSpec": "model.spec",
    "Plan": "api.plan",
    "Roster": "api.roster",
    "Service": "simulation.service",
    "Simulation": "api.simulation",
    "backtest": "api.backtest",
    "example_calls": "api.example",
    "fit": "api.fitting",
    "load": "api.model",
    "paper_study": "api.paper",
    "read_calls": "calls.reader",
    "run": "api.run",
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
