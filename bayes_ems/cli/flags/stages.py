"""The flags that say where an export has its jobs."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayes_ems.service.jobs.names import JobColumnNames


def _flag(help: str, metavar: str = "COL") -> Any:
    return typer.Option(
        help=help, metavar=metavar, rich_help_panel="Columns of jobs (found if clear)", show_default=False
    )


@dataclass(frozen=True)
class StageFlags(JobColumnNames):
    dispatched: Annotated[str | None, _flag("When the unit was sent: a time, or a duration.")] = None
    on_scene: Annotated[str | None, _flag("When it arrived on scene.")] = None
    at_hospital: Annotated[str | None, _flag("When it arrived at hospital.")] = None
    available: Annotated[str | None, _flag("When it was free again.")] = None
    unit: Annotated[str | None, _flag("The vehicle's name or number.")] = None
    priority: Annotated[str | None, _flag("The call's priority.")] = None
    priority_order: Annotated[str | None, _flag("The priorities, the most urgent first.", "3,2")] = None
