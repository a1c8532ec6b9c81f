"""`Service` and its distributions, and measuring them from an export."""
