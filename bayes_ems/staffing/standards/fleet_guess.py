"""What a plan for standards owes to a guess of the fleet that worked the history."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from bayes_ems.findings import Finding, as_finding
from bayes_ems.service.service import Service, mean_minutes, units_per_call

RIVALS = (0.5, 2.0)  # Multiples of the units that are taken to have been free.
_FIRST = ("free_units_assumed", "free_units_price")


def is_guessed(service: Service) -> bool:
    free = service.free_units
    return bool(free and free.effect and not free.seen)


def price(
    service: Service, calls_an_hour: float, planned: float, need: Callable[[Service], float]
) -> Finding:
    """`need` gives the unit-hours that the standards take with a service, or NaN if they are out of reach."""
    free = service.free_units
    assert free is not None
    busy = calls_an_hour * units_per_call(service) * mean_minutes(service) / 60
    usuals = sorted({max(rival * free.usual, 1.0) for rival in RIVALS} - {free.usual})
    needs = [need(replace(service, free_units=free._replace(usual=usual))) for usual in usuals]
    rivals = [
        f"With {busy + usual:,.0f}, the standards would "
        f"{'be out of reach' if math.isnan(hours) else f'take about {hours:,.0f}'}."
        for usual, hours in zip(usuals, needs, strict=True)
    ]
    return Finding(
        "free_units_price",
        f"These {planned:,.0f} unit-hours are for a history worked by about {busy + free.usual:,.0f} on "
        f"duty. {' '.join(rivals)}",
        on_duty=[busy + usual for usual in usuals],
        unit_hours=needs,
    )


def asked_first(notes: Iterable[str]) -> list[Finding]:
    """Only a grave doubt comes before the request for the units on duty, and their price."""

    def place(finding: Finding) -> tuple[bool, int]:
        return finding.severity != "grave", _FIRST.index(finding.kind) if finding.kind in _FIRST else len(
            _FIRST
        )

    return sorted(map(as_finding, notes), key=place)
