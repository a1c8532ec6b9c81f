"""`Sample`: the first rows of an export, on which ways to read its jobs are tried."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from bayes_ems.calls.columns import ColumnRoles
from bayes_ems.service.jobs.placing import Clock, place
from bayes_ems.service.jobs.stages import RECEIVED, STAGES, StageColumn, reading_of
from bayes_ems.tables import cells, wall_clock
from bayes_ems.tables.date_order import Evidence
from bayes_ems.tables.filters import Filter
from bayes_ems.tables.table import Batch, Table
from bayes_ems.tables.time_text import NO_TIME, Stamps

_FEWEST_ROWS = 30


class Sample:
    """A column's form is told from all the first rows, and its meaning from those that pass the filter."""

    def __init__(
        self, table: Table, call: ColumnRoles, keep: Filter, clock: Clock, tz: str | None, local_times: bool
    ) -> None:
        self.table, self.call, self._clock, self._local_times = table, call, clock, local_times
        self._calls = self._as_asked(call.time.read(table.sample))
        self._order = Evidence.of([self._calls.date], call.time.six_digit_dates).likeliest
        self._tz = tz if tz or wall_clock.offsets_are_local([self._calls]) else "UTC"
        passed = keep.passes(table, Batch(table.sample, np.arange(len(self._calls.date))))
        self._rows = passed if passed.sum() >= _FEWEST_ROWS else np.ones_like(passed)

    def form_of(self, names: list[str], stage: str, origin: str, *, firm: bool = False) -> StageColumn | None:
        clock = np.where(self._calls.second == NO_TIME, np.nan, self._calls.second)
        return reading_of(self.table, names, stage, clock, origin, firm=firm)

    def minutes(self, stages: Mapping[str, StageColumn]) -> dict[str, np.ndarray]:
        """When each call was `received`, and the minutes from then to each stage if it is read so."""
        written = {stage: self._as_asked(column.read(self.table.sample)) for stage, column in stages.items()}
        placed = place({RECEIVED: self._calls, **written}, stages, self._clock, self._order, self._tz)
        return {stage: placed[stage][self._rows] / 60 for stage in (RECEIVED, *STAGES)}

    def labels(self, name: str) -> np.ndarray:
        """Each row's text, which is empty where it is missing."""
        text = cells.as_text(self.table.sample[name])
        return np.where(cells.is_missing(text), "", text.to_numpy(zero_copy_only=False))[self._rows]

    @cached_property
    def free(self) -> list[str]:
        """The columns that are not those of the call's time or id."""
        return [name for name in self.table.sample if name not in (self.call.id, *self.call.time.names)]

    @property
    def timelike(self) -> list[str]:
        """The call's time, and the free columns whose first cells have enough digits for times."""

        def has_digits(name: str) -> bool:
            text = cells.as_text(self.table.sample[name])
            first = text.filter(pa.array(~cells.is_missing(text)))[:_FEWEST_ROWS].to_pylist()
            return 10 * sum(bool(re.search(r"\d.?\d\d", cell)) for cell in first) > len(first)

        return [*filter(has_digits, self.free), self.call.time.names[-1]]

    def _as_asked(self, written: Any) -> Any:
        return written.as_local() if self._local_times and isinstance(written, Stamps) else written
