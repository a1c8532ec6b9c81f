"""`bayes-ems paper`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bayes_ems.cli.command import described, say
from bayes_ems.errors import InputError
from bayes_ems.workflow.settings.reading import ReadSettings


def _flag(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Study")


@dataclass(frozen=True)
class StudyFlags:
    years: Annotated[
        tuple[int, int] | None, _flag("The two calendar years, if the calls cover more than two.", "A B")
    ] = None
    method: Annotated[
        Literal["nuts", "map"], _flag("nuts adds posterior bands and a Bayesian choice of K; map is quicker.")
    ] = "nuts"
    max_factors: Annotated[int, _flag("Compare the factor models from K = 1 up to this.", "K")] = 6
    factors: Annotated[
        int | None, _flag("K for the recursions, figures and staffing: 4, or --max-factors if less.", "K")
    ] = None
    replications: Annotated[int, _flag("Simulations of each year under each plan.", "N")] = 100
    penalty_on: Annotated[
        Literal["shortfall", "all"],
        _flag("What an hour that misses its target pays for: the calls short of it, or all late calls."),
    ] = "shortfall"


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the tables, figures and page.")],
    study: StudyFlags,
    read: ReadSettings,
    seed: int,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE",
            help="Dispatch exports, or tables of counts. With none, synthetic calls for 2007 and 2008.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Repeat the study of Matteson et al. (2011) on two years of calls.

    For a quick run, add --method map --max-factors 2 --replications 8.
    """
    from bayes_ems.files import check_outputs
    from bayes_ems.study.study import outputs, paper_study

    if not files and read != ReadSettings():
        raise InputError("The flags for reading calls need a FILE. Give one, or leave them out.")
    check_outputs(outputs(out).values(), files or ())
    result = paper_study(read.read(files) if files else None, out=out, seed=seed, **asdict(study))
    say(f"\n{described(result)}\n\nOpen {outputs(out)['page']} for the tables and figures.")
