"""A DP slave, made from a GSD file."""
