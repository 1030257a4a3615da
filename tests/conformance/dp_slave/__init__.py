"""Judges a DP or PA slave by what its GSD file declares."""
