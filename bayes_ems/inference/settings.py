"""How a model is fitted."""

from dataclasses import dataclass

from bayes_ems import arguments
from bayes_ems.runtime import DEFAULT_SEED

METHODS = ("nuts", "map")
MOST_CHAINS = 48
MOST_SAMPLES = 48_000  # Of all chains together, since every draw of every parameter is held in memory.


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """The arguments of `fit` of the same names, checked."""

    method: str = "nuts"
    chains: int = 4
    draws: int | None = None
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        chains = arguments.whole("chains", self.chains, 1, MOST_CHAINS)
        most, hint = MOST_SAMPLES // chains, "or leave it out to draw as many as convergence needs"
        arguments.settle(
            self,
            method=arguments.choice("method", self.method, METHODS),
            chains=chains,
            draws=None if self.draws is None else arguments.whole("draws", self.draws, 10, most, hint=hint),
            seed=arguments.seed(self.seed),
        )
