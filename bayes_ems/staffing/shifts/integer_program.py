"""A mixed-integer program, built a block of variables at a time and solved by SciPy's HiGHS."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from bayes_ems import console

_FEW_FRACTIONS, _MOST_DIVES = 10, 20  # Diving leaves so few fractions for branch and bound to round.
_ROUNDED_IN_A_DIVE = 0.35
_FREE_DIVES = 3  # At first a variable may still fall below its whole part, to make up for those rounded up.
_SMALL = 20  # With so few whole variables, branch and bound is quick enough alone.
# A limit on nodes gives the same answer on any machine, as one on time would not.
_NEARLY = {"mip_rel_gap": 3e-4, "node_limit": 40}
_WHOLE = 1e-6


class Solution(NamedTuple):
    """The values of each block, their cost, and the share of the cost that might still be saved."""

    values: list[np.ndarray]
    cost: float
    gap: float


class IntegerProgram:
    def __init__(self) -> None:
        self._blocks: list[np.ndarray] = []
        self._rows: list[tuple[Mapping[int, Any], np.ndarray]] = []

    def variables(self, costs: Any, lower: Any = 0, upper: Any = np.inf, *, whole: bool = False) -> int:
        """Add a block, and return its number."""
        self._blocks.append(np.array(np.broadcast_arrays(np.ravel(costs), lower, upper, whole), float))
        return len(self._blocks) - 1

    def require(self, terms: Mapping[int, Any], lower: Any = -np.inf, upper: Any = np.inf) -> None:
        """Bound the sum of `terms`, each a matrix that multiplies the block of that number."""
        terms = {block: sparse.csr_array(matrix) for block, matrix in terms.items()}
        height = next(iter(terms.values())).shape[0]
        self._rows.append(
            (terms, np.array([np.broadcast_to(bound, height) for bound in (lower, upper)], float))
        )

    def relaxed(self) -> Solution | None:
        """The optimum if every variable may be a fraction."""
        _, lower, upper, _ = np.hstack(self._blocks)
        return self._solved(lower, upper)

    def exactly(self, seconds: float) -> Solution | None:
        """The optimum, as far as the time allows."""
        _, lower, upper, _ = np.hstack(self._blocks)
        return self._solved(lower, upper, {"time_limit": seconds, "mip_rel_gap": 0})

    def nearly(self) -> Solution | None:
        """A solution near the optimum, by diving: the largest fractions are rounded up, in turns."""
        _, lower, upper, whole = np.hstack(self._blocks)
        if (whole * (upper > lower)).sum() <= _SMALL:
            return self._solved(lower, upper, _NEARLY)
        dives: list[np.ndarray] = []
        floor = lower.copy()
        while len(dives) < _MOST_DIVES and (found := self._solved(floor, upper)):
            dives.append(values := np.concatenate(found.values))
            down = np.where(whole, np.floor(values + _WHOLE), lower)
            fractions = np.where(whole, values - down, 0)
            if (count := int((fractions > _WHOLE).sum())) <= _FEW_FRACTIONS:
                break
            if len(dives) > _FREE_DIVES:
                floor = down.copy()
            largest = np.argsort(-fractions, kind="stable")[: round(_ROUNDED_IN_A_DIVE * count)]
            raised = largest[: max(1, len(largest) // 4, (fractions[largest] > 0.5).sum())]
            floor[raised] = down[raised] + 1
        for values in dives[::-1]:
            down, up = np.floor(values + _WHOLE), np.ceil(values - _WHOLE)
            if found := self._solved(np.where(whole, down, lower), np.where(whole, up, upper), _NEARLY):
                return found
        return self._solved(lower, upper, _NEARLY) if dives else None

    @cached_property
    def _limits(self) -> optimize.LinearConstraint:
        widths = [block.shape[1] for block in self._blocks]
        matrix = sparse.block_array(
            [
                [terms.get(at, sparse.csr_array((bounds.shape[1], width))) for at, width in enumerate(widths)]
                for terms, bounds in self._rows
            ],
            format="csc",
        )
        return optimize.LinearConstraint(matrix, *np.hstack([bounds for _, bounds in self._rows]))

    def _solved(
        self, lower: np.ndarray, upper: np.ndarray, options: Mapping[str, Any] | None = None
    ) -> Solution | None:
        """Without the `options` of branch and bound, the relaxation."""
        costs, _, _, whole = np.hstack(self._blocks)
        whole, bounds = whole * bool(options), optimize.Bounds(lower, upper)
        with console.output_discarded():  # HiGHS prints stray lines, which would land in a table.
            found = optimize.milp(
                costs, constraints=self._limits, bounds=bounds, integrality=whole, options=dict(options or {})
            )
        if found.x is None:
            return None
        ends = np.cumsum([block.shape[1] for block in self._blocks])[:-1]
        values = np.split(np.where(whole, np.rint(found.x), found.x), ends)
        return Solution(values, float(found.fun), 0.0 if found.success else float(found.mip_gap))
