"""`rig decode` beside sigrok-cli's uart decoder, and on a billion samples."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import Targets, median_seconds, peak_megabytes, run_quietly

from rig.protocols.profibus.traffic import Traffic
from rig.signals.capture import Capture, Edges
from rig.signals.files.sr_writer import write_sr
from rig.signals.uart import uart_edges

RIG = Path(sys.executable).with_name("rig")
BAUD, RATE = 93_750, 1e6


def save_busy_bus(path, seconds):
    """Random telegrams, 11 idle bits before each reply and 33 before each request."""
    traffic, count = Traffic(seed=1), 0

    def one_second(start):
        nonlocal count
        parts = [Edges.steady(True, start, start)]
        while parts[-1].stop < start + 0.99:
            gap = 11 if count % 2 else 33
            parts.append(uart_edges(traffic.take(1)[0].rs485, parts[-1].stop + gap / BAUD, BAUD))
            count += 1
        return Capture(RATE, {"D0": Edges.join([*parts, Edges.steady(True, start, start + 1)])})

    with path.open("wb") as file:
        write_sr(file, map(one_second, range(seconds)))
    return count


def decode_all(path, expected):
    began = time.perf_counter()
    megabytes = peak_megabytes(RIG, "decode", path)
    seconds = time.perf_counter() - began
    summary = json.loads(
        subprocess.check_output(
            [RIG, "decode", path, "--summary", "--json"], stderr=subprocess.DEVNULL
        )
    )
    assert (summary["telegrams"], summary["errors"]) == (expected, {})
    return seconds, megabytes


targets = Targets()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "bus.sr")
    count = save_busy_bus(path, 20)
    decode_all(path, count)
    uart = ["-P", f"uart:rx=D0:baudrate={BAUD}:parity=even", "-A", "uart=rx-data"]
    theirs = median_seconds(lambda: run_quietly("sigrok-cli", "-i", path, *uart), 3)
    for options in ([], ["--json"]):
        ours = median_seconds(lambda options=options: run_quietly(RIG, "decode", path, *options))
        name = f"{count} telegrams {''.join(options)}: {ours:.2f} s against {theirs:.2f} s"
        targets.at_least(name, theirs / ours, 15, "× sigrok-cli")

    tenth, _ = decode_all(path, save_busy_bus(path, 100))
    whole, megabytes = decode_all(path, save_busy_bus(path, 1000))
    targets.at_most("peak memory for 10^9 samples", megabytes, 300, "MB")
    targets.at_most(
        f"ten times the samples: {whole:.1f} s against {tenth:.1f} s", whole / tenth, 12, "×"
    )
targets.exit()
