"""The bound on units, apart from anything slow to import."""

MOST_UNITS = 100_000
