"""The sizes past which a table is refused. Each is far above real use; docs/input-files.md lists them."""

LINE_BYTES = 2**20
COLUMNS = 5_000
SHEET_CELLS = 100_000_000
WORKBOOK_BYTES = 4 * 2**30


def unpacked_bytes(packed: int) -> int:
    """Real exports shrink some ten times when packed; a file that shrinks far more is not one."""
    return min(max(2**30, 200 * packed), 100 * 2**30)
