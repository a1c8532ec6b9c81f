"""The mathematics of the call model."""
