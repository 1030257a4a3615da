"""Writes a waveform to a file, a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from rig.errors import InputError
from rig.signals.capture import Capture
from rig.signals.comparator import Comparator
from rig.signals.files.csv_writer import write_csv
from rig.signals.files.sr_writer import write_sr
from rig.signals.files.vcd_writer import write_vcd
from rig.signals.waveform import Waveform
from rig.support.output import replacing

Writer = Callable[[BinaryIO, Iterable[Capture]], None]

_WRITERS = {".vcd": (write_vcd, 10**10), ".sr": (write_sr, 10**9), ".csv": (write_csv, 10**8)}
_BLOCK = 1 << 19


def writer_for(path: Path, samples: int, remedy: str) -> Writer:
    """`remedy` says what to do if the samples are too many."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"{path}: cannot write this kind of file. End it in {', '.join(_WRITERS)}."
        )
    write, most = _WRITERS[path.suffix.lower()]
    if samples > most:
        raise InputError(
            f"{path}: this would take {samples:,} samples, and the limit is {most:,}. {remedy}"
        )
    return write


def export(waveform: Waveform, rate: float, path: Path, progress: Callable[[float], None]) -> None:
    """The analog channel `line` is the voltage, and the logic channel `PA` a comparator on it."""
    samples = round(waveform.duration * rate)
    write = writer_for(path, samples, "Lower the sample rate, or send fewer telegrams.")

    def blocks() -> Iterator[Capture]:
        threshold = waveform.signal_vpp / 20
        comparator = Comparator(-threshold, threshold)
        for first in range(0, samples, _BLOCK):
            last = min(first + _BLOCK, samples)
            trace = waveform.render(rate, first / rate, last / rate)
            yield Capture(rate, {"PA": comparator.feed(trace)}, {"line": trace})
            progress(last / samples)

    with replacing(path) as file:
        write(file, blocks())
