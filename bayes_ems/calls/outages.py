"""Hours that hold too few calls to have been fully recorded.

Arrays run over whole days of hourly slots. The usual rate is a weekly pattern times a level that follows
the neighbouring weeks. A run of nearly empty hours is tested against a negative binomial whose spread is
measured on stretches of the same length, so a service with erratic nights or days gets more latitude.
"""

import functools

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY, runs

FALSE_ALARMS = 1e-3  # The chance that a sound history, of any length, is found to have an outage.
NEARLY_EMPTY = 0.1
ESTABLISHED_DAYS = 21
_LEVEL_DAYS = 29
_PART_HOUR_CHANCE = 0.01


def usual_rate(counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Calls an hour, in every slot, going by the recorded slots."""
    counts = counts * (exposure > 0)
    slot = np.arange(len(counts))
    rate = np.full(len(counts), counts.sum() / max(exposure.sum(), 1e-9))
    # Each factor is pulled toward 1 by a few imaginary calls, which matters only in a quiet or short series.
    weekly = [(slot // 24 % 7, 5), (slot % 168, 10)] if exposure.sum() >= 2 * 168 else []
    for group, prior in [(slot % 24, 1), *weekly]:
        rate *= ((np.bincount(group, counts) + prior) / (np.bincount(group, rate * exposure) + prior))[group]

    def nearby(values: np.ndarray) -> np.ndarray:
        daily = values.reshape(-1, HOURS_PER_DAY).sum(axis=1)
        return np.convolve(daily, np.ones(_LEVEL_DAYS))[_LEVEL_DAYS // 2 :][: len(daily)]

    return rate * np.repeat((nearby(counts) + 5) / (nearby(rate * exposure) + 5), HOURS_PER_DAY)


def find_outages(counts: np.ndarray, exposure: np.ndarray, series: int = 1) -> np.ndarray:
    """Which slots lie in an outage. The chance of a false alarm is shared between `series` series."""
    outage = np.zeros(len(counts), bool)
    if not counts.any():
        return outage
    bar = np.log(FALSE_ALARMS / series / max(int(np.count_nonzero(exposure)), 1000))
    # Until the daily pattern is known, only an hour with no calls at all is suspect.
    share = NEARLY_EMPTY * _established(counts)

    trusted = exposure.copy()
    for _ in range(
        2
    ):  # Long outages would pass for a low level and a wide spread, so they are set aside first.
        expected = usual_rate(counts, trusted) * exposure
        for start, end in _suspects(counts, expected, share, bar):
            if end - start >= HOURS_PER_DAY / 2:
                trusted[start:end] = 0
    expected = usual_rate(counts, trusted) * exposure
    spread = functools.cache(lambda length: _spread(counts, expected * (trusted > 0), length))

    def improbable(start: int, end: int) -> bool:
        length = min(2 ** int(np.log2(end - start)), 64)
        # Swings longer than those measured are taken to average out, though slowly.
        wide = spread(length) / np.sqrt(max((end - start) / 128, 1))
        return _log_chance(counts[start:end].sum(), expected[start:end].sum(), wide) < bar

    for start, end in _suspects(counts, expected, share, bar):
        if improbable(start, end):
            # An outage begins and ends within an hour, whose calls are real.
            first = start + int(counts[start] > 0 and not improbable(start, start + 1))
            last = end - int(counts[end - 1] > 0 and not improbable(end - 1, end))
            outage[first:last] = True
    return outage & (exposure > 0)


def cut_short(counts: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Which of the first and last hours of a table of counts hold only part of their calls."""
    short = np.zeros(len(counts), bool)
    if _established(counts):
        expected = usual_rate(counts, exposure) * exposure
        spread = _spread(counts, expected, 1)
        for slot in np.flatnonzero(exposure)[[0, -1]]:
            chance = _log_chance(counts[slot], expected[slot], spread)
            short[slot] = counts[slot] < 0.6 * expected[slot] and chance < np.log(FALSE_ALARMS)
    return short


def recorded_parts(
    counts: np.ndarray, exposure: np.ndarray, clock: np.ndarray, silences: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """The share of each hour that was recorded, going by the times of the calls.

    It is under 1 only in an hour that opens or closes a recorded stretch with an improbably long silence.
    `silences` are the parts of each hour before its first call and after its last.
    """
    rate = usual_rate(counts, exposure)
    recorded = (exposure > 0) | (clock == 0)
    share = np.ones(len(counts))
    for silence, edges in zip(silences, (runs(recorded)[:, 0], runs(recorded)[:, 1] - 1), strict=True):
        edges = edges[(exposure[edges] == 1) & ~np.isnan(silence[edges])]
        # The hour's own calls show how busy it was, where there is no other day to go by.
        pace = np.maximum(rate, (counts - 1) / np.maximum(1 - silence, 1 / 60))
        missed = np.delete(silence * pace, edges)
        missed = missed[~np.isnan(missed)]
        if not len(missed):
            continue
        # Times that are rounded leave a long silence in every hour.
        bar = max(-np.log(_PART_HOUR_CHANCE), 1.5 * np.quantile(missed, 0.9))
        edges = edges[(silence[edges] * rate[edges] > bar) | (silence[edges] * pace[edges] > 3 * bar)]
        edges = edges[silence[edges] > 1.5 * np.nanmedian(silence)]
        share[edges] -= silence[edges] - 1 / pace[edges]
    return np.maximum(np.round(share, 2), 0.02)


def _established(counts: np.ndarray) -> bool:
    return bool(counts.reshape(-1, HOURS_PER_DAY).any(axis=1).sum() >= ESTABLISHED_DAYS)


def _suspects(counts: np.ndarray, expected: np.ndarray, share: float, bar: float) -> np.ndarray:
    """The runs of nearly empty slots in which so many calls were due that even none would pass the bar."""
    low = counts <= share * expected
    found = runs(low)
    due = np.append(0, np.cumsum(expected))
    return found[due[found[:, 1]] - due[found[:, 0]] > -bar]


def _spread(counts: np.ndarray, expected: np.ndarray, length: int) -> float:
    """`phi` in variance = mean + phi * mean**2, for totals over `length` slots, with a margin for error."""
    starts = np.arange(0, len(counts), length)
    seen, due = np.add.reduceat(counts * (expected > 0), starts), np.add.reduceat(expected, starts)
    seen, due = seen[due > 0], due[due > 0]
    phi = 0.0
    for _ in range(12):  # Surges and outages are capped at five standard deviations.
        squares = np.minimum((seen - due) ** 2, 25 * (due + phi * due**2))
        phi = max((squares - due).sum() / max((due**2).sum(), 1e-9), 0)
    return 1.5 * phi + 0.005


def _log_chance(seen: int, due: float, phi: float) -> float:
    """The log probability of `seen` calls or fewer."""
    below = np.arange(min(seen, 10**6))
    steps = np.log((1 + below * phi) / (below + 1) * max(due, 1e-300) / (1 + phi * due))
    return float(np.logaddexp.reduce(np.append(0, np.cumsum(steps))) - np.log1p(phi * due) / phi)
