"""Limits, measurements, the run record, and what is rendered from it."""
