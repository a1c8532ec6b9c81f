from bayes_ems.cli.command import Exports, TableOut
from bayes_ems.workflow.settings.reading import ReadSettings


def counts(
    files: Exports,
    read: ReadSettings,
    out: TableOut = None,
) -> None:
    """Turn a dispatch export into hourly or daily counts, and account for every row."""
    from bayes_ems.tables.writing import check_table_path, write_table

    check_table_path(out, files)
    write_table(read.read(files).to_frame(), out)
