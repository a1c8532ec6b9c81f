"""The columns of H and the spline space of the factors, as a spec asks for them."""

import functools
from typing import NamedTuple

import numpy as np

from bayes_ems.calendar import HOURS_PER_DAY, WEEKS_PER_YEAR
from bayes_ems.model import splines
from bayes_ems.model.spec import ModelSpec

CELLS = 7 * WEEKS_PER_YEAR  # A day's cell is 7 x its week + its weekday.
MEAN, WEEKDAY, SEASON, DAY, OWN = "mean", "weekday", "season", "day", "own"


class LoadingColumns(NamedTuple):
    calendar: np.ndarray  # cell x column, without the user's own columns
    kinds: np.ndarray  # of every column
    spread: np.ndarray  # each column's prior scale relative to its kind; the squares sum to 1 within a kind


@functools.lru_cache(maxsize=16)
def columns(spec: ModelSpec) -> LoadingColumns:
    week, weekday = np.divmod(np.arange(CELLS), 7)
    blocks = {MEAN: (np.ones((CELLS, 1)), np.ones(1))}
    if not spec.constraints:
        blocks[DAY] = np.eye(CELLS), np.ones(CELLS)
    else:
        blocks[WEEKDAY] = splines.contrasts(7)[weekday], np.ones(6)
        if spec.splines:
            basis, roughness = splines.cyclic_cubic(WEEKS_PER_YEAR, spec.season_basis)
            blocks[SEASON] = basis[week], roughness**-0.5
        else:
            blocks[SEASON] = splines.contrasts(WEEKS_PER_YEAR)[week], np.ones(WEEKS_PER_YEAR - 1)
    blocks[OWN] = np.empty((CELLS, 0)), np.ones(len(spec.loading_columns))
    return LoadingColumns(
        np.column_stack([basis for basis, _ in blocks.values()]),
        np.concatenate([np.full(len(spread), kind) for kind, (_, spread) in blocks.items()]),
        np.concatenate([spread / np.linalg.norm(spread) for _, spread in blocks.values()]),
    )


@functools.lru_cache(maxsize=16)
def hour_space(spec: ModelSpec, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """The basis of the factors, and each column's roughness relative to the gentlest curve."""
    if slots == 1:
        return np.ones((1, 1)), np.zeros(1)
    basis, roughness = splines.thin_plate(HOURS_PER_DAY, spec.hour_basis if spec.splines else HOURS_PER_DAY)
    return basis, roughness / roughness[2]


def hour_penalty(spec: ModelSpec, slots: int) -> np.ndarray:
    """S, hour x hour, such that a factor f in the spline space has roughness f' S f."""
    basis, roughness = hour_space(spec, slots)
    return (basis * roughness) @ basis.T / len(basis) ** 2


def tilt_directions(spec: ModelSpec, anchor: np.ndarray) -> np.ndarray:
    """The rest of the spline space, in a basis that makes the roughness penalty diagonal."""
    basis, _ = hour_space(spec, len(anchor))
    rest = basis @ np.linalg.svd(anchor.T @ basis)[2][anchor.shape[1] :].T
    return rest @ np.linalg.eigh(rest.T @ hour_penalty(spec, len(anchor)) @ rest)[1]
