"""The flags that say how response times are judged."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayes_ems.cli.flags.shares import share
from bayes_ems.service.standards import ResponseSettings


def response_flag(help: str, metavar: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="Response times", **more)


@dataclass(frozen=True, kw_only=True)
class StandardFlags(ResponseSettings):
    standards: Annotated[
        list[str],
        response_flag(
            "In minutes: '3: 90% in 10' or '2: mean 18' for a priority, or '90% in 12' for all. Repeatable.",
            "STANDARD",
            "--standard",
            show_default=False,
        ),
    ] = ()  # type: ignore[assignment]
    clock: Annotated[
        str, response_flag("Whether a response runs from the call or from dispatch.", "received|dispatched")
    ] = ResponseSettings.clock
    reserve: Annotated[
        int, response_flag("Hold all but the most urgent calls while N or fewer units are free.", "N")
    ] = ResponseSettings.reserve
    confidence: Annotated[
        float,
        response_flag("The chance wanted of meeting every standard over the plan.", "SHARE", parser=share),
    ] = ResponseSettings.confidence
