"""A cycle-accurate MSP430x1xx, after TI's user's guide SLAU049F. It has never met a real chip.

All its state is one NumPy record, and numba compiles the functions that work on that. Time is in
picoseconds. An instruction's cycles pass first, and its reads and writes happen at its end.
"""
