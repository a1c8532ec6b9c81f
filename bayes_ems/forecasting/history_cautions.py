"""What is doubtful about the calls that a forecast follows on from."""

import numpy as np
import pandas as pd

from bayes_ems import calendar
from bayes_ems.calendar import DAY, HOUR, HOURS_PER_DAY
from bayes_ems.calls.closures import describe_closed
from bayes_ems.calls.grid import Calls, slots_of
from bayes_ems.calls.slots import Slots
from bayes_ems.design import events, screening
from bayes_ems.design.design import Design, recorded_days, when_open
from bayes_ems.design.episodes import LEAST_DAYS as LEAST_EPISODE_DAYS
from bayes_ems.design.preparing import LEAST_DAYS
from bayes_ems.findings import Finding
from bayes_ems.inference.posterior import Posterior
from bayes_ems.wording import plural, span, stamp

_RECENT_HOURS, _LEAST_SHOCK_HOURS = 7 * HOURS_PER_DAY, 3
_LEAST_SHOCK_SDS = 3
_COMPARED = 28 * DAY
_LEAST_CALLS = 30
_REVISED = 0.1  # Late entries and corrections may change this share of the calls between two exports.
_JUMP = 2.0
_LEAST_GAIN, _GAIN_A_CALL = 15.0, 0.02  # In log likelihood, for a shifted daily pattern.
_LAGS = range(-12, 13)
_ADVICE = "Check that it is the same service, read with the same `where=`, `id=` and `tz=`."


def recent_shock(design: Design, calls: Calls) -> list[Finding]:
    """Extraordinary hours in the last week. A robust model takes them as passing, which they may not be."""
    calls = when_open(calls, design.bases.closed)
    if not design.spec.robust or not calls.counts.any() or recorded_days(calls) < LEAST_DAYS:
        return []
    breaks = [(date - calls.first_day).days for date in design.changes]
    expected = screening.baseline(calls.counts, calls.exposure, breaks).expected
    slots = slots_of(calls)
    special = events.reach(events.indicators(design.events, design.event_names, calls.days), slots.per_day)
    shock = screening.extraordinary(calls.counts, expected, special).ravel()
    shock &= calls.timestamps >= calls.end - _RECENT_HOURS * HOUR
    seen, usual = calls.counts.ravel()[shock].sum(), expected.ravel()[shock].sum()
    # These hours may be only the ordinary end of an earlier stretch, or may err both ways.
    if shock.sum() * slots.hours < _LEAST_SHOCK_HOURS or abs(seen - usual) < _LEAST_SHOCK_SDS * usual**0.5:
        return []
    times, ratio = calls.timestamps[shock], seen / usual
    return [
        Finding(
            "recent_shock",
            f"Calls ran at {ratio:.1f} times the usual from {span(times[0], times[-1] + slots.step)}, in the "
            "last week of the history. The forecast takes that as mostly passing. If it is a lasting change, "
            f"the forecast is too {'low' if ratio > 1 else 'high'}: forecast again as newer calls come in.",
            ratio=ratio,
        )
    ]


def anniversaries(posterior: Posterior, calls: Calls, times: pd.DatetimeIndex) -> list[Finding]:
    """Episodes that the fit left out, whose dates come round in `times` for the first time since."""
    aside = np.zeros(len(calls.days), bool)
    for start, end in posterior.set_aside if posterior.design.spec.robust else ():
        aside |= (calls.days > pd.Timestamp(start) - DAY) & (calls.days < end)
    aside |= posterior.design.closed_on(calls.days).all(axis=1)
    year, found = pd.DateOffset(years=1), []
    for first, after in calendar.runs(aside):
        start, end = calls.days[first], calls.days[after - 1] + DAY
        seen_before = end - year > calls.start + LEAST_EPISODE_DAYS * DAY
        comes_round = times[0] < end + year and start + year <= times[-1]
        if after - first >= LEAST_EPISODE_DAYS and comes_round and not seen_before:
            found.append(
                Finding(
                    "seen_once",
                    f"Calls were far from the usual from {start:%Y-%m-%d} to {end:%Y-%m-%d}, and no other "
                    "year shows whether that is a season. The forecast takes it as a one-off. If it comes "
                    "every year, fit again with both years' dates in `events=`.",
                    start=start,
                    end=end,
                )
            )
    return found


def contradictions(old: Calls, new: Calls, closed: np.ndarray) -> list[Finding]:
    """How newer calls disagree with the remembered ones, or with the hours that the fit took as `closed`."""
    found = []
    if new.end < old.end:
        found.append(
            Finding(
                "history_older",
                f"The history given ends on {stamp(new.end)}, before the model's own, which ends on "
                f"{stamp(old.end)}. The later calls are forgotten. Give `history=` the newest export.",
            )
        )
    before, after = _rates(old), _rates(new)
    shared = before.index.intersection(after.index)
    if before[shared].sum() + after[shared].sum() >= 2 * _LEAST_CALLS:
        found += _in_the_same_hours(before, after, shared, slots_of(new))
    else:
        found += _in_other_hours(before[old.end - _COMPARED :], after[: new.start + _COMPARED], slots_of(new))
    when_closed = new.counts * closed[calendar.weekday(new.days)]
    if when_closed.sum() > max(0.01 * new.counts.sum(), 5):
        found.append(
            Finding(
                "calls_when_closed",
                f"The history given has {plural(when_closed.sum(), 'call')} in hours that the model takes as "
                f"closed ({describe_closed(closed)}), and none is forecast then. If it opens longer now, fit "
                "again.",
            )
        )
    return found


def _rates(calls: Calls) -> pd.Series:
    """The calls in the slots that were recorded in full, at their usual length."""
    lengths = calls.exposure.ravel() / slots_of(calls).hours
    whole = lengths >= 1
    return pd.Series(calls.counts.ravel()[whole] / lengths[whole], calls.timestamps[whole])


def _in_the_same_hours(before: pd.Series, after: pd.Series, shared: pd.Index, slots: Slots) -> list[Finding]:
    def mismatch(lag: int) -> float:
        return float((after.reindex(shared + lag * HOUR).to_numpy() - before[shared]).abs().mean())

    if mismatch(0) <= _REVISED * before[shared].mean():
        return []
    lag = _LAGS[np.nanargmin([mismatch(lag) for lag in _LAGS])]
    how = (
        f"it has the same calls {_moved(lag)}"
        if mismatch(lag) < mismatch(0) / 2
        else f"it has {after[shared].sum():,.0f} calls in them, and the model {before[shared].sum():,.0f}"
    )
    hours = plural(len(shared), slots.unit)
    return [
        Finding(
            "history_differs",
            f"The history given disagrees with the model's in the {hours} that both have: {how}. {_ADVICE}",
        )
    ]


def _in_other_hours(before: pd.Series, after: pd.Series, slots: Slots) -> list[Finding]:
    usual = before.groupby(before.index.hour).mean().reindex(range(HOURS_PER_DAY), fill_value=0).to_numpy()
    hour = after.index.hour.to_numpy()
    calls, expected = after.sum(), usual[hour].sum()
    if max(calls, expected) < _LEAST_CALLS or len(after) < slots.per_day or not expected:
        return []
    if not 1 / _JUMP < calls / expected < _JUMP:
        return [
            Finding(
                "history_differs",
                f"The history given has {calls / expected:.2g} times the calls of the model's last weeks. "
                f"{_ADVICE}",
                ratio=calls / expected,
            )
        ]

    def log_likelihood(lag: int) -> float:
        pattern = np.roll(usual + 0.05 * usual.mean(), lag)[hour]
        return float(after @ np.log(pattern / pattern.sum()))

    lag = max(_LAGS, key=log_likelihood)
    gain = log_likelihood(lag) - log_likelihood(0)
    if abs(lag) > 1 and len(after) >= 3 * HOURS_PER_DAY and gain > max(_LEAST_GAIN, _GAIN_A_CALL * calls):
        return [
            Finding(
                "history_shifted",
                f"The daily pattern of the history given is about {_moved(lag)} than the model's. {_ADVICE}",
                hours=lag,
            )
        ]
    return []


def _moved(lag: int) -> str:
    return f"{plural(abs(lag), 'hour')} {'later' if lag > 0 else 'earlier'}"
