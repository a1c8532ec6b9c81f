"""Calls, events and covariates to the model's arrays."""
