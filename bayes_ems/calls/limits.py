"""The sizes past which calls are refused. Each is far above real use.

docs/reference/file-formats.md lists them.
"""

SPAN_YEARS = 50
ZONES = 500
ZONE_HOURS = 50_000_000
