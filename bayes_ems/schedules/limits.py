"""The bounds on a plan, apart from anything slow to import."""

MOST_UNITS = 100_000
HIGHEST_TARGET = 0.999
