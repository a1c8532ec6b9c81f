"""The files of a run, and the check that they can be written."""

import os
from collections.abc import Iterable

from bayes_ems import files
from bayes_ems.workflow.settings import settings_file
from bayes_ems.workflow.settings.run_settings import RunSettings

REPORT, WORKBOOK = "report.html", "plan.xlsx"
PLAN, FORECAST, SIMULATION = "plan.csv", "forecast.csv", "simulation.csv"
TOTAL, SHIFTS, ROSTER, RESPONSES = "forecast_total.csv", "shifts.csv", "roster.csv", "responses.csv"
MODEL, SERVICE, SETTINGS = settings_file.MODEL_NAME, settings_file.SERVICE_NAME, settings_file.NAME
ONLY_WITH = {
    PLAN: "plan",
    SIMULATION: "plan",
    TOTAL: "zones",
    SHIFTS: "shifts",
    ROSTER: "weekly pattern",
    RESPONSES: "standards",
}


def check_folder(settings: RunSettings, exports: Iterable[object]) -> None:
    """Refuse a folder in which the outputs cannot be written, or would replace an input."""
    lengths = settings.job_lengths
    names = [REPORT, WORKBOOK, PLAN, FORECAST, SIMULATION, TOTAL, SETTINGS]
    names += [MODEL] * (not holds_the_model(settings)) + [SHIFTS] * bool(settings.staffing.shifts)
    names += [RESPONSES] * bool(settings.staffing.standards) + [ROSTER] * settings.staffing.weekly
    names += [SERVICE] * (not any(isinstance(source, str | os.PathLike) for source in lengths.inputs))
    inputs = [
        *exports,
        *settings.fitting.inputs,
        *lengths.inputs,
        settings.model,
        settings.current,
        settings.on_duty,
    ]
    files.check_outputs([settings.out / name for name in names], inputs)


def holds_the_model(settings: RunSettings) -> bool:
    """Whether the folder's model file is the one that was given, which is then left as it is."""
    given = settings.model
    return isinstance(given, str | os.PathLike) and os.path.realpath(given) == os.path.realpath(
        settings.out / MODEL
    )
