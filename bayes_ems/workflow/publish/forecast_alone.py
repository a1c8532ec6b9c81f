"""What can be said of a run's forecast, in words and tables, whether or not it has a plan."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import pandas as pd

from bayes_ems.calls.grid import slots_of
from bayes_ems.report import formats
from bayes_ems.report.model_text import MAP_NOTE
from bayes_ems.wording import joined
from bayes_ems.workflow import outputs
from bayes_ems.workflow.fit import Fitted

RANGE = (0.05, 0.95)
TAKE_CARE = "Take care"
_MOST_WEEKS = 13


def period(run: Fitted) -> str:
    times = run.forecast.timestamps
    return formats.period(times[0], times[-1] + slots_of(run.forecast.history).step)


def cautions(run: Fitted) -> list[str]:
    """The findings that open a summary. That a fit is by MAP is told among the checks."""
    return [finding for finding in run.findings if finding.kind != MAP_NOTE.kind]


def answer(run: Fitted) -> list[str]:
    mean, low, high = run.forecast.to_frame("total", RANGE, total=True)[["mean", "q05", "q95"]].iloc[0]
    return [f"Expect about {formats.number(mean)} calls (90% range {low:,.0f} to {high:,.0f})."]


def assumptions(run: Fitted) -> list[str]:
    region = run.model.spec.holidays
    return [
        f"Public holidays are those of {region}." if region else "No calendar of public holidays was given.",
        "The future resembles the past. No range covers a disaster, or a change in how calls are taken.",
    ]


def checks(run: Fitted) -> list[str]:
    verdicts = [f"{check.question} {check.verdict}" for check in run.checks]
    return verdicts + [note for note in run.model.notes if note == MAP_NOTE]


def parts(run: Fitted) -> dict[str, list[str]]:
    return {f"The forecast for {period(run)}": answer(run), TAKE_CARE: cautions(run), "Checks": checks(run)}


def totals(run: Fitted) -> dict[str, pd.DataFrame]:
    """By the week or, further ahead, by the month; and by any zones."""
    weeks = run.forecast.to_frame("week", RANGE, total=True)
    found = (
        {"week": weeks}
        if len(weeks) <= _MOST_WEEKS
        else {"month": run.forecast.to_frame("month", RANGE, total=True)}
    )
    return found | ({"zone": run.forecast.to_frame("total", RANGE)} if run.forecast.zones else {})


def csv_files(run: Fitted) -> dict[str, Callable[[], pd.DataFrame]]:
    """Each table is made only when called for, since those of many zones are large."""
    whole = {outputs.TOTAL: partial(run.forecast.to_frame, total=True)} if run.forecast.zones else {}
    return {outputs.FORECAST: run.forecast.to_frame, **whole}


def summary(run: Fitted) -> str:
    return as_summary(run, parts(run), csv_files(run))


def as_summary(run: Fitted, titled: Mapping[str, list[str]], files: Iterable[str]) -> str:
    blocks = [
        "\n".join([title, *(textwrap.indent(line, "  ") for line in lines)])
        for title, lines in titled.items()
        if lines
    ]
    beside = joined([outputs.WORKBOOK, *files, outputs.SETTINGS, outputs.MODEL])
    return "\n\n".join(
        [*blocks, f"Open {run.problem.settings.out / outputs.REPORT}. Beside it are {beside}."]
    )
