"""What a plan may aim for. Each aim has a file, and `registry.py` picks one from the settings."""
