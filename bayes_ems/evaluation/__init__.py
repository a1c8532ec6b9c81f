"""Baselines, residuals, scores and backtests."""
