"""Reading an export's jobs, and measuring them. `reader.py` is the way in."""
