"""`ModelSpec`: which model to fit."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

from bayes_ems import toml_files
from bayes_ems.errors import InputError
from bayes_ems.files import PathLike
from bayes_ems.model.recursions import RECURSIONS
from bayes_ems.tables.column_names import key

_RANGES = {"factors": (1, 12), "hour_basis": (4, 24), "season_basis": (4, 53)}
_KINDS = {bool: "true or false", int: "a whole number", str: "text", tuple: "a list"}


class _Stated(NamedTuple):
    """A prior that users give as a 90% range: its limits, what it is, and the switch that it needs."""

    least: float
    most: float
    example: str
    switch: str = ""

    def allows(self, ends: Any) -> bool:
        low, high = _pair(tuple(ends) if isinstance(ends, Iterable) else ())
        return self.least < low < high < self.most

    @property
    def wanted(self) -> str:
        return f"a 90% range, low then high, between {self.least:g} and {self.most:g}, such as {self.example}"


_PRIORS = {
    "growth_prior": _Stated(-1, 1, "[0.03, 0.05] for 3% to 5% a year", "growth"),
    "dispersion_prior": _Stated(0, 5, "[0.02, 0.1]", "overdispersion"),
    "level_drift_prior": _Stated(0, 0.5, "[0.002, 0.01] for 0.2% to 1% a day", "level"),
    "persistence_prior": _Stated(0, 1, "[0.6, 0.95]", "recursion"),
}
_EFFECT = _Stated(-1, 100, "{heat = [0, 0.01]} for up to 1% more calls with each unit of heat")


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """The switches of the call model. The defaults suit real services, and `paper()` is as published.

    Attributes:
        factors: K, the number of daily shapes in log M = H B F'.
        constraints: Tie loadings to the weekday and the week of the year. Otherwise each day has its own.
        splines: Smooth the factors over the day and the loadings over the year.
        hour_basis: Dimension of the factors' thin plate spline.
        season_basis: Knots of the loadings' cyclic cubic spline.
        shrinkage: Make the first factor flat, and shrink the weekday loadings by estimated amounts.
        loading_columns: Covariates whose daily means become columns of H, so that they can reshape the day.
        recursion: The CIIR: "intgarch", "exponential", "threshold", "regime" or "none".
        thresholds: c1 and c2 of the threshold recursion.
        regime_hours: The first hour of the regime recursion's daytime, and the hour after its last.
        two_stage: Under MAP, fit mu without the CIIR and then the CIIR with mu fixed.
        restart_at_gaps: Restart the CIIR at 1 after unrecorded hours.
        drop_days: Fit without 31 December, 1 January and days with unrecorded hours.
        volume_weighting: Let busy hours move the CIIR more than quiet ones.
        level: Follow a drifting level, and swells of a few days around it.
        trend: Let the level return to a slower trend. Otherwise every change in the level lasts.
        profile_drift: Follow slow changes in the daily shape.
        growth: Estimate a steady yearly growth.
        overdispersion: Negative binomial noise of estimated size, rather than Poisson.
        robust: Fit without extraordinary hours, and bound their pull on the forecast.
        holidays: Country and optional region of the public holidays, such as "US-WA".
        special_dates: Dates, as "MM-DD", that have an hourly shape of their own every year.
        sample_smoothness: Under NUTS, sample the smoothing scales, instead of holding them at estimates.
        growth_prior: A 90% range for the yearly growth: (0.03, 0.05) is 3% to 5%.
        dispersion_prior: A 90% range for the standard deviation of the random factor on each hour's rate.
        level_drift_prior: A 90% range for the standard deviation of the level's relative change in a day.
        persistence_prior: A 90% range for alpha + beta, the share of a surprise that is left an hour later.
        covariate_priors: By a covariate's name, a 90% range for the relative change in calls with one more
            unit of it: `{"heat": (0, 0.01)}` is up to 1% a degree. It is kept as (name, low, high) triples.
    """

    factors: int = 6
    constraints: bool = True
    splines: bool = True
    hour_basis: int = 24
    season_basis: int = 20
    shrinkage: bool = True
    loading_columns: tuple[str, ...] = ()
    recursion: str = "intgarch"
    thresholds: tuple[float, ...] = (1 / 1.15, 1.15)
    regime_hours: tuple[int, ...] = (10, 16)
    two_stage: bool = False
    restart_at_gaps: bool = False
    drop_days: bool = False
    volume_weighting: bool = True
    level: bool = True
    trend: bool = True
    profile_drift: bool = True
    growth: bool = True
    overdispersion: bool = True
    robust: bool = True
    holidays: str | None = None
    special_dates: tuple[str, ...] = ("01-01", "10-31", "12-24", "12-25", "12-26", "12-31")
    sample_smoothness: bool = False
    growth_prior: tuple[float, ...] | None = None
    dispersion_prior: tuple[float, ...] | None = None
    level_drift_prior: tuple[float, ...] | None = None
    persistence_prior: tuple[float, ...] | None = None
    covariate_priors: Any = ()

    def __post_init__(self) -> None:
        self._settle_priors()
        for field in dataclasses.fields(self):
            if field.name in _PRIORS:
                continue
            value = getattr(self, field.name)
            if isinstance(value, list):
                object.__setattr__(self, field.name, value := tuple(value))
            elif getattr(value, "ndim", None) == 0:
                object.__setattr__(self, field.name, value := value.item())
            kind = str if field.default is None else type(field.default)
            self._require(field.name, type(value) is kind or value is field.default, _KINDS[kind])
        for name, (least, most) in _RANGES.items():
            self._require(name, least <= getattr(self, name) <= most, f"from {least} to {most}")
        self._require("factors", self.factors < self.hour_basis, "less than hour_basis")
        self._require("recursion", self.recursion in RECURSIONS, f"one of {', '.join(RECURSIONS)}")
        low, high = _pair(self.thresholds)
        self._require("thresholds", 0 < low < 1 < high, "two numbers with 0 < c1 < 1 < c2")
        low, high = _pair(self.regime_hours)
        self._require("regime_hours", 0 <= low < high <= 24, "two hours from 0 to 24, in order")
        self._require("special_dates", all(map(_is_date, self.special_dates)), 'dates such as "12-25"')
        self._require(
            "loading_columns", all(type(name) is str for name in self.loading_columns), "column names"
        )

    def _settle_priors(self) -> None:
        for name, stated in _PRIORS.items():
            if (given := getattr(self, name)) is not None:
                self._require(name, stated.allows(given), stated.wanted)
                applies = getattr(self, stated.switch) not in (False, "none")
                self._require(name, applies, f"left out, since the model has no {stated.switch}")
                object.__setattr__(self, name, tuple(map(float, given)))
        effects = _effects(self.covariate_priors)
        holds = effects is not None and all(_EFFECT.allows(ends) for ends in effects.values())
        self._require("covariate_priors", holds, _EFFECT.wanted)
        triples = sorted((key(str(name)), *map(float, ends)) for name, ends in (effects or {}).items())
        object.__setattr__(self, "covariate_priors", tuple(triples))

    def _require(self, name: str, holds: bool, what: str) -> None:
        if not holds:
            raise InputError(f"The model setting {name} is {getattr(self, name)!r}, but must be {what}.")

    @classmethod
    def paper(cls, **changes: Any) -> "ModelSpec":
        """The model of Matteson et al. (2011): four spline factors and the IntGARCH recursion."""
        return cls(
            factors=4,
            hour_basis=10,
            season_basis=10,
            shrinkage=False,
            two_stage=True,
            restart_at_gaps=True,
            drop_days=True,
            volume_weighting=False,
            level=False,
            trend=False,
            profile_drift=False,
            growth=False,
            overdispersion=False,
            robust=False,
            special_dates=(),
        ).replace(**changes)

    @classmethod
    def read(cls, source: PathLike) -> "ModelSpec":
        """The built-in "default" or "paper", or a TOML file of settings.

        A file changes the default, or the spec that its `base` key names.
        """
        built_in = {"default": cls(), "paper": cls.paper()}
        if source in built_in:
            return built_in[str(source)]
        settings = toml_files.read(source, "spec", "Give default, paper or a TOML file.")
        try:
            base = settings.pop("base", "default")
            if str(base) not in built_in:
                raise InputError(f'base is {base!r}, but must be "default" or "paper".')
            return built_in[base].replace(**settings)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def replace(self, /, **changes: Any) -> "ModelSpec":
        """A copy with some settings changed."""
        for name in changes:
            if name not in vars(self):
                raise InputError(
                    f"There is no model setting {name!r}. {toml_files.nearest(name, vars(self))}"
                )
        return dataclasses.replace(self, **changes)


def is_staged(spec: ModelSpec, method: str) -> bool:
    """Whether mu is fitted without the CIIR, and then the CIIR given mu."""
    staged = RECURSIONS[spec.recursion].jumps or (spec.two_stage and method == "map")
    return staged and spec.recursion != "none"


def for_daily_totals(spec: ModelSpec) -> ModelSpec:
    """The spec without what acts within a day. Beside the swell, a CIIR of days would have nothing to do."""
    recursion = "none" if spec.level or spec.recursion == "regime" else spec.recursion
    return spec.replace(factors=1, shrinkage=True, profile_drift=False, recursion=recursion)


def compiled_part(spec: ModelSpec) -> ModelSpec:
    """The spec without the settings that reach the kernels as arrays, so that more fits share a program."""
    return spec.replace(holidays=None, special_dates=(), covariate_priors=(), **dict.fromkeys(_PRIORS))


def _effects(given: Any) -> dict[Any, Any] | None:
    """`covariate_priors` as a mapping, from one or from triples."""
    try:
        return dict(given) if isinstance(given, Mapping) else {name: ends for name, *ends in given}
    except (TypeError, ValueError):
        return None


def _pair(values: tuple[Any, ...]) -> tuple[Any, ...]:
    numbers = len(values) == 2 and all(isinstance(value, Real) for value in values)
    return values if numbers else (-1, -1)


def _is_date(text: object) -> bool:
    try:
        return bool(re.fullmatch(r"\d\d-\d\d", str(text)) and date.fromisoformat(f"2000-{text}"))
    except ValueError:
        return False
