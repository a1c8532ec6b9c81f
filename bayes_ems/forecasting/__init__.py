"""Predictive paths and their summaries."""
