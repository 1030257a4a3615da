"""Writes sigrok session files (.sr), which PulseView opens."""

import zipfile
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from rig.signals.capture import Capture


def write_sr(file: BinaryIO, blocks: Iterable[Capture]) -> None:
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, data: bytes | str) -> None:
            # A ZipInfo of our own has a fixed date, so equal captures give equal files.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=3)

        for chunk, block in enumerate(blocks, start=1):
            if chunk == 1:
                add("version", "2")
                add("metadata", _metadata(block))
            if block.logic:
                add(f"logic-1-{chunk}", _logic_samples(block))
            for number, trace in enumerate(block.analog.values(), start=len(block.logic) + 1):
                add(f"analog-1-{number}-{chunk}", trace.volts.astype("<f4").tobytes())


def _unit_size(capture: Capture) -> int:
    return (len(capture.logic) + 7) // 8


def _metadata(capture: Capture) -> str:
    lines = ["[global]", "sigrok version=0.5.2", "", "[device 1]"]
    if capture.logic:
        lines += ["capturefile=logic-1", f"total probes={len(capture.logic)}"]
    lines += [f"samplerate={round(capture.sample_rate)} Hz", f"total analog={len(capture.analog)}"]
    for number, name in enumerate([*capture.logic, *capture.analog], start=1):
        lines.append(f"{'probe' if number <= len(capture.logic) else 'analog'}{number}={name}")
    if capture.logic:
        lines.append(f"unitsize={_unit_size(capture)}")
    return "\n".join([*lines, ""])


def _logic_samples(capture: Capture) -> bytes:
    channels = [edges.levels(capture.sample_rate) for edges in capture.logic.values()]
    samples = np.zeros((len(channels[0]), _unit_size(capture)), dtype=np.uint8)
    for bit, levels in enumerate(channels):
        samples[:, bit // 8] |= levels << bit % 8
    return samples.tobytes()
