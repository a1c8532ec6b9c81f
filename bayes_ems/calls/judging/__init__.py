"""Judging a reading by what it yields."""
