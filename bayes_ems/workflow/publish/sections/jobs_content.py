"""What report.html shows of a run's jobs."""

from typing import Any

import numpy as np

from bayes_ems.api.jobs import history_of
from bayes_ems.calendar import HOURS_PER_DAY
from bayes_ems.report import job_charts, page
from bayes_ems.report.jobs_text import Utilisation
from bayes_ems.service.jobs.measuring import stage_minutes
from bayes_ems.service.service import jobs_in_words, weekly_minutes
from bayes_ems.workflow.checks.busy_check import PART_HOURS
from bayes_ems.workflow.plan import Result


def jobs_section(run: Result) -> dict[str, Any] | None:
    basis = run.basis
    if basis.jobs is None or not basis.measured:
        return None
    history, plan = history_of(basis.jobs), run.plan
    hourly = run.simulation.to_frame().assign(busy=lambda hours: hours["utilisation"] * hours["units"])
    simulated = hourly.groupby("timestamp")[["calls", "busy", "units"]].sum()
    used = {
        "In the export": Utilisation.of(history.hourly, basis.today),
        "In this plan": Utilisation.of(simulated.assign(hours=plan.hours), plan.service),
    }
    by_hour = np.reshape(weekly_minutes(basis.today), (-1, HOURS_PER_DAY)).mean(axis=0)
    return {
        "count": len(basis.jobs),
        "text": jobs_in_words(basis.today),
        "stages": stage_minutes(history.reading.records),
        "lengths": page.half(job_charts.lengths, by_hour),
        "utilisation": {name: found for name, found in used.items() if found},
        "on_duty": history.on_duty.source,
    }


def busy_chart(run: Result) -> page.Picture | None:
    busy = run.basis.busy
    return None if busy is None else page.wide(job_charts.busy_week, busy, PART_HOURS)
