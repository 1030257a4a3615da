"""Writes comma-separated samples (.csv)."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from rig.signals.capture import Capture


def write_csv(file: BinaryIO, blocks: Iterable[Capture]) -> None:
    """Write the analog channels, a row a sample, with the time in the first column."""
    for index, block in enumerate(blocks):
        if index == 0:
            names = [f"{name} [V]" for name in block.analog]
            file.write((",".join(["Time [s]", *names]) + "\n").encode())
        traces = list(block.analog.values())
        table = np.column_stack([traces[0].times, *(trace.volts for trace in traces)])
        row = "%.9f" + ",%.6f" * len(traces) + "\n"
        file.write((row * len(table) % tuple(table.ravel().tolist())).encode())
