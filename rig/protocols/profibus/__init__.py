"""PROFIBUS at the level of octets."""
