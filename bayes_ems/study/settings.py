"""Which models the study compares, and how thoroughly."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bayes_ems import arguments
from bayes_ems.inference.settings import METHODS
from bayes_ems.model.spec import ModelSpec

PAPER_FACTORS = 4
MOST_FACTORS = ModelSpec.paper().hour_basis - 1

SIMPLE, FREE, CONSTRAINED, SMOOTH, INTGARCH = "simple", "unconstrained", "constrained", "splines", "intgarch"
PREDICTIVE = "predictive"
VARIANTS = {FREE: {"constraints": False, "splines": False}, CONSTRAINED: {"splines": False}, SMOOTH: {}}
SERIES = (INTGARCH, "exponential", "threshold", "regime")
NAMES = {
    SIMPLE: "Simple prediction",
    FREE: "Factor model",
    CONSTRAINED: "Factor model with constraints",
    SMOOTH: "Factor model with constraints and splines",
    INTGARCH: "IntGARCH",
    "exponential": "IntExpGARCH",
    "threshold": "IntThreshGARCH",
    "regime": "IntRsGARCH",
    PREDICTIVE: "IntGARCH, predictive rule",
}


class Candidate(NamedTuple):
    """A fitted row of Table 1."""

    model: str
    spec: ModelSpec
    method: str

    def __str__(self) -> str:
        return f"{NAMES[self.model]}, K = {self.spec.factors}"


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """The keyword arguments of `paper_study`, checked."""

    method: str
    factors: int
    max_factors: int
    replications: int
    penalty_on: str
    seed: int

    def __post_init__(self) -> None:
        max_factors = arguments.whole("max_factors", self.max_factors, 1, MOST_FACTORS)
        arguments.settle(
            self,
            method=arguments.choice("method", self.method, METHODS),
            factors=arguments.whole("factors", self.factors, 1, max_factors),
            max_factors=max_factors,
            replications=arguments.whole("replications", self.replications, 2, 100_000),
            penalty_on=arguments.penalty_on(self.penalty_on),
            seed=arguments.seed(self.seed),
        )

    def candidates(self) -> Iterator[Candidate]:
        """The variants without splines have up to thousands of parameters, so they always take MAP."""
        for model, switches in VARIANTS.items():
            for factors in range(1, self.max_factors + 1):
                spec = ModelSpec.paper(factors=factors, recursion="none", **switches)
                yield Candidate(model, spec, self.method if spec.splines else "map")
        for model in SERIES:
            yield Candidate(model, ModelSpec.paper(factors=self.factors, recursion=model), self.method)
