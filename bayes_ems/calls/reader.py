"""`read_calls`: files and frames to `Calls`."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_ems.calls import calendar
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.side_tables import read_table, time_column


def read_calls(source: Any, *, zone: str | None = None, tz: str | None = None, **options: Any) -> Calls:
    """Read a table of `timestamp` and `calls`."""
    if isinstance(source, pd.Series):
        source = source.rename("calls").rename_axis("timestamp").reset_index()
    parts = source if isinstance(source, list | tuple) else [source]
    table = pd.concat([read_table(part, required=("timestamp", "calls")) for part in parts])
    table["timestamp"] = time_column(table, "timestamp", tz=tz)
    first = table.timestamp.min().normalize()
    times = calendar.slots(first, ((table.timestamp.max() - first).days + 1) * 24)
    clock = calendar.clock_hours(times, tz)

    def grid(rows: pd.DataFrame, zones: dict[str, Calls]) -> Calls:
        counts = rows.groupby("timestamp").calls.sum(min_count=1).astype(float).reindex(times).to_numpy()
        exposure = (clock * ~np.isnan(counts)).reshape(-1, 24)
        return Calls(first, np.nan_to_num(counts).reshape(-1, 24), exposure, tz, zones)

    zones = {str(name): grid(rows, {}) for name, rows in table.groupby(zone)} if zone else {}
    return grid(table, zones).between(options.get("since"), options.get("until"))
