"""One self-contained HTML page: no scripts, and nothing to fetch."""

import base64
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib

from bayes_ems import listener
from bayes_ems.report import fonts, formats, style
from bayes_ems.wording import isolated, share

_WIDE, _HALF, _PHONE = 8.8, 4.25, 3.7  # Inches, at about 100 pixels on the screen to each.


@dataclass(frozen=True)
class Picture:
    """A chart as data URLs. A wide one is drawn again for phones, where its text would be too small."""

    image: str
    on_phones: str | None


def wide(draw: Callable[..., None], *data: Any) -> Picture:
    return Picture(_image(draw, data, (_WIDE, 3.0)), _image(draw, data, (_PHONE, 3.1)))


def half(draw: Callable[..., None], *data: Any) -> Picture:
    return Picture(_image(draw, data, (_HALF, 2.5)), None)


def render(content: Mapping[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=_shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=formats.number,
        share=share,
        change=formats.change,
        signed=formats.signed,
        day=formats.day,
    )
    return environment.get_template("report.html").render(content)


def sections_of(page: str) -> dict[str, str]:
    """The markup of each section of a page from `render`, by its name."""
    return {found[1]: found[0] for found in re.finditer(r'(?s)<section id="(\w+)">.*?</section>', page)}


def _shown(value: object) -> object:
    """The text in markup, such as a macro's, has been through here already."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return isolated(listener.current().word(str(value))) if is_text else value


def _image(draw: Callable[..., None], data: tuple[Any, ...], size: tuple[float, float]) -> str:
    text, chart = io.StringIO(), style.drawn(draw, *data, size=size)
    # Outlines look the same everywhere, but only the reader's browser can be trusted with every script.
    with matplotlib.rc_context({"svg.fonttype": "none" if fonts.needs_typesetting(chart) else "path"}):
        chart.savefig(text, format="svg", metadata={"Date": None})
    svg = text.getvalue()
    # Matplotlib salts its ids at random. Numbering them gives the same page for the same seed.
    ids: dict[str, str] = {}
    svg = re.sub(r"\b[mp][0-9a-f]{10}\b", lambda found: ids.setdefault(found[0], f"i{len(ids)}"), svg)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
