"""Offers the models to other programs, on loopback and by the wall clock."""
