"""Names in any script stay legible, and in their place."""

import base64
import io
import warnings
from xml.etree import ElementTree

import jinja2
import pandas as pd
import pytest

from bayes_ems import wording
from bayes_ems.report import fonts, page, style, timeline

START, END = pd.Timestamp("2026-03-01"), pd.Timestamp("2026-03-04")


def holiday(axes, name):
    timeline.span(axes, START, END)
    timeline.mark_holidays(axes, {START: name}, START, END, True)


def svg_texts(name):
    svg = base64.b64decode(page.half(holiday, name).image.partition(",")[2])
    return [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


@pytest.mark.parametrize("name", ["春节<庙会>", "สงกรานต์", "दीपावली", "عيد الفطر", "פורים"])
def test_the_browser_is_given_the_name_as_text(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert name in svg_texts(name)
        style.drawn(holiday, name).savefig(io.BytesIO(), format="png")


def test_other_charts_keep_their_outlines():
    assert svg_texts("Święto") == []


def test_a_letter_that_the_usual_font_lacks_is_found_in_another():
    usual = fonts.families(["Fair"])
    # Matplotlib's own STIX fonts have this one, so every machine does.
    assert len(fonts.families(["\N{CIRCLED LATIN CAPITAL LETTER A}"])) == len(usual) + 1


def test_wide_letters_take_double_room_and_controls_none():
    assert fonts.shortened("春节" * 10, 8) == "春节春…"
    assert "春 节" in svg_texts("春\x00节")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Zones: الشمال 1,200, תל אביב 35", "Zones: [الشمال] 1,200, [תל אביב] 35"),
        ("شارع 26 يوليو (12), צפון, דרום", "[شارع 26 يوليو] (12), [צפון], [דרום]"),
        ("北区 12", "北区 12"),
    ],
)
def test_right_to_left_names_are_isolated_from_their_counts(monkeypatch, text, shown):
    shown = shown.replace("[", "\u2068").replace("]", "\u2069")
    assert f">{shown}<" in wording.as_html("Calls", text)
    template = "{% macro item(x) %}<li>{{ x }}</li>{% endmacro %}{{ item(text) }}"
    monkeypatch.setattr(jinja2, "PackageLoader", lambda _: jinja2.DictLoader({"report.html": template}))
    assert page.render({"text": text}) == f"<li>{shown}</li>"
