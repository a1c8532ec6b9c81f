"""A hook for MkDocs: `math` blocks become MathML, which a browser draws without scripts or web fonts."""

import re
from typing import Any

from latex2mathml.converter import convert


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"^```math\n(.*?)^```", _as_mathml, markdown, flags=re.MULTILINE | re.DOTALL)


def _as_mathml(block: re.Match[str]) -> str:
    latex = block[1].replace("{aligned}", "{align*}")  # The converter's name for it.
    return f'<div class="equations">{convert(latex, display="block")}</div>'
