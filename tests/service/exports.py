"""An export with more columns than any real one, from which tests take those that they need."""

import functools
import warnings

import numpy as np
import pandas as pd

import bayes_ems as ems
from bayes_ems.api.jobs import history_of


@functools.cache
def steps():
    """Each step's times, with the `id`, `unit` and `priority`."""
    export, rng = ems.example_export(start="2025-06-13", days=2), np.random.default_rng(1)
    export.columns = ["id", "priority", "unit", "call", "sent", "scene", "hospital", "free"]

    def part(start, end, share):
        return (export[start] + (export[end] - export[start]) * share).dt.round("s")

    def minutes(mean):
        return pd.to_timedelta(rng.gamma(4, 15 * mean, len(export)).round(), unit="s")

    return export.assign(
        acknowledged=export["sent"] + minutes(1),
        moving=part("sent", "scene", 0.2),
        patient=export["scene"] + minutes(2),
        leaving=part("scene", "hospital", 0.6),
        left=part("scene", "hospital", 0.6).fillna(export["free"].where(export["scene"].notna())),
        handover=part("hospital", "free", 0.6),
        first_free=part("sent", "free", rng.random(len(export))),
        station=export["free"] + minutes(15),
        closed=export["free"] + minutes(120),
    )


def export(**names):
    return steps()[["id", *names]].rename(columns={"id": "Incident No", **names})


def mean_minutes(start, end):
    return (steps()[end] - steps()[start]).dt.total_seconds().mean() / 60


def reading(table, **options):
    """Its cautions are left to be looked for among its `notes`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ems.EmsWarning)
        return history_of(ems.read_jobs(table, **options)).reading


def kinds(found):
    return [note.kind for note in found.notes]
