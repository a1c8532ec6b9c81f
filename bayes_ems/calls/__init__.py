"""Files and frames to `Calls`."""
