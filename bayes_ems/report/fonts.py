"""Users' names in charts, in any script."""

import functools
import re
import textwrap
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from bayes_ems.wording import RIGHT_TO_LEFT


def shortened(name: str, most: int) -> str:
    """Cut to the room of `most` Latin letters."""
    name = "".join(" " if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in name)
    most = _as_many(name, most)
    return name if len(name) <= most else f"{name[: most - 1].rstrip()}\N{HORIZONTAL ELLIPSIS}"


def wrapped(name: str, most: int) -> str:
    return textwrap.fill(name, _as_many(name, most))


def families(names: Iterable[str]) -> list[str]:
    """The usual font, and then installed ones for any letters of `names` that it lacks."""
    found, lacking = font_manager.FontProperties().get_family(), _lacking("".join(names))
    for family, path in _installed() if lacking else ():
        if (left := _lacking(lacking, path)) != lacking:
            found, lacking = [*found, family], left
        if not lacking:
            break
    return found


def needs_typesetting(chart: Figure) -> bool:
    """Whether any text has letters that the usual font lacks, or that run from right to left."""
    text = "".join(artist.get_text() for artist in chart.findobj(Text))
    return bool(_lacking(text) or RIGHT_TO_LEFT.search(text))


def _as_many(name: str, most: int) -> int:
    """How many of this name's letters take the room of `most` Latin ones."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in name)
    return max(most * len(name) // (len(name) + wide), 1) if wide else most


def _lacking(text: str, path: str | None = None) -> str:
    font = font_manager.get_font(path or font_manager.findfont(font_manager.FontProperties()))
    return "".join(letter for letter in text if letter.isprintable() and not font.get_char_index(ord(letter)))


@functools.cache
def _installed() -> list[tuple[str, str]]:
    """Each family with a file of it, those without serifs first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and never notices one that is installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):
            manager.addfont(path)
    files = {
        font.name: font.fname
        for font in manager.ttflist
        if (font.style, font.weight) == ("normal", 400)
        and not re.search("last ?resort", font.name, re.IGNORECASE)  # It has a box for every letter.
        and Path(font.fname).exists()
    }
    return sorted(files.items(), key=lambda font: ("Sans" not in font[0], font[0]))
