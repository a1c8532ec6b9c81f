"""The sizes past which calls are refused. Each is far above real use; docs/input-files.md lists them."""

SPAN_YEARS = 50
ROWS = 200_000_000
ZONES = 500
ZONE_HOURS = 50_000_000
