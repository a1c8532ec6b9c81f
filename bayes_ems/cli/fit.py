"""`bayes-ems fit`."""

from pathlib import Path
from typing import Annotated

import typer

from bayes_ems.cli.command import Exports, say
from bayes_ems.cli.model_flags import ModelFlags
from bayes_ems.cli.read_flags import ReadFlags


def fit(
    files: Exports,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write, such as model.nc.")],
    read: ReadFlags,
    flags: ModelFlags,
    seed: int,
    fitted: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the fitted rate of each hour.")
    ] = None,
) -> None:
    """Fit the call model and save it."""
    from bayes_ems.api import checkpoints, fitting
    from bayes_ems.api.tables import check_table_path, write_table
    from bayes_ems.files import check_outputs, together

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
    say(f"{model.describe()}\nWrote {out}")
