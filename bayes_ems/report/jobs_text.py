"""What an export's jobs show, in a planner's words."""

from typing import NamedTuple

import pandas as pd

from bayes_ems.service.jobs.measuring import stage_minutes
from bayes_ems.service.jobs.occupancy import OnDuty, named_on_duty
from bayes_ems.service.jobs.records import JobRecords
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.service import Service, jobs_in_words, units_per_call
from bayes_ems.simulation import response_text


class Utilisation(NamedTuple):
    """Both things that are called unit-hour utilisation, with the mean units on duty."""

    units: float
    busy_share: float
    transports: float | None

    @classmethod
    def of(cls, hourly: pd.DataFrame, service: Service) -> "Utilisation | None":
        """From a table with `hours`, `calls`, `busy` and `units`, over the hours that have them all."""
        known = hourly[["hours", "calls", "busy", "units"]].dropna().astype(float)
        if not (unit_hours := known["units"] @ known["hours"]):
            return None
        jobs = known["calls"].sum() * units_per_call(service)
        return cls(
            unit_hours / known["hours"].sum(),
            known["busy"] @ known["hours"] / unit_hours,
            jobs * service.transported / unit_hours if service.transported else None,
        )


def findings(jobs: JobRecords, service: Service, hourly: pd.DataFrame, on_duty: OnDuty) -> list[str]:
    stages = [f"{name.lower()} {minutes:.1f}" for name, minutes in stage_minutes(jobs).items()]
    lines = [f"Mean minutes: {'; '.join(stages)}"] * bool(stages)
    known = hourly.dropna(subset="busy")
    lines.append(f"Units busy: {known['busy'] @ known['hours'] / known['hours'].sum():,.2f} on average")
    if used := Utilisation.of(hourly, service):
        transports = "" if used.transports is None else f", with {used.transports:.2f} transports a unit-hour"
        lines += [
            f"Units on duty: {used.units:,.1f} on average, {on_duty.source}",
            f"Unit-hour utilisation: busy {used.busy_share:.0%} of the time{transports}",
        ]
    else:
        named = named_on_duty(jobs)
        rough = f" The units or stations named in a usual day suggest about {named:,.0f}." if named else ""
        lines.append(f"Units on duty: {on_duty.source}.{rough} A roster (`on_duty=`) gives them")
    if service.responses:
        lines += response_text.model_in_words(ResponseModel.of(service))
    return [*lines, jobs_in_words(service)]
