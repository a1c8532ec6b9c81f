"""Paths from a user's own model, checked and placed on the clock."""

from typing import Any

import numpy as np

from bayes_ems.calendar import TimeLike
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.errors import InputError
from bayes_ems.forecasting.horizon import Paths, forecast_hours, recent_calls

_HIGHEST = 1e9
_SPARE_HOURS = 12  # More than the clocks skip in the longest forecast.


def given_paths(history: Calls, rates: Any, counts: Any, start: TimeLike | None, seed: int) -> Paths:
    rates = _checked("rates", rates)
    paths, length = rates.shape
    slots = slots_of(history)
    every = slots.times(forecast_hours(history, length * slots.step, start)[0], length + _SPARE_HOURS)
    clock = slots.clock_hours(every)
    times, hours = every[clock > 0][:length], clock[clock > 0][:length]
    counts = (
        np.random.default_rng(seed).poisson(rates * hours) if counts is None else _checked("counts", counts)
    )
    if counts.shape != rates.shape or (counts % 1).any():
        raise InputError(f"counts must be whole numbers in the shape of rates, {rates.shape}.")
    lead_in = np.tile(recent_calls(history, times[0]), (paths, 1))
    return Paths(times, hours, rates.astype(np.float32), counts.astype(np.int32), lead_in)


def _checked(name: str, given: Any) -> np.ndarray:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Give one of paths x hours.") from None
    if values.ndim != 2 or not values.size:
        raise InputError(f"{name} has the shape {values.shape}. Give paths x hours, with any chains joined.")
    if len(wrong := np.argwhere(~((values >= 0) & (values <= _HIGHEST)))):
        path, hour = wrong[0]
        raise InputError(
            f"{name} is {values[path, hour]:g} in path {path}, hour {hour}. Give numbers from 0 to a billion."
        )
    return values
