"""Tables of several zones."""

from collections.abc import Mapping

import pandas as pd


def stack_zones(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each zone's rows in turn, with its name in a last column, `zone`."""
    return pd.concat([frame.assign(zone=name) for name, frame in frames.items()], ignore_index=True)
