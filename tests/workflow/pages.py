"""Small synthetic runs, and a reader for their pages."""

import contextlib
import functools
from dataclasses import replace
from html.parser import HTMLParser
from unittest import mock

import numpy as np
import pandas as pd

import bayes_ems as ems

DAYS = 62
SPEC = ems.ModelSpec(factors=3)
ZONES = ("<b>North</b>", "=1+1", "北区 $x^$ " + "long" * 20)


@functools.cache
def calls():
    """They end on Saturday 2025-03-01, eight days before the clocks go forward."""
    return ems.example_calls(start="2024-12-30", days=DAYS)


@functools.cache
def model():
    return ems.fit(calls(), SPEC, method="map")


def zoned_model(names=ZONES):
    """Every zone is a copy of one fit and the whole service a multiple of it, which spares a fit for each."""
    zone, size = model(), len(names)
    design, bases = zone._posterior.design, zone._posterior.design.bases
    bases = bases._replace(offset=bases.offset + np.log(size), mean_day=size * bases.mean_day)
    return replace(
        zone,
        _posterior=replace(zone._posterior, design=replace(design, bases=bases)),
        history=replace(zone.history, counts=size * zone.history.counts),
        zones=dict.fromkeys(names, zone),
    )


def week(units):
    """A roster with the same `units` on every day."""
    return pd.DataFrame(np.broadcast_to(units, (7, 24)), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


@contextlib.contextmanager
def given(fitted):
    """Runs take this model, and leave out the test on the last weeks."""
    with (
        mock.patch("bayes_ems.api.fitting.fit", return_value=fitted),
        mock.patch("bayes_ems.workflow.checks.forecast_check.recent_weeks", return_value=[]),
    ):
        yield


def run_with(fitted, out, **options):
    with given(fitted):
        return ems.run(fitted.history, out, **options)


class Page(HTMLParser):
    """The `tags` of a report with their attributes, its `text`, and its `tables` by class."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.tables, self._words, self._row = [], {}, [], None
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "table":
            self._rows = self.tables.setdefault(dict(attrs)["class"], [])
        elif tag == "tr":
            self._row = []
        elif tag in ("td", "th"):
            self._row.append("")

    def handle_endtag(self, tag):
        if tag == "tr":
            self._rows.append([" ".join(cell.split()) for cell in self._row])
            self._row = None

    def handle_data(self, data):
        self._words.append(data)
        if self._row:
            self._row[-1] += data
