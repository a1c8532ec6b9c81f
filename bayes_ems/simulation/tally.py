"""What the simulated calls add up to: by replication, and by hour, with Monte Carlo error."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Real

from bayes_ems.simulation.responses import ResponseTally


class Tally(NamedTuple):
    """A group of replications, hour by hour. Calls count in the hour that they arrive. Times are in hours.

    Attributes:
        busy: Time on jobs of the units on duty.
        overtime: Time on jobs of the crews beyond the hour's units.
        left_waiting: Calls still in the queue when the plan, or a run of recorded hours, ends.
    """

    calls: Float[np.ndarray, "hours replications"]
    at_once: Float[np.ndarray, "hours replications"]
    in_time: Float[np.ndarray, "hours replications"]
    wait: Float[np.ndarray, "hours replications"]
    busy: Float[np.ndarray, "hours replications"]
    overtime: Float[np.ndarray, "hours replications"]
    unit_hours: Real[np.ndarray, " hours"]
    left_waiting: Float[np.ndarray, " replications"]
    responses: ResponseTally | None = None


class Totals(NamedTuple):
    """`Tally` summed over the hours, for each replication.

    Attributes:
        shortfall: In the hours that miss the target, the calls short of it: theta y - n.
        late: In those hours, all the calls not served in time: y - n.
    """

    calls: Float[np.ndarray, " replications"]
    at_once: Float[np.ndarray, " replications"]
    in_time: Float[np.ndarray, " replications"]
    wait: Float[np.ndarray, " replications"]
    busy: Float[np.ndarray, " replications"]
    overtime: Float[np.ndarray, " replications"]
    unit_hours: Float[np.ndarray, " replications"]
    left_waiting: Float[np.ndarray, " replications"]
    shortfall: Float[np.ndarray, " replications"]
    late: Float[np.ndarray, " replications"]

    def mean_wait_minutes(self) -> float:
        return float(60 * self.wait.sum() / max(self.calls.sum(), 1))

    def cost(self, penalty: int | float, on: str = "shortfall") -> Float[np.ndarray, " replications"]:
        """The paper's C, in unit-hours, with the penalty q on the `shortfall` or on `all` late calls."""
        return self.unit_hours + penalty * {"shortfall": self.shortfall, "all": self.late}[on]


def add_up(tally: Tally, target: float) -> Totals:
    short = target * tally.calls.astype(float) - tally.in_time
    missed = short > 1e-9  # 0.7 x 10 rounds up, yet 7 calls of 10 meet that target.
    hourly = tally._asdict() | {
        "unit_hours": np.broadcast_to(tally.unit_hours[:, None], short.shape),
        "left_waiting": tally.left_waiting[None],
        "shortfall": short * missed,
        "late": (tally.calls - tally.in_time) * missed,
    }
    return Totals(**{name: hourly[name].sum(axis=0, dtype=float) for name in Totals._fields})


class RunningSums:
    """Running sums over groups of replications. Its size does not grow with hours x replications.

    Attributes:
        hourly: The `moments` of each hourly measure.
    """

    def __init__(self) -> None:
        self.hourly: dict[str, np.ndarray] = {}
        self.responses: ResponseTally | None = None
        self._parts: list[Totals] = []

    def add(self, tally: Tally, totals: Totals) -> None:
        one = np.ones(1)
        ratios = {
            "calls": (tally.calls, one),
            "served_in_time": (tally.in_time, one),
            "mean_wait_minutes": (60 * tally.wait, tally.calls),
            "utilisation": (tally.busy, tally.unit_hours[:, None]),
            "service_level": (tally.in_time, tally.calls),
            "served_at_once": (tally.at_once, one),
            "overtime_hours": (tally.overtime, one),
            "busy": (tally.busy + tally.overtime, one),
        }
        self.hourly = {name: moments(*parts) + self.hourly.get(name, 0) for name, parts in ratios.items()}
        self._parts.append(totals)
        if tally.responses:
            self.responses = self.responses.then(tally.responses) if self.responses else tally.responses

    def totals(self) -> Totals:
        return joined(self._parts)


def joined(parts: list[Totals]) -> Totals:
    return Totals(*map(np.concatenate, zip(*parts, strict=True)))


def moments(
    top: Real[np.ndarray, "*shape n"], bottom: Real[np.ndarray, "..."]
) -> Float[np.ndarray, "6 *shape"]:
    """The sums over replications that `ratio` needs. Those of several groups add up."""
    x, y = np.broadcast_arrays(top.astype(float), bottom.astype(float))
    products = (np.einsum("...n,...n->...", a, b) for a, b in ((x, x), (x, y), (y, y)))
    return np.stack([np.full(x.shape[:-1], x.shape[-1]), x.sum(axis=-1), y.sum(axis=-1), *products])


def ratio(sums: Float[np.ndarray, "6 *shape"]) -> Float[np.ndarray, "2 *shape"]:
    """The ratio of two means and its standard error, by the delta method. NaN where either is undefined."""
    n, x, y, xx, xy, yy = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.where(y > 0, x / y, np.nan)
        scatter = xx - 2 * value * xy + value**2 * yy
        scatter = np.where(scatter < 1e-12 * xx, 0, scatter)  # What is left of a constant is rounding.
        return np.stack([value, np.sqrt(scatter * n / (n - 1)) / y])
