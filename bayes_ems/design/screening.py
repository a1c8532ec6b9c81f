"""A rough, robust first look at the counts, before any model is fitted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Num
from numpy.lib.stride_tricks import sliding_window_view

from bayes_ems.calls.slots import Slots

WINDOW_HOURS = (1, 3, 6, 12, 24, 72)
EXTRAORDINARY = 5.0  # robust standard deviations
MEDIAN_DAYS = 29
LEAST_DAY_SD = 0.03


class Baseline(NamedTuple):
    expected: np.ndarray  # calls: day x hour
    day_sd: float
    usual: np.ndarray  # calls by the weekday alone: day


def mean_day(
    counts: Num[np.ndarray, "day hour"], exposure: Float[np.ndarray, "day hour"]
) -> Float[np.ndarray, " hour"]:
    """Mean calls in each hour of the day, drawn a little toward the overall mean so that none is zero."""
    return (counts.sum(axis=0) + 3) / (exposure.sum(axis=0) + 3 * exposure.sum() / counts.sum())


def baseline(
    counts: Int[np.ndarray, "day hour"], exposure: Float[np.ndarray, "day hour"], breaks: Sequence[int] = ()
) -> Baseline:
    """The weekly profile times a running median of the daily level, begun afresh on the days `breaks`."""
    weekday = np.arange(len(counts)) % 7
    by_hour = mean_day(counts, exposure)
    # A stray spike must not become part of the profile that it is judged against.
    bounded = np.minimum(counts, 4 * Slots(counts.shape[1]).hours * by_hour + 10)
    calls, hours = (
        np.array([x[weekday == day].sum(axis=0) for day in range(7)]) for x in (bounded, exposure)
    )
    expected = exposure * ((calls + 5) / (hours + 5 / by_hour))[weekday]
    total, usual = counts.sum(axis=1), expected.sum(axis=1)
    seen = usual > 0.5 * np.median(usual[usual > 0])
    # On this scale the median of a Poisson count is near its mean even when counts are small.
    ratio = ((total + 1 / 6) / np.where(seen, usual, 1))[seen]
    stretches = np.split(ratio, np.searchsorted(np.flatnonzero(seen), breaks))
    median = np.concatenate([_running_median(stretch) for stretch in stretches if len(stretch)])
    trust = usual[seen].mean() / (usual[seen].mean() + 3)
    level = np.interp(np.arange(len(counts)), np.flatnonzero(seen), 1 + trust * (median - 1))
    mean = (usual * level)[seen]
    squares = (total[seen] / mean - 1) ** 2
    squares = np.minimum(squares, 9 * max(robust_sd(np.sqrt(squares)) ** 2, np.mean(1 / mean)))
    return Baseline(
        expected * level[:, None], float(np.sqrt(max(np.mean(squares - 1 / mean), LEAST_DAY_SD**2))), usual
    )


def extraordinary(
    counts: Int[np.ndarray, "day hour"],
    expected: Float[np.ndarray, "day hour"],
    special: Bool[np.ndarray, "day hour"],
) -> Bool[np.ndarray, "day hour"]:
    """Hours in a stretch that is far from the baseline. In `special` hours, only a collapse is."""
    collapsed = (counts < 0.1 * expected) & (expected > 5)
    judged = ((expected > 0) & (~special | collapsed)).ravel()
    found = np.zeros(counts.size, bool)
    slot_hours = Slots(counts.shape[1]).hours
    for width in [hours // slot_hours for hours in WINDOW_HOURS if hours >= slot_hours]:
        window = np.ones(width)
        calls, usual = (
            np.convolve(x.ravel() * (judged & ~found), window, "valid") for x in (counts, expected)
        )
        score = 2 * (np.sqrt(calls + 3 / 8) - np.sqrt(usual + 3 / 8))
        far = np.abs(score) > EXTRAORDINARY * max(1.0, robust_sd(score[usual > 0]))
        found |= judged & (np.convolve(far, window) > 0)
    return found.reshape(counts.shape)


def _running_median(values: np.ndarray) -> np.ndarray:
    return np.median(
        sliding_window_view(np.pad(values, MEDIAN_DAYS // 2, mode="symmetric"), MEDIAN_DAYS), axis=1
    )


def robust_sd(residuals: np.ndarray) -> float:
    return float(1.4826 * np.median(np.abs(residuals))) if len(residuals) else 0.0
