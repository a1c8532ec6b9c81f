"""A way to read the time of the call, and what its values say for and against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_ems.calls import vocabulary
from bayes_ems.tables import wall_clock
from bayes_ems.tables.date_order import Evidence
from bayes_ems.tables.table import Table
from bayes_ems.tables.time_columns import TimeColumns
from bayes_ems.tables.time_text import DAY_SECONDS, NO_OFFSET, NO_TIME, Stamps
from bayes_ems.tables.wall_clock import scatter

ENOUGH = 10  # Rows, before their values may overrule a name.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A way to read the time, with what it gives on the sample: seconds, or NaN where it fails."""

    columns: TimeColumns
    stamps: Stamps
    seconds: np.ndarray

    @classmethod
    def of(cls, table: Table, *names: str) -> "Candidate":
        columns = TimeColumns.of(names, table.sample)
        stamps = columns.read(table.sample)
        seconds = wall_clock.seconds(
            stamps, Evidence.of([stamps.date], columns.six_digit_dates).likeliest, None
        )
        return cls(columns, stamps, np.where(seconds == wall_clock.NEVER, np.nan, seconds))

    @property
    def known(self) -> np.ndarray:
        return self.seconds[~np.isnan(self.seconds)]

    @cached_property
    def filled(self) -> np.ndarray:
        """Which rows have both a date and a time of day."""
        return ~np.isnan(self.seconds) & (self.stamps.second != NO_TIME)

    @property
    def clock(self) -> np.ndarray:
        return self.stamps.second[self.filled]

    @property
    def days(self) -> int:
        return len(np.unique(self.known // DAY_SECONDS))

    @property
    def split(self) -> bool:
        """Whether the time of day has a column to itself."""
        return len(self.columns.names) > 1

    @property
    def timed(self) -> bool:
        """Whether there are times of day. Dates alone are often exported as midnight or noon."""
        clock = self.clock
        if 2 * len(clock) <= len(self.known) or not clock.any():
            return False
        noon = (clock == DAY_SECONDS / 2).all()
        western_midnight = (  # In UTC, on either side of a clock change.
            (self.stamps.offset != NO_OFFSET).any()
            and not (clock % 1800).any()
            and np.ptp(clock) <= 3600
            and clock.max() < DAY_SECONDS / 2
        )
        return not (len(clock) > 50 and (noon or (western_midnight and self.days > 1)))

    @property
    def rounded(self) -> bool:
        """Whether the times are those of periods, such as hours or quarters, rather than of calls."""
        return bool(np.mean((self.known - np.median(self.known % 300)) % 300 == 0) > 0.98)

    @property
    def rank(self) -> int:
        ranks = [vocabulary.time_rank(name) for name in self.columns.names]
        return -1 if -1 in ranks else ranks[-1]

    @property
    def written(self) -> str:
        """The value of `time` that chooses it."""
        return ",".join(self.columns.names)

    @property
    def brief(self) -> bool:
        """Whether the times of day keep close to zero, as lengths of time do."""
        return bool(len(self.clock) and (np.quantile(self.clock, [0.75, 0.95]) < [3 * 3600, 12 * 3600]).all())

    @cached_property
    def steps(self) -> np.ndarray:
        """The changes in time from one row to the next of the same day."""
        seconds = self.seconds[self.filled]
        steps = np.diff(seconds)[np.diff(seconds // DAY_SECONDS) == 0]
        return steps[steps != 0]

    @property
    def ordered(self) -> bool:
        """Whether each day's rows run in the order of this time, forward or backward."""
        return len(self.steps) >= ENOUGH and bool(abs(np.sign(self.steps).mean()) >= 0.8)

    def lead(self, other: "Candidate") -> np.ndarray:
        """Seconds by which this is earlier, in the rows that have both."""
        lead = other.seconds - self.seconds
        if other.split:  # A later time of day shares the call's date past midnight.
            lead = np.where(lead < -DAY_SECONDS / 2, lead + DAY_SECONDS, lead)
        return lead[~np.isnan(lead)]

    def precedes(self, other: "Candidate") -> bool:
        lead = self.lead(other)
        return not len(lead) or bool(np.mean(lead >= 0) >= 0.9 and np.median(lead) < DAY_SECONDS)

    def tracks(self, other: "Candidate") -> bool:
        """Whether the two move round the clock together, as the steps of one call do."""
        both = self.filled & other.filled
        own, theirs = self.stamps.second[both], other.stamps.second[both]
        return scatter(own - theirs) <= max(scatter(own), scatter(theirs)) / 2

    def companions(self, others: Sequence["Candidate"]) -> list["Candidate"]:
        """Those of the others that fall on the same dates, and so may be steps of the same calls."""
        day = self.seconds // DAY_SECONDS
        return [
            other
            for other in others
            if other is not self
            and (other.seconds // DAY_SECONDS == day)[other.filled].sum() > 0.8 * other.filled.sum()
        ]

    def is_length(self, others: Sequence["Candidate"]) -> bool:
        """Whether its name, or its values beside the others', show it to be how long something took."""
        if not self.split or self.ordered:
            return False
        if vocabulary.is_length(self.columns.names[-1]):
            return True
        if self.rank > 0 and len(self.clock) < ENOUGH:
            return False
        strangers = [other for other in self.companions(others) if not self.tracks(other)]
        if self.brief:
            return any(not other.brief and scatter(other.clock) > scatter(self.clock) for other in strangers)
        # Minutes and seconds, as in 07:40, spread as widely as times of day.
        varied = [other for other in strangers if len(np.unique(other.clock)) > 5 and not other.brief]
        return self.rank < 1 and any(other.ordered or sum(map(other.tracks, varied)) > 1 for other in varied)

    def is_implausible(self, others: Sequence["Candidate"]) -> bool:
        """Whether it has only what a length of time, or a running number such as 20240513-0001, would."""
        if not self.brief or any(not other.brief and self.tracks(other) for other in self.companions(others)):
            return False
        day_after_day = self.days > 1 and len(self.clock) >= ENOUGH
        if self.ordered:
            return day_after_day and bool(np.mean(np.isin(np.abs(self.steps), (1, 60))) > 0.8)
        rising = len(self.steps) > 0 and (self.steps > 0).all()
        return self.split and (day_after_day or (self.rank < 1 and len(self.clock) >= 5 and not rising))
