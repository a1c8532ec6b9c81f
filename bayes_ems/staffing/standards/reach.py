"""Whether any number of units could meet the standards, or travel alone rules them out."""

import math

import numpy as np
from jaxtyping import Float

from bayes_ems.errors import InputError
from bayes_ems.findings import setting
from bayes_ems.service.response import ResponseModel, covered
from bayes_ems.service.service import Service
from bayes_ems.service.standards import Standard
from bayes_ems.staffing.settings import StaffingSettings
from bayes_ems.staffing.standards.stationary import response_draws
from bayes_ems.wording import quoted


def check_reachable(
    service: Service, settings: StaffingSettings, calls_by_hour: Float[np.ndarray, " 24"]
) -> None:
    """Refuse standards that fail with units to spare. A budget buys what it can, so only its floors count."""
    model = ResponseModel.of(service)
    shortest = model.travel_multiple(np.array(model.most_free))
    minutes = response_draws(model, settings.clock, shortest * model.by_hour)
    slowest_hour = np.eye(len(calls_by_hour))[(model.by_hour * (calls_by_hour > 0)).argmax()]
    asked = [(standard, calls_by_hour, "") for standard in settings.standards if settings.budget is None]
    asked += [(floor, slowest_hour, f" at {slowest_hour.argmax():02}:00") for floor in settings.floors]
    ruled_out = []
    for standard, by_hour, when in asked:
        weights = np.outer(covered(standard, model.names) * model.shares, by_hour)[..., None]
        if weights.any() and (best := _best(standard, minutes, np.broadcast_to(weights, minutes.shape))):
            text = f"No number of units meets {quoted(standard)}{when}: {best}."
            ruled_out.append(("floors" if when else "standards", text))
    if ruled_out:
        parts = "Handling and travel" if settings.clock == "received" else "Travel"
        raise InputError(
            f"{' '.join(text for _, text in ruled_out)} {parts} alone take too long, even with "
            f"{model.most_free:,.0f} units free for every call. The last points before the best take very "
            f"many units, so ask for somewhat less with {setting(ruled_out[0][0])}, or give `budget=` to see "
            "what so many unit-hours buy."
        )


def _best(standard: Standard, minutes: np.ndarray, weights: np.ndarray) -> str | None:
    """The best that can be reached, in words, if that misses the standard."""
    late, mean = (
        float(np.average(values, weights=weights)) for values in (minutes > standard.limit, minutes)
    )
    if standard.constraint_ratio(late, mean) <= 1:
        return None
    if standard.share is None:
        return f"the best that can be reached is a mean of {math.ceil(10 * mean) / 10:g} minutes"
    needed = np.quantile(minutes, standard.share, weights=weights, method="inverted_cdf")
    return (
        f"the best that can be reached is {math.floor(1000 * (1 - late)) / 10:g}% in {standard.minutes} "
        f"minutes, or {100 * standard.share:.4g}% in {math.ceil(10 * needed) / 10:g}"
    )
