"""The staffing rules, plans as tables, and shifts."""
