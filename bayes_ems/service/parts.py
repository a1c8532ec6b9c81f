"""The parts of a `Service` that have fields of their own."""

import math
from typing import NamedTuple

import numpy as np

# Of free units on travel. San Francisco's records show -0.1 to -0.2.
USUAL_EFFECT, USUAL_EFFECT_ERROR = -0.15, 0.06
VARYING = ("travel", "handling", "job")  # What differs from day to day.


class Priority(NamedTuple):
    """A priority's share of the calls, and the length of its jobs as a multiple of the service's."""

    name: str
    share: float
    length: float = 1.0


class ResponseTimes(NamedTuple):
    """A priority's minutes from the call to dispatch, if no unit is waited for, and from there to the scene.

    Each is a mean, or a row of percentiles. With no `priority`, they are for all that are not named.
    """

    priority: str | None = None
    handling: float | tuple[float, ...] = 0.0
    travel: float | tuple[float, ...] = 0.0
    error: float = 0.0


class FreeUnits(NamedTuple):
    """Travel is (free units / `usual`) ** `effect` times its usual length.

    Attributes:
        error: The standard error of `effect`.
        seen: The fewest and most free units of the history. Without it, the other values are assumed.
    """

    usual: float
    effect: float = USUAL_EFFECT
    error: float = USUAL_EFFECT_ERROR
    seen: tuple[float, float] | None = None


class Days(NamedTuple):
    """How days differ. The defaults are round figures near those of San Francisco in 2018.

    Attributes:
        travel: The standard deviations of its log multiple: from one day to the next, and in spells. So are
            `handling` and `job`.
        together: The correlation between any two of the three.
        spell_days: The days over which a spell fades by a factor of e.
        seen: The days of the history, whose own spells leave its means unsure.
    """

    travel: tuple[float, float] = (0.035, 0.03)
    handling: tuple[float, float] = (0.03, 0.05)
    job: tuple[float, float] = (0.015, 0.01)
    together: float = 0.4
    spell_days: float = 16.0
    seen: int | None = None

    @property
    def spreads(self) -> np.ndarray:
        """The whole standard deviation of each of `VARYING`."""
        return np.array([math.hypot(*getattr(self, name)) for name in VARYING])
