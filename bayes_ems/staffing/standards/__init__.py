"""Staffing to standards for response times: a rough queue orders the units, and the simulator counts them."""
