"""Response times and their standards, in a planner's words."""

import math

import numpy as np

from bayes_ems.findings import Finding
from bayes_ems.service.response import ResponseModel
from bayes_ems.service.standards import ResponseSettings, Standard
from bayes_ems.simulation.responses import Responses
from bayes_ems.wording import plural

NO_NEIGHBOURS = Finding(
    "no_mutual_aid", "Each zone is judged on its own units. Help from its neighbours is left out."
)
_MUCH_UNSEEN = 0.1  # Of the calls. The history itself has up to 2% outside its range.
_LONG_WAIT = 1.0
_MANY_EMPTY = 0.05  # Of the replications.
_WHOLE_MINUTES = "Times are recorded in whole minutes, so responses are judged as they would be recorded"


def figure(standard: Standard, value: float) -> str:
    """A share or a mean, whichever the standard is about."""
    if math.isnan(value):
        return "no calls"
    return f"{value:.1f} minutes" if standard.share is None else f"{value:.1%}"


def whose(standard: Standard) -> str:
    return "all calls" if standard.priority is None else f"priority {standard.priority}"


def reached(standard: Standard, value: float) -> str:
    """A share or a mean, with the calls that it is of."""
    if math.isnan(value):
        return f"no calls of {whose(standard)}"
    if standard.share is None:
        return f"a mean of {figure(standard, value)} for {whose(standard)}"
    return f"{figure(standard, value)} of {whose(standard)} within {_minutes(standard)}"


def aim(standard: Standard) -> str:
    if standard.share is None:
        return f"a mean of {_minutes(standard)} for {whose(standard)}"
    return f"{100 * standard.share:.4g}% of {whose(standard)} within {_minutes(standard)}"


def heading(standard: Standard) -> str:
    """The heading for a column of a standard's `figure`s."""
    calls = "All calls" if standard.priority is None else f"Priority {standard.priority}"
    return f"{calls}, mean minutes" if standard.share is None else f"{calls} within {_minutes(standard)}"


def every_standard(settings: ResponseSettings) -> str:
    return "every standard" if len(settings.standards) > 1 else "the standard"


def chance(share: float) -> str:
    """No simulation shows that a thing is certain, or impossible."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def findings(responses: Responses) -> list[str]:
    """A line for each standard, and one for all together."""
    standards, lines = responses.settings.standards, []
    for standard in standards:
        expected = figure(standard, responses.expected(standard))
        hour, weakest = responses.weakest_hour(standard)
        lines.append(
            f"Against {aim(standard)}, expect {expected}. The chance of meeting it is "
            f"{chance(responses.chance([standard]))}, and the weakest hour of the day starts at "
            f"{hour:02}:00, with {figure(standard, weakest)}."
        )
    if len(standards) > 1:
        lines.append(f"The chance of meeting every standard is {chance(responses.chance(standards))}.")
    return lines


def verdict(responses: Responses) -> list[str]:
    if not responses.settings.standards:
        return []
    against = ("below", "about", "above")[1 + responses.against_confidence()]
    return [f"The chance is {against} the {100 * responses.settings.confidence:.4g}% that is wanted."]


def rules(settings: ResponseSettings) -> str:
    clock = "the call" if settings.clock == "received" else "dispatch"
    held = (
        f", and the others are held while {settings.reserve:,} or fewer units are free"
        if settings.reserve
        else ""
    )
    return f"Responses run from {clock} until the first unit arrives. The most urgent calls go first{held}."


def model_in_words(model: ResponseModel) -> list[str]:
    """The learnt handling, travel and effect of free units, as lines of text."""
    times = "; ".join(
        f"{f'priority {name}: ' * (len(model.names) > 1)}{handling.mean():.1f} and {travel.mean():.1f}"
        for name, handling, travel in zip(model.names, model.handling, model.travel, strict=True)
    )
    source = (
        f"learnt from calls with {model.free.seen[0]:,.0f} to {model.free.seen[1]:,.0f} free"
        if model.free.seen
        else "a default, since the units on duty are unknown"
    )
    return [
        f"Mean minutes of handling and of travel: {times}",
        f"Free units: {_effect(model)} ({source})",
        _days(model),
        *[_WHOLE_MINUTES] * model.whole_minutes,
    ]


def travel_assumed(model: ResponseModel) -> str:
    return (
        f"There is no map. Travel depends on the priority and the hour, and {_effect(model)}. "
        f"{_days(model)}. {f'{_WHOLE_MINUTES}. ' * model.whole_minutes}The wait for a unit is validated on "
        "only three weeks of real records, from two cities."
    )


def cautions(responses: Responses, mean_wait: float) -> list[Finding]:
    model, found = responses.model, []
    calls = max(responses.tally.spread.sum(), 1)
    fewer, more, extra_minutes = responses.tally.by_free_units / calls
    if model.free.seen is None and model.free.effect:
        found.append(
            Finding(
                "free_units_assumed",
                "One number is needed: the units that were on duty in the history (`on_duty=`). Without it, "
                f"the effect of free units on travel was not learnt. It is assumed that {_effect(model)}, "
                f"and that {model.free.usual:,.1f} were usually free. That makes the mean response here "
                f"{abs(extra_minutes):.1f} minutes {'longer' if extra_minutes > 0 else 'shorter'}.",
                usual=model.free.usual,
                extra_minutes=extra_minutes,
            )
        )
    if model.free.seen and max(fewer, more) > _MUCH_UNSEEN:
        side = "fewer" if fewer > more else "more"
        found.append(
            Finding(
                "outside_history",
                f"This plan lies outside the history, which shows {np.ceil(model.free.seen[0]):,.0f} to "
                f"{np.ceil(model.free.seen[1]):,.0f} units free: {max(fewer, more):.0%} of its calls find "
                f"{side}. Their travel is extrapolated, so trust the response times less.",
                share=max(fewer, more),
            )
        )
    if responses.settings.clock == "dispatched" and mean_wait > _LONG_WAIT:
        found.append(
            Finding(
                "wait_off_the_clock",
                f"Calls wait {mean_wait:,.1f} minutes for a unit on average, which a clock that starts at "
                "dispatch does not show.",
                minutes=mean_wait,
            )
        )
    return found + _often_no_call(responses)


def _often_no_call(responses: Responses) -> list[Finding]:
    found = []
    for standard in responses.settings.standards:
        if (share := float((responses.by_replication(standard).calls == 0).mean())) > _MANY_EMPTY:
            text = (
                f"In {chance(share)} of simulations no call counts towards {aim(standard)}, and the standard "
                "is then taken as met. Judge it by the expected figure, or over a longer `horizon=`."
            )
            found.append(Finding("often_no_call", text, share=share))
    return found


def held_all_hour(units: np.ndarray, reserve: int) -> list[Finding]:
    if not (hours := int(((units > 0) & (units <= reserve)).sum())):
        return []
    return [
        Finding(
            "all_in_reserve",
            f"In {plural(hours, 'hour')} every unit is in reserve, so only the most urgent calls are served.",
            hours=hours,
        )
    ]


def _minutes(standard: Standard) -> str:
    return f"{standard.minutes} minute{'s' * (standard.limit != 1)}"


def _days(model: ResponseModel) -> str:
    if model.days is None:
        return "All days are taken to be alike, since the service has no `days`, so chances are too sure"
    travel, handling, job = model.days.spreads
    return (
        f"Days differ by about {travel:.0%} in travel, {handling:.0%} in handling and {job:.0%} in job length"
    )


def _effect(model: ResponseModel) -> str:
    return f"halving the free units lengthens travel by {0.5**model.free.effect - 1:.0%}"
