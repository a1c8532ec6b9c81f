"""Service times and the queue."""
