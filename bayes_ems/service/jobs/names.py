"""`JobColumnNames`: the columns of jobs that a user names."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class JobColumnNames:
    """The arguments of `read_jobs` of the same names. None is to be found, and "none" left out."""

    dispatched: str | None = None
    on_scene: str | None = None
    at_hospital: str | None = None
    available: str | None = None
    unit: str | None = None
    priority: str | None = None
    priority_order: str | Sequence[object] | None = None

    @property
    def given(self) -> bool:
        return any(name is not None for name in vars(self).values())


def flag_of(argument: str) -> str:
    return f"--{argument.replace('_', '-')}"
