"""Rows to `Calls`: which columns, repeats, gaps and outages."""
