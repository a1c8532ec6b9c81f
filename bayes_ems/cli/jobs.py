"""`bayes-ems jobs`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import described, say
from bayes_ems.service.jobs.names import JobColumnNames
from bayes_ems.workflow.settings.reading import ReadSettings
from bayes_ems.workflow.settings.run_settings import OnDuty


def jobs(
    exports: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Dispatch exports with the times of each job.", show_default=False
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="SERVICE.toml", help="The service file to write, for --service.")
    ],
    read: ReadSettings,
    stages: JobColumnNames,
    on_duty: OnDuty = None,
    by_hour: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the units busy and on duty in each hour.")
    ] = None,
) -> None:
    """Measure how long jobs take from a dispatch export, and account for every job."""
    from bayes_ems import files
    from bayes_ems.api.jobs import check_rereadable, jobs_of
    from bayes_ems.errors import InputError
    from bayes_ems.listener import warn_of
    from bayes_ems.tables.whole_table import side_file
    from bayes_ems.tables.writing import check_table_path, write_table

    files.check_outputs([out, by_hour], [*exports, on_duty])
    check_table_path(by_hour)
    if out.suffix.lower() in (".csv", ".xlsx", ".parquet"):
        raise InputError(
            f"--out is {out}, but a service file is TOML. End it in .toml; --by-hour is a table."
        )
    check_rereadable(exports)
    roster = side_file(on_duty, read.encoding, read.day_first)
    found = jobs_of(exports, read.read(exports), stages, read.options(), roster)
    warn_of(*found.notes)
    with files.together():
        found.service().save(out)
        if by_hour:
            write_table(found.to_frame(), by_hour)
    say(described(found))
