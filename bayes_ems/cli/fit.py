"""`bayes-ems fit`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import Exports, described, say
from bayes_ems.workflow.settings.fitting import ModelSettings
from bayes_ems.workflow.settings.reading import ReadSettings


def fit(
    files: Exports,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write, such as model.nc.")],
    read: ReadSettings,
    flags: ModelSettings,
    seed: int,
    fitted: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the fitted rate of each hour.")
    ] = None,
) -> None:
    """Fit the call model and save it."""
    from bayes_ems.api import fitting
    from bayes_ems.files import check_outputs, together
    from bayes_ems.storage import checkpoints
    from bayes_ems.tables.writing import check_table_path, write_table

    check_outputs([out, fitted], [*files, *flags.inputs])
    check_table_path(fitted)
    options = flags.options()
    calls = read.read(files)
    with checkpoints.beside(out) as unfinished:
        model = fitting.fit(calls, **options, resume=unfinished, seed=seed)
        with together():
            model.save(out)
            if fitted:
                write_table(model.fitted(), fitted)
    say(f"{described(model)}\nWrote {out}")
