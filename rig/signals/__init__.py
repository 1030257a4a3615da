"""Edges and waveforms: line codes, disturbances, measurements and capture files."""
