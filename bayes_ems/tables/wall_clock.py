"""From times as written to the service's wall clock, as seconds since 1970."""

import difflib
import zoneinfo
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_ems.errors import InputError
from bayes_ems.tables import date_order
from bayes_ems.tables.time_text import DAY_SECONDS, EPOCH_DAY, NO_OFFSET, Stamps
from bayes_ems.wording import quoted

NEVER = np.iinfo(np.int64).min


def zone_name(tz: object) -> str:
    """The proper name of a time zone, given in any case or as a `tzinfo`."""
    name = str(tz).strip().replace(" ", "_")
    try:
        return zoneinfo.ZoneInfo(name).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = {zone.lower(): zone for zone in sorted(zoneinfo.available_timezones())}
    if name.lower() in known:
        return known[name.lower()]
    close = [zone for zone in known if zone.endswith(f"/{name.lower()}")]
    close += difflib.get_close_matches(name.lower(), known, 1, 0.8)
    advice = f"Did you mean {known[close[0]]}?" if close else "Give a name such as America/New_York."
    raise InputError(f"`tz=`: there is no time zone {quoted(tz)}. {advice}")


def offsets_are_local(pieces: Sequence[Stamps]) -> bool:
    """Whether the times are written on one local clock: with no offsets, or with those of its seasons."""
    written = [
        pd.unique(
            (piece.date.astype(np.int64) << 16 | piece.offset.view(np.uint16))[piece.offset != NO_OFFSET]
        )
        for piece in pieces
    ]
    pairs = np.unique(np.concatenate(written))
    if not len(pairs):
        return True
    offsets, days = pairs.astype(np.int16), len(np.unique(pairs >> 16))
    return bool(offsets.any() and np.ptp(offsets) <= 60 and len(pairs) - days <= 2 + days / 100)


def seconds(stamps: Stamps, order: str, tz: str | None) -> np.ndarray:
    """Wall-clock times, and NEVER for no such date. Without `tz`, offsets are passed over."""
    day = date_order.settle(stamps.date, order)
    wall = (day.astype(np.int64) - EPOCH_DAY) * DAY_SECONDS + np.maximum(stamps.second, 0)
    # Dates outside these years are strays, and beyond what time zones are defined for.
    placed = (stamps.offset != NO_OFFSET) & (np.abs(wall) < 2**33)
    if tz is not None and placed.any():
        instants = as_times(wall[placed] - 60 * stamps.offset[placed].astype(np.int64))
        wall[placed] = instants.tz_localize("UTC").tz_convert(tz).tz_localize(None).asi8
    return np.where(day > 0, wall, NEVER)


def scatter(seconds: np.ndarray) -> float:
    """The circular variance: 0 for one time of day, and 1 for times all round the clock."""
    return 1 - float(abs(np.exp(2j * np.pi * seconds / DAY_SECONDS).mean())) if len(seconds) else 0.0


def as_times(wall: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(wall.view("datetime64[s]"))


def as_seconds(time: pd.Timestamp) -> int:
    return int(time.to_datetime64().astype("datetime64[s]").astype(np.int64))


def as_text(wall: int) -> str:
    return str(np.datetime64(int(wall), "s"))[:-3].replace("T", " ")
