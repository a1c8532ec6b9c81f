"""The shifts that are allowed, and those that cover a plan."""
