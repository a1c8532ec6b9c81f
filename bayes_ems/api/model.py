"""`Model`: a fit together with the history that it remembers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_ems import arguments
from bayes_ems.api.forecast import Forecast
from bayes_ems.calendar import DurationLike, TimeLike
from bayes_ems.calls.closures import closed_at
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.reader import read_calls
from bayes_ems.design.changes import Changes, coming_changes
from bayes_ems.design.events import labels
from bayes_ems.design.inputs import TableLike, read_covariates, read_events
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.forecasting import components
from bayes_ems.forecasting.far_ahead import far_ahead_cautions
from bayes_ems.forecasting.history import fitted_rates, in_the_same_slots, spliced
from bayes_ems.forecasting.history_cautions import anniversaries, contradictions, recent_shock
from bayes_ems.forecasting.horizon import Paths, affordable_paths, forecast_hours, paths_ahead
from bayes_ems.forecasting.zone_shares import zone_shares
from bayes_ems.inference.posterior import Fit, Fits, Posterior
from bayes_ems.listener import warn_of
from bayes_ems.model.spec import ModelSpec
from bayes_ems.report import model_text
from bayes_ems.report.model_text import MAP_NOTE
from bayes_ems.runtime import DEFAULT_SEED
from bayes_ems.wording import as_html, listed, plural, stamp, with_notes
from bayes_ems.zones import stack_zones

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fitted call model, from `fit` or `load`.

    Attributes:
        history: The calls that forecasts follow on from.
        zones: Each zone's model. The object itself is the whole service.
    """

    _posterior: Posterior
    history: Calls
    zones: Mapping[str, "Model"] = field(default_factory=dict)
    _failures: Mapping[str, str] = field(default_factory=dict)
    _doubts: tuple[str, ...] = ()

    @property
    def spec(self) -> ModelSpec:
        """The switches that it was fitted with."""
        return self._posterior.design.spec

    @property
    def method(self) -> str:
        """How it was fitted: "nuts" or "map"."""
        return self._posterior.method

    @property
    def tz(self) -> str | None:
        """The name of the time zone, if known."""
        return self.history.tz

    @property
    def converged(self) -> bool:
        """Whether the fit converged, and that of every zone too."""
        return self._posterior.converged and all(zone.converged for zone in self.zones.values())

    @property
    def diagnostics(self) -> dict[str, float]:
        """Under NUTS, the worst `rhat` and bulk `ess` of the parameters and log mu, and `divergences`."""
        return self._posterior.convergence._asdict() if self._posterior.convergence else {}

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions in plain words, to be shown wherever this model's results are."""
        return (
            *self._cautions,
            *model_text.learnt_changes(self._posterior),
            *[MAP_NOTE] * (self.method == "map"),
        )

    def update(
        self,
        history: Calls | None = None,
        *,
        events: TableLike | None = None,
        covariates: TableLike | None = None,
    ) -> "Model":
        """A model with the same parameters that has taken in newer calls, events or covariates.

        `history` replaces the remembered calls from its first hour on. Earlier ones still set the level
        that it starts from, so the last few weeks are enough. Where the two disagree, the model says so.
        """
        if history is not None and not isinstance(history, Calls):
            history = read_calls(history, tz=self.tz, daily=self.history.daily)
        history = history and in_the_same_slots(self.history, history)
        if history is not None and (absent := [name for name in self.zones if name not in history.zones]):
            raise InputError(
                f"The new history has no calls for {listed(absent, 5)}. The model has zones, so give `zone=` "
                "and a history long enough to include each one."
            )
        more = self._posterior.design.extended(
            read_events(events, self.tz), read_covariates(covariates, self.tz)
        )
        model = self._updated(history, more.events, more.covariates)
        if history is None:
            return model
        doubts = contradictions(self.history, history, more.bases.closed)
        warn_of(*doubts)
        return replace(model, _doubts=(*self._doubts, *doubts))

    def _updated(self, calls: Calls | None, events: pd.DataFrame, covariates: pd.DataFrame) -> "Model":
        design = replace(self._posterior.design, events=events, covariates=covariates)
        return replace(
            self,
            _posterior=replace(self._posterior, design=design),
            history=spliced(self.history, calls) if calls else self.history,
            zones={
                name: zone._updated(calls and calls.zones[name], events, covariates)
                for name, zone in self.zones.items()
            },
        )

    def forecast(
        self,
        horizon: DurationLike = "28d",
        *,
        start: TimeLike | None = None,
        history: Calls | None = None,
        events: TableLike | None = None,
        covariates: TableLike | None = None,
        paths: int = 2000,
        seed: int = DEFAULT_SEED,
        changes: Changes = None,
    ) -> Forecast:
        """Joint sample paths of the calls to come. In each, the zones share out the whole service's calls.

        Args:
            horizon: Such as "48h", "28d" or "1y".
            start: The first hour; by default the one after the history. Calls from then on are not used.
            history: Newer calls, taken in without a refit. See `update`, also for `events` and `covariates`.
            covariates: Past their last value, each path draws them from the same season of earlier years.
            paths: A long forecast of many zones gets fewer, with a note, to hold it to about a gigabyte.
            changes: Coming ones, such as "2025-06-01: +8%", or "2025-06-01: +5% to +10%" for a 90% range.
        """
        paths, seed = check_paths(paths), arguments.seed(seed)
        model = self.update(history, events=events, covariates=covariates)
        times = forecast_hours(model.history, horizon, start)
        coming = coming_changes(changes, min(model.history.end, times[0]))
        stated = [change.finding(times[-1]) for change in coming]
        afforded = affordable_paths(paths, len(times), len(model.zones) + 1)
        whole, zones = model._fits_until(times[0])
        running, elsewhere = zone_shares(whole.calls, [zone.calls for zone in zones]).at(times[0])
        absent = [name for name, runs in zip(model.zones, running, strict=True) if not runs]
        own, *by_zone = paths_ahead(whole, zones, times, afforded, seed, coming)
        notes = [
            *model.notes,
            *stated,
            *model_text.cautions_ahead(model._posterior, times),
            *anniversaries(*whole, times),
            *far_ahead_cautions(model.history.end, times),
            *model_text.zone_cautions(absent, float(elsewhere)),
            *model_text.fewer_paths(afforded, paths),
        ]
        warn_of(*notes)
        forecasts = {
            name: _as_forecast(drawn, fit, (*zone.notes, *stated), absent=name in absent)
            for (name, zone), fit, drawn in zip(model.zones.items(), zones, by_zone, strict=True)
        }
        return replace(_as_forecast(own, whole, tuple(notes), absent=False), zones=forecasts)

    def _fits_until(self, time: pd.Timestamp) -> tuple[Fit, list[Fit]]:
        """The whole service's and the zones', without the calls from `time` on."""
        calls = replace(self.history, zones={name: zone.history for name, zone in self.zones.items()})
        calls = calls if time >= calls.end else calls.between(until=time)
        zones = [Fit(zone._posterior, calls.zones[name]) for name, zone in self.zones.items()]
        return Fit(self._posterior, calls), zones

    def fitted(self) -> pd.DataFrame:
        """Each hour of the history: `calls`, and the posterior means of `mu`, `eta` and `lambda`.

        They are rates per hour, known an hour ahead, and `lambda` is `mu` x `eta`. `mu_calendar` is the
        paper's mu. `mu_adjusted`, which `mu` repeats, includes the level and the other slow states.
        For daily totals, rows and rates are by the day.
        """
        if self.zones:
            return stack_zones({name: zone.fitted() for name, zone in self.zones.items()})
        return fitted_rates(self._posterior, self.history)

    def components(self) -> dict[str, pd.DataFrame]:
        """What drives demand, each as a table with `mean`, `q05` and `q95`.

        "week" is calls an hour by `weekday` and `hour` at today's level, "season" a multiplier by `week`
        of the year, "trend" calls a day by `date` without season or holidays, and "events" a multiplier
        by `name` and `hour` (from -6, the evening before, to 29). A model with any has "covariates": a
        multiplier on a day's calls by `name` and `value`, against its mean and with the others held still.
        """
        return components.components(self._posterior, self.history)

    def plot(self) -> "Figure":
        """The `components`, a panel for each."""
        from bayes_ems.report import component_charts

        return component_charts.overview(self.components())

    def factors(self) -> "xr.Dataset":
        """Draws of the paper's `F`, with F'F = I, and of each day's loadings `L` = H B."""
        from bayes_ems.storage import arviz

        return arviz.factors(self._posterior, self.history)

    def summary(self) -> pd.DataFrame:
        """Each scalar parameter's `estimate`, standard error or deviation `se`, and 90% interval."""
        return self._posterior.summary()

    def to_numpyro(self) -> tuple[Callable[..., None], dict[str, np.ndarray]]:
        """This fit's model as a NumPyro function, as from `numpyro_model`, and its draws by site.

        The chains are joined, and MAP gives one draw. For a zone's, use `zones[name].to_numpyro()`.
        """
        from bayes_ems.inference.program import as_program, site_draws

        draws = site_draws(self._posterior)
        spec = self.spec.replace(sample_smoothness="smoothness" in draws)
        return as_program(self._posterior, self.history, spec), draws

    def to_arviz(
        self,
        *,
        log_mu: bool = False,
        log_likelihood: bool = False,
        posterior_predictive: bool = False,
        prior_predictive: bool = False,
        thin: int = 1,
        seed: int = DEFAULT_SEED,
        log_mu_adjusted: bool = False,
    ) -> Any:
        """The draws as ArviZ's container: `InferenceData` before ArviZ 1, and `DataTree` since.

        Each option adds a value for every draw and recorded hour; `thin` keeps every nth draw. The log
        likelihood and the posterior predictive of an hour are given the recorded calls before it. The
        prior predictive is of whole paths. `log_mu` is of the paper's mu, and is also named
        `log_mu_calendar`. `log_mu_adjusted` includes the level and the other slow states.
        """
        from bayes_ems.storage import arviz

        wanted = {
            "log_mu": log_mu,
            "log_mu_adjusted": log_mu_adjusted,
            "log_likelihood": log_likelihood,
            "posterior_predictive": posterior_predictive,
        }
        thin = arguments.whole("thin", thin, 1)
        pointwise = [name for name, asked in wanted.items() if asked]
        return arviz.to_arviz(
            self._posterior, self.history, pointwise, prior_predictive, thin, arguments.seed(seed)
        )

    def save(self, path: PathLike) -> None:
        """Write one netCDF file that `load` and `arviz.from_netcdf` open."""
        from bayes_ems.storage import model_file

        zones = {name: Fit(zone._posterior, zone.history) for name, zone in self.zones.items()}
        model_file.write(path, Fits(Fit(self._posterior, self.history), zones, self._failures, self._doubts))

    def describe(self, *, notes: bool = True) -> str:
        """The fit in plain words, and then any `notes`."""
        lines = model_text.findings(self._posterior, len(self.zones), self.converged)
        return with_notes(lines, self.notes if notes else ())

    @cached_property
    def _cautions(self) -> list[str]:
        unsettled = [name for name, zone in self.zones.items() if not zone.converged]
        found = model_text.fit_cautions(self._posterior, unsettled, self._failures)
        found += model_text.new_zones({name: zone._posterior for name, zone in self.zones.items()})
        return [*found, *self._doubts, *recent_shock(self._posterior.design, self.history)]

    def __repr__(self) -> str:
        zones = f", {plural(len(self.zones), 'zone')}" if self.zones else ""
        doubt = "" if self.converged else ", NOT CONVERGED"
        return f"<Model: {self.method.upper()}, history to {stamp(self.history.end)}{zones}{doubt}>"

    def _repr_html_(self) -> str:
        return as_html("Model", self.describe())


def load(path: PathLike) -> Model:
    """Open a model file written by this or an earlier release."""
    from bayes_ems.storage import model_file

    return as_model(model_file.read(path))


def as_model(fits: Fits) -> Model:
    return Model(
        *fits.whole, {name: Model(*zone) for name, zone in fits.zones.items()}, fits.failures, fits.doubts
    )


def _as_forecast(drawn: Paths, fit: Fit, notes: tuple[str, ...], *, absent: bool) -> Forecast:
    events, times = fit.posterior.design.events, drawn.timestamps
    return Forecast(
        *drawn,
        history=fit.calls,
        holidays=labels(events[events["date"].between(fit.calls.first_day, times[-1])]),
        notes=notes,
        closed=closed_at(fit.posterior.design.bases.closed, times) | absent,
    )


def check_paths(paths: int) -> int:
    return arguments.whole("paths", paths, 1)
