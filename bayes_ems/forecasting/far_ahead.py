"""What to bear in mind about a forecast that reaches months past its history."""

import pandas as pd

from bayes_ems.findings import Finding

_THREE_MONTHS = pd.Timedelta(days=92)


def far_ahead_cautions(history_end: pd.Timestamp, times: pd.DatetimeIndex) -> list[Finding]:
    if times[-1] - history_end <= _THREE_MONTHS:
        return []
    return [
        Finding(
            "far_ahead",
            "The ranges allow for ordinary growth and drift, but no range covers a pandemic, or a change in "
            "the area served or in how calls are counted.",
        )
    ]
