"""Was the file read rightly? The reader's choices and doubts, and the daily pattern that came of them."""

from bayes_ems.calls.closures import describe_closed
from bayes_ems.calls.grid import Calls
from bayes_ems.calls.judging.daily_pattern import DailyPattern
from bayes_ems.calls.judging.provenance import Doubt
from bayes_ems.findings import Check
from bayes_ems.wording import listed
from bayes_ems.workflow.basis import Basis

_QUESTION = "Was the file read rightly?"


def doubts_of(calls: Calls) -> tuple[Doubt, ...]:
    """The reader's, or for calls that were not read from a file, any about their daily pattern."""
    if calls.provenance or calls.daily:
        return calls.provenance.doubts if calls.provenance else ()
    return tuple(filter(None, [DailyPattern(calls.counts, calls.exposure).oddity()]))


def read_rightly(calls: Calls, basis: Basis | None = None) -> Check:
    pattern, source = None if calls.daily else DailyPattern(calls.counts, calls.exposure), calls.provenance
    doubts, of_jobs = doubts_of(calls), basis.doubts if basis else ()
    facts = [f"Calls through the day: {pattern.describe()}."] if pattern else []
    if source:
        facts.insert(
            0, f"The reader took the {listed([one.describe() for one in source.columns], 3, '. Also ')}."
        )
    if closed := describe_closed(calls.closed):
        facts.append(f"Taken as closed: {closed}.")
    facts += [f"{doubt.finding} {doubt.remedy}" if doubt.grave else doubt.finding for doubt in doubts]
    evidence = " ".join([*facts, *of_jobs])
    if of_jobs or any(doubt.grave for doubt in doubts):
        return Check(_QUESTION, "poor", "Perhaps not. Settle this before using the plan.", evidence)
    if doubts:
        return Check(_QUESTION, "neutral", "It was read as you asked, but its days are unusual.", evidence)
    if pattern is None:
        return Check(
            _QUESTION, "neutral", "Daily totals have no pattern to tell by. See the chart.", evidence
        )
    if not pattern.can_be_judged:
        return Check(_QUESTION, "neutral", "There are too few calls to tell.", evidence)
    return Check(_QUESTION, "good", "It seems so. The daily pattern is a plausible one.", evidence)
