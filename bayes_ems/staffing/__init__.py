"""Queueing formulas, staffing rules and shifts."""
