"""How calls spread over the day, and whether a service could really have them so.

People sleep, so a service has its lull in the small hours and no hour towers over those beside it.
"""

from dataclasses import dataclass

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.wording import plural

FEWEST_DAYS = 4
_SURE = 4.0  # Standard errors. A single shift, known in advance, needs fewer than a search of the day.
_LIKELY = 2.0
_BUSIER = 1.3
_LULL_HOURS, _LULL_STARTS = 4, [1, 2, 3, 4]
_NIGHT, _SMALL_HOURS, _DAYTIME = np.arange(1, 8), np.arange(1, 6), np.arange(10, 16)
_REMEDY = (
    "Check that the column is the local time of the call, and name the right one with `time=`. If the "
    "service really works so, name the same one to say so."
)


@dataclass(frozen=True)
class DailyPattern:
    """Counts and exposures, days x 24."""

    counts: np.ndarray
    exposure: np.ndarray

    @property
    def rates(self) -> np.ndarray:
        """The calls an hour at each hour of the day, or 0 if it was never recorded."""
        return self.counts.sum(axis=0) / np.maximum(self.exposure.sum(axis=0), 1e-9)

    @property
    def shares(self) -> np.ndarray:
        return self.rates / max(self.rates.sum(), 1e-9)

    @property
    def days_with_calls(self) -> int:
        return int(self.counts.any(axis=1).sum())

    @property
    def can_be_judged(self) -> bool:
        return self.days_with_calls >= FEWEST_DAYS and self.counts.sum() >= 100

    @property
    def nocturnal(self) -> bool:
        return bool(self.shares[_DAYTIME].sum() < 0.02)

    def describe(self) -> str:
        quarters = self.shares.reshape(4, -1).sum(axis=1)
        parts = [f"{6 * place:02}-{6 * place + 6:02} h {share:.0%}" for place, share in enumerate(quarters)]
        return f"{', '.join(parts)}; busiest at {self.rates.argmax():02}:00"

    def oddity(self) -> Doubt | None:
        finding = self.days_with_calls >= FEWEST_DAYS and (self._bunched() or self._spike() or self._awake())
        return Doubt(finding, _REMEDY) if finding else None

    def moved_wrongly(self, hours: int) -> Doubt | None:
        """Whether the night was quieter before the times were moved forward by so many `hours`."""
        written = (_NIGHT + hours) % HOURS_PER_DAY
        if (
            self.days_with_calls < FEWEST_DAYS
            or self.shares[_SMALL_HOURS].sum() < 0.08
            or self.rates[_NIGHT].sum() < _BUSIER * self.rates[written].sum()
            or self._excess(np.setdiff1d(_NIGHT, written), np.setdiff1d(written, _NIGHT)) < _LIKELY
        ):
            return None
        return Doubt(
            f"The daily pattern looks shifted. The times were moved {plural(abs(hours), 'hour')} "
            f"{'later' if hours > 0 else 'earlier'} for their time zone, which puts "
            f"{self.shares[_NIGHT].sum():.0%} of calls in {_label(_NIGHT)}, against "
            f"{self.shares[written].sum():.0%} as written.",
            "If they are local already, whatever their label, add `local_times=True`.",
        )

    def _bunched(self) -> str | None:
        windows = _windows(3)
        busiest = windows[self.rates[windows].sum(axis=1).argmax()]
        share = self.shares[busiest].sum()
        if share < 0.8 or self._excess(busiest, (busiest + 3) % HOURS_PER_DAY) < _SURE:
            return None
        return f"{share:.0%} of calls fall in {_label(busiest)}, as if the times were not those of the calls."

    def _spike(self) -> str | None:
        hour = int(self.rates.argmax())
        beside = max((hour - 1) % HOURS_PER_DAY, (hour + 1) % HOURS_PER_DAY, key=self.rates.__getitem__)
        if (
            self.rates[hour] < 2.5 * self.rates[beside]
            or self._excess(np.array([hour]), np.array([beside])) < _SURE
        ):
            return None
        return (
            f"{self.shares[hour]:.0%} of calls fall in the hour from {hour:02}:00, far more than in the "
            "hours beside it, as if the times were rounded or filled in."
        )

    def _awake(self) -> str | None:
        windows = _windows(_LULL_HOURS)
        recorded = (self.exposure.sum(axis=0) > 0)[windows].all(axis=1)
        totals = np.where(recorded, self.rates[windows].sum(axis=1), np.inf)
        night, lull = min(_LULL_STARTS, key=totals.__getitem__), totals.argmin()
        if totals[night] <= _BUSIER * totals[lull] or self._excess(windows[night], windows[lull]) < _SURE:
            return None
        return (
            f"Calls are busiest at {self.rates.argmax():02}:00 and quietest in {_label(windows[lull])}, "
            "though a service is usually quietest before dawn. The times may be in UTC or another zone."
        )

    def _excess(self, these: np.ndarray, those: np.ndarray) -> float:
        """How much busier these hours are than those, in standard errors. One wild day adds little."""
        both = np.append(these, those)
        calls = self.counts[:, both].sum(axis=1)
        due = self.exposure[:, these].sum(axis=1) / np.maximum(self.exposure[:, both].sum(axis=1), 1e-9)
        excess = self.counts[:, these].sum(axis=1) - due * calls
        by_chance, between_days = (calls * due * (1 - due)).sum(), len(excess) * np.var(excess)
        return float(excess.sum() / np.sqrt(max(by_chance, between_days, 1e-9)))


def _windows(length: int) -> np.ndarray:
    """The hours of each stretch of the day of this length, by its first."""
    return (np.arange(HOURS_PER_DAY)[:, None] + np.arange(length)) % HOURS_PER_DAY


def _label(hours: np.ndarray) -> str:
    return f"{hours[0]:02}:00-{hours[-1] + 1:02}:00"
