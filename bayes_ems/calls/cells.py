"""The text of cells: names, labels and numbers."""

import re
from typing import Any

_FORMULA = r"'*\s*[=+\-@]|'*[\t\r]"


def guard_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value
