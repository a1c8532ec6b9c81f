"""The sizes past which a table is refused. Each is far above real use.

docs/reference/file-formats.md lists them.
"""

from bayes_ems import runtime
from bayes_ems.errors import InputError

LINE_BYTES = 2**20
RECORD_BYTES = 2**24
COLUMNS = 5_000
ROWS = 200_000_000
SIDE_TABLE_CELLS = 20_000_000
SIDE_TABLE_BYTES = 2**28

# The peak memory of a reading, measured with ids and zones, and rounded up.
_BYTES_PER_ROW, _BYTES_PER_CELL, _BYTES_PER_XML_BYTE = 80, 150, 2
_BYTES_PER_HELD_ROW = 250
_CELLS_AT_ONCE = 30_000_000


def unpacked_bytes(packed: int) -> int:
    """Real exports shrink some ten times when packed; a file that shrinks far more is not one."""
    return min(max(2**30, 200 * packed), 100 * 2**30)


def rows() -> int:
    """The most rows in all the files of one reading."""
    return min(ROWS, _round_down(runtime.spare_memory() // _BYTES_PER_ROW))


def held_rows() -> int:
    """The most rows of a table that is sorted and grouped whole, as one of counts or a status log is."""
    return min(ROWS, _round_down(runtime.spare_memory() // _BYTES_PER_HELD_ROW))


def too_many_counts(name: str, most: int) -> InputError:
    return InputError(
        f"{name} has more than {most:,} counts, the limit for this computer's memory. Export a shorter "
        "period, or add up the stations or kinds of call first."
    )


def workbook_cells() -> int:
    return min(100_000_000, _round_down(runtime.spare_memory() // _BYTES_PER_CELL))


def workbook_bytes() -> int:
    return min(4 * 2**30, runtime.spare_memory() // _BYTES_PER_XML_BYTE)


def too_many_rows(name: str, count: int | None, most: int) -> InputError:
    size = f"has {count:,} rows, and " if count else ""
    reason = " that this computer's memory sets" if most < ROWS else ""
    return InputError(
        f"{name} {size}takes the reading past the limit of {most:,} rows{reason}. Export a shorter period, "
        "or counts by the hour."
    )


def check_spread(name: str, rows: int, columns: int) -> None:
    """A little text can stand for a vast number of empty cells."""
    if rows * columns > _CELLS_AT_ONCE:
        raise InputError(f"{name} has {columns:,} columns that most rows lack. Export fewer columns.")


def _round_down(count: int) -> int:
    return count - count % 1_000_000
