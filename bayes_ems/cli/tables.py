"""Writing a command's table together with another that a flag asks for."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_ems import files
from bayes_ems.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def check_table_paths(by_flag: Mapping[str, Path | None], inputs: list[Path | None]) -> None:
    from bayes_ems.tables.writing import check_table_path

    for path in by_flag.values():
        check_table_path(path, inputs)
    named = [path for path in by_flag.values() if path]
    if len({path.resolve() for path in named}) < len(named):
        raise InputError(f"{' and '.join(by_flag)} both name {named[0]}. Give each its own file.")


def write_beside(table: "pd.DataFrame", out: Path | None, other: "tuple[pd.DataFrame, Path] | None") -> None:
    from bayes_ems.tables.writing import write_table

    with files.together():
        if other:
            write_table(*other)
        if out:
            write_table(table, out)
    if not out:  # After the other is safe, since a reader such as `head` may stop this.
        write_table(table, None)
