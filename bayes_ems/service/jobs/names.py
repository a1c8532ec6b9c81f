"""`JobColumnNames`: the columns of jobs that a user names."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from bayes_ems.arguments import Help

_column = partial(Help, "Columns of jobs (found if clear)", form="COL")


@dataclass(frozen=True)
class JobColumnNames:
    """The arguments of `read_jobs` of the same names. None is to be found, and "none" left out."""

    dispatched: Annotated[str | None, _column("When the unit was sent: a time, or a duration.")] = None
    on_scene: Annotated[str | None, _column("When it arrived on scene.")] = None
    at_hospital: Annotated[str | None, _column("When it arrived at hospital.")] = None
    available: Annotated[str | None, _column("When it was free again.")] = None
    unit: Annotated[str | None, _column("The vehicle's name or number.")] = None
    priority: Annotated[str | None, _column("The call's priority.")] = None
    priority_order: Annotated[
        Any, _column("The priorities, the most urgent first. A + groups them: 1+2,3.", form="LIST", kind=str)
    ] = None

    @property
    def priorities(self) -> list[str]:
        """The entries of `priority_order`."""
        order = self.priority_order
        entries = order.split(",") if isinstance(order, str) else () if order is None else order
        return [str(entry) for entry in entries]

    @property
    def given(self) -> bool:
        return any(name is not None for name in vars(self).values())
