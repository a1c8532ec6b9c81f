"""`Forecast`: joint sample paths of rates and counts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_ems import arguments
from bayes_ems.calendar import TimeLike
from bayes_ems.calls.closures import closed_at
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.errors import InputError
from bayes_ems.forecasting import summaries
from bayes_ems.forecasting.forecast_paths import ForecastPaths, expected_calls
from bayes_ems.forecasting.given_paths import given_paths
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.wording import as_html, plural, span, with_notes
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(ForecastPaths):
    """Joint sample paths over consecutive wall-clock hours, or over whole days if `daily`.

    Attributes:
        timestamps: The start of each hour. An hour that the clocks skip is absent.
        hours: Each hour's elapsed length: 2 for the hour that the clocks repeat.
        rates: Calls per elapsed hour, paths x hours, with any overdispersion multiplier.
        counts: Calls, paths x hours, drawn from Poisson(`rates` x `hours`). Daily totals that have been
            steadier than that are drawn from a binomial with the same mean.
        lead_in: Calls in each of the 24 hours before the first, paths x 24, oldest first. They are the
            recorded counts where there are any, and simulated otherwise.
        history: The calls that the forecast follows on from, with their time zone.
        holidays: The names of the holidays and events in the history and the forecast, by day.
        notes: Cautions in plain words, to be shown wherever these results are.
        zones: Each zone's part of the same paths. The object itself is the whole service.
        closed: Whether the service is closed in each hour, so that it needs no units. None is never.
    """

    zones: Mapping[str, "Forecast"] = field(default_factory=dict)

    @classmethod
    def from_paths(
        cls,
        history: Calls,
        rates: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        start: TimeLike | None = None,
        seed: int = DEFAULT_SEED,
    ) -> "Forecast":
        """A forecast from a model of your own, to summarise, staff and simulate like any other.

        Args:
            history: The calls that the paths follow on from.
            rates: Calls per elapsed hour, paths x hours, with no column for an hour that the clocks skip.
            counts: The calls drawn at those rates. Give them if they fed your later rates; otherwise they
                are drawn here, with `seed`.
            start: The first hour; by default the one after the history.
        """
        if not isinstance(history, Calls):
            raise InputError(f"history is a {type(history).__name__}. Give Calls, from `read_calls`.")
        paths = given_paths(history, rates, counts, start, arguments.seed(seed))
        times = paths.timestamps
        closed = closed_at(history.closed, times) & ~paths.rates.any(axis=0)
        return cls(*paths, history=history.between(until=times[0]), closed=closed)

    def to_frame(
        self, by: str = "hour", quantiles: Iterable[float] = summaries.QUANTILES, *, total: bool = False
    ) -> pd.DataFrame:
        """The mean and quantiles of the calls in each "hour", "day", "week" or "month", or in "total".

        Totals come from summed paths. Weeks are seven days from the forecast's first day, months are the
        calendar's, and `hours` shows where a period is partial. With zones, `total=True` gives the whole
        service in place of the zones. A `daily` forecast has days for "hour".
        """
        levels = summaries.quantile_names(quantiles)
        if self.zones and not total:
            return stack_zones(
                {name: zone.to_frame(by, levels.values()) for name, zone in self.zones.items()}
            )
        starts = summaries.period_starts(self.timestamps, by)
        totals = self.counts if by == "hour" else np.add.reduceat(self.counts, starts, axis=1)
        blocks = np.array_split(totals.T, -(-len(starts) // 1024))
        values = np.concatenate([summaries.quantiles(block, levels.values()) for block in blocks])
        columns = {
            "timestamp": self.timestamps[starts],
            "hours": np.add.reduceat(self.hours, starts),
            "mean": np.add.reduceat(expected_calls(self), starts),
        }
        return pd.DataFrame(columns | dict(zip(levels, values.T.astype(np.int64), strict=True)))

    def plot(self, by: str = "hour") -> "Figure":
        """A fan chart of the calls in each period of `to_frame`, joined to the recent history."""
        from bayes_ems.report import forecast_charts, style

        by = "day" if self.daily and by == "hour" else by
        return style.drawn(
            forecast_charts.forecast, self.to_frame(by, total=True), self.history, self.holidays, by
        )

    def describe(self, *, notes: bool = True) -> str:
        """The forecast in plain words, and then any `notes`."""
        low, high = summaries.quantiles(self.counts.sum(axis=1), (0.05, 0.95))
        lines = [f"Expect {self._expected():,.0f} calls from {self._span()} (90% range {low:,} to {high:,})."]
        days = self.to_frame("day", (0.05, 0.95), total=True)
        if len(days) > 1:
            day = days.loc[days["mean"].idxmax()]
            name = self.holidays.get(day["timestamp"].normalize())
            lines.append(
                f"The busiest day should be {day['timestamp']:%A %Y-%m-%d}{f' ({name})' if name else ''}, "
                f"with {day['mean']:,.0f} calls ({day['q05']:,} to {day['q95']:,})."
            )
        return with_notes(lines, self.notes if notes else ())

    def _expected(self) -> float:
        return float(self.rates.mean(axis=0, dtype=float) @ self.hours)

    def _span(self) -> str:
        return span(self.timestamps[0], self.timestamps[-1] + slots_of(self.history).step)

    def __repr__(self) -> str:
        zones = f", {plural(len(self.zones), 'zone')}" if self.zones else ""
        paths = plural(len(self.rates), "path")
        return f"<Forecast: {self._expected():,.0f} calls, {self._span()}, {paths}{zones}>"

    def _repr_html_(self) -> str:
        return as_html("Forecast", self.describe())
