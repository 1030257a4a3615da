"""Writes value change dumps (.vcd)."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from rig.signals.capture import Capture


def write_vcd(file: BinaryIO, blocks: Iterable[Capture]) -> None:
    """Write the logic channels, with each edge at the sample that shows it."""
    end = 0
    for index, block in enumerate(blocks):
        tick, timescale = _timescale(block.sample_rate)
        changes: list[tuple[int, str]] = []
        for code, edges in zip(_codes(block), block.logic.values(), strict=True):
            ticks = np.rint(edges.sampled(block.sample_rate).times / tick).astype(int).tolist()
            if index == 0:
                changes.append((round(edges.start / tick), f"{int(edges.initial)}{code}"))
            changes += [(at, f"{(edges.initial + n) % 2}{code}") for n, at in enumerate(ticks, 1)]
            end = round(edges.stop / tick)
        if index == 0:
            file.write(_header(block, timescale).encode())
        changes.sort(key=lambda change: change[0])
        file.write("".join(f"#{at}\n{value}\n" for at, value in changes).encode())
    file.write(f"#{end}\n".encode())


def _timescale(sample_rate: float) -> tuple[float, str]:
    """The coarsest tick that holds the samples: sigrok makes one sample of every tick."""
    for tick, name in [(1e-6, "1 us"), (1e-7, "100 ns"), (1e-8, "10 ns")]:
        if round(1 / tick) % sample_rate == 0:
            return tick, name
    return 1e-9, "1 ns"


def _codes(capture: Capture) -> list[str]:
    return [chr(ord("!") + number) for number in range(len(capture.logic))]


def _header(capture: Capture, timescale: str) -> str:
    wires = zip(_codes(capture), capture.logic, strict=True)
    return "".join(
        [
            f"$version fieldrig $end\n$timescale {timescale} $end\n$scope module rig $end\n",
            *(f"$var wire 1 {code} {name} $end\n" for code, name in wires),
            "$upscope $end\n$enddefinitions $end\n",
        ]
    )
