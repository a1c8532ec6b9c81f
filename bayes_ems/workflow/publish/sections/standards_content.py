"""What report.html shows of a run's standards."""

from typing import Any

from bayes_ems.api.simulation import responses_of
from bayes_ems.report import page, response_charts
from bayes_ems.simulation import response_text
from bayes_ems.workflow.checks.response_check import Weeks
from bayes_ems.workflow.plan import Result
from bayes_ems.workflow.publish import run_text


def standards_section(run: Result) -> dict[str, Any] | None:
    if (responses := responses_of(run.simulation)) is None:
        return None
    rows = []
    for standard in responses.settings.standards:
        hour, weakest = responses.weakest_hour(standard)
        rows.append(
            {
                "aim": response_text.aim(standard),
                "expected": response_text.figure(standard, responses.expected(standard)),
                "chance": response_text.chance(responses.chance([standard])),
                "weakest": f"{response_text.figure(standard, weakest)} at {hour:02}:00",
            }
        )
    return {
        "answer": run_text.standards(run),
        "rows": rows,
        "prices": run_text.prices(run),
    }


def weeks_chart(run: Result) -> dict[str, Any] | None:
    if (weeks := next((check.rows for check in run.checks if isinstance(check.rows, Weeks)), None)) is None:
        return None
    standard, table = weeks
    return {
        "chart": page.wide(response_charts.weeks, standard, table),
        "aim": response_text.aim(standard),
        "inside": int(table["actual"].between(table["low"], table["high"]).sum()),
        "count": len(table),
        "learnt": run.basis.measured,
    }


def reached_chart(run: Result) -> page.Picture | None:
    curves = run.basis.reached
    return None if curves is None else page.half(response_charts.reached, curves)
