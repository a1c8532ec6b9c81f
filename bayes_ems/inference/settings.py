"""How a model is fitted."""

from dataclasses import dataclass

from bayes_ems import arguments
from bayes_ems.runtime import DEFAULT_SEED

METHODS = ("nuts", "map")


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """The arguments of `fit` of the same names, checked."""

    method: str = "nuts"
    chains: int = 4
    draws: int | None = None
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        arguments.settle(
            self,
            method=arguments.choice("method", self.method, METHODS),
            chains=arguments.whole("chains", self.chains, 1, flag=arguments.NO_FLAG),
            draws=None if self.draws is None else arguments.whole("draws", self.draws, 10),
            seed=arguments.seed(self.seed),
        )
