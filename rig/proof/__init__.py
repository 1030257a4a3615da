"""Proof that the suites fail faulty models, and pass healthy ones."""
