"""A time of day that stands in for times that were not recorded."""

import numpy as np

from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.tables.time_text import DAY_SECONDS

_SAMPLE = 100_000
_FEWEST = 10
_FEWEST_IN_ONE_DAY = 30  # A few rows at one instant are the patients or units of one incident.


def find_placeholder(time: np.ndarray, name: str) -> Doubt | None:
    """Whether one exact second of the day has far more calls than the rounding of the times explains."""
    step = len(time) // _SAMPLE + 1
    day, second = np.divmod(time[::step], DAY_SECONDS)
    calls = np.bincount(second, minlength=DAY_SECONDS)
    top = int(calls.argmax())
    hour = top - top % 3600
    as_round = calls.take(top + 3600 * np.array([-3, -2, -1, 1, 2, 3]), mode="wrap")
    several_days = len(np.unique(day[second == top])) >= 3
    if (
        calls[top] < (_FEWEST if several_days else _FEWEST_IN_ONE_DAY)
        or calls[top] < 4 * max(as_round.max(), np.partition(calls, -4)[-4])
        or calls[top] < 0.2 * calls[hour : hour + 3600].sum()
    ):
        return None
    clock = f"{top // 3600:02}:{top // 60 % 60:02}:{top % 60:02}"
    return Doubt(
        f"{'About ' * (step > 1)}{step * calls[top]:,} calls in {name} are at exactly {clock}, which looks "
        "like a stand-in for an unknown time and makes a false peak.",
        "Correct their times in the export, leave out the days with `exclude=`, or drop the rows with "
        "`where='COLUMN!=VALUE'` and allow for the calls that are lost.",
    )
