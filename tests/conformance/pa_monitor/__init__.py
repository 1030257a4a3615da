"""Judges a PROFIBUS PA monitor by what it forwards and by what its pins show."""
