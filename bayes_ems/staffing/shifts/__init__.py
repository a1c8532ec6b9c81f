"""Choosing shifts: to cover a plan, for an aim, or as changes to a roster."""
