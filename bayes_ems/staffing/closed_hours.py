"""The hours in which a service that closes may have units."""

import numpy as np

from bayes_ems.forecasting.forecast_paths import ForecastPaths
from bayes_ems.service.service import Service


def staffed_hours(fleet: ForecastPaths, service: Service) -> np.ndarray:
    """The open hours, and any after closing in which calls may still be waiting their turn."""
    if fleet.closed is None:
        return np.ones(len(fleet.hours), bool)
    lingering = np.ones(1 + round(service.within / 60))
    return np.convolve(~fleet.closed, lingering)[: len(fleet.hours)] > 0
