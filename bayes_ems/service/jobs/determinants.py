"""MPDS determinants, such as 27-D-2: a protocol, a letter for the urgency, and a detail."""

import pyarrow as pa
import pyarrow.compute as pc

from bayes_ems.tables import cells

LEVELS = {"E": "echo", "D": "delta", "C": "charlie", "B": "bravo", "A": "alpha", "O": "omega"}
_CODE = r"(?i)^\d\d?[-. ]?(?P<level>[A-EOΩ]|echo|delta|charlie|bravo|alpha|omega)[-. ]?\d\d?[-. ]?[A-Z]?"


def fill(column: pa.Array, *, alone: bool = False) -> bool:
    """Whether most of a column's cells start with a determinant, or hold one `alone`."""
    text = cells.as_text(column)
    coded = pc.match_substring_regex(text, _CODE + ("$" if alone else r"\b")).true_count
    return bool(2 * coded > (~cells.is_missing(text)).sum())


def letters(column: pa.Array) -> pa.Array:
    """Each determinant's letter. Any other cell is left empty."""
    level = pc.struct_field(pc.extract_regex(cells.as_text(column), _CODE), "level")
    return pc.replace_substring(pc.utf8_upper(pc.utf8_slice_codeunits(level, 0, 1)), "Ω", "O")
