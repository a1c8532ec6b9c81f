"""Writing a result's files, all together or not at all. Nothing is fitted, searched for or simulated."""

from bayes_ems import files, progress
from bayes_ems.listener import warn
from bayes_ems.storage import checkpoints
from bayes_ems.tables.writing import write_table, write_workbook
from bayes_ems.workflow import outputs
from bayes_ems.workflow.fit import Fitted
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import forecast_alone, run_tables, workbook
from bayes_ems.workflow.settings import settings_file


def publish(result: Fitted) -> list[str]:
    """Returns the names of the files."""
    from bayes_ems.workflow.publish.sections import forecast_content, report_content

    settings, planned = result.problem.settings, result if isinstance(result, Result) else None
    tables = run_tables.csv_files(planned) if planned else forecast_alone.csv_files(result)
    folder = settings.out
    with progress.task("Writing the files"), checkpoints.beside(folder / outputs.MODEL), files.together():
        page = report_content.html(planned) if planned else forecast_content.html(result)
        with files.replacing(folder / outputs.REPORT) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")
        sheets = workbook.sheets(planned) if planned else workbook.forecast_sheets(result)
        write_workbook(sheets, folder / outputs.WORKBOOK)
        for name, table in tables.items():
            write_table(table(), folder / name)
        if service := planned and run_tables.service_to_save(planned):
            service.save(folder / outputs.SERVICE)
        settings_file.write(settings, result.problem.guesses)
        if not outputs.holds_the_model(settings):
            result.model.save(folder / outputs.MODEL)
    for name, lacking in outputs.ONLY_WITH.items():
        if name not in tables and (folder / name).exists():
            text = f"{folder / name} is not from this run, which has no {lacking}."
            warn("stale_file", f"{text} Delete it if it is out of date.")
    saved = [outputs.SERVICE] * bool(service) + [outputs.SETTINGS, outputs.MODEL]
    return [outputs.REPORT, outputs.WORKBOOK, *tables, *saved]
