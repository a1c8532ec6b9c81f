"""The model file, checkpoints and ArviZ."""
