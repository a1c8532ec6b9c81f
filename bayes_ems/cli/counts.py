from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.read_flags import ReadFlags


def counts(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Dispatch exports or tables of counts: CSV, xlsx or Parquet."),
    ],
    read: ReadFlags,
    out: Annotated[
        Path | None, typer.Option(help="A .csv, .parquet or .xlsx file. Standard output if not given.")
    ] = None,
) -> None:
    """Turn a dispatch export into hourly counts, and account for every row."""
    from bayes_ems.api.tables import check_table_path, write_table

    check_table_path(out, files)
    write_table(read.read(files).to_frame(), out)
