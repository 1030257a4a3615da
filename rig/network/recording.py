"""Runs a network in steps, and writes down what its segments carry: captures and monitor files."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from rig.errors import InputError
from rig.network.lines import MediumKind
from rig.network.medium import HISTORY, Medium
from rig.network.network import Network
from rig.protocols.profibus.framing import hex_octets
from rig.protocols.profibus.timing import MIN_TSDR
from rig.signals.capture import Capture, Edges
from rig.signals.decoding.dp import DpDecoder
from rig.signals.decoding.frame import Frame
from rig.signals.decoding.ssi import SsiDecoder
from rig.signals.decoding.uart import UartDecoder
from rig.signals.export import writer_for
from rig.support.output import replacing

_SAMPLES_A_BIT = 8


class Monitor:
    """Lists what a segment carries, as a telegram log. At bit level it decodes the line itself."""

    def __init__(self, medium: Medium, file: BinaryIO) -> None:
        self._medium, self._file = medium, file
        line = medium.line
        self._decoder = SsiDecoder() if line.is_radio else DpDecoder(UartDecoder(line.baud))

    def feed(self, edges: Edges, *, last: bool) -> None:
        if self._medium.line.kind is MediumKind.TELEGRAM:
            frames = [
                Frame(sent.start, sent.end, *sent.reading)
                for sent in self._medium.during(edges.start, edges.stop)
                if sent.reading and edges.start < sent.end <= edges.stop
            ]
        else:
            frames = self._decoder.feed(edges, last=last)
        self._file.write("".join(map(_log_line, frames)).encode())


def _log_line(frame: Frame) -> str:
    line = f"{frame.time:.7f} {hex_octets(frame.octets)}".rstrip()
    return f"# {line}  DAMAGED: {frame.error}\n" if frame.error else f"{line}\n"


def record(
    network: Network,
    seconds: float,
    segments: Sequence[str],
    *,
    capture: Path | None = None,
    monitors: Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> None:
    """`capture` gets a channel for each of `segments`, and the folder `monitors` a file."""
    media = [network.media[name] for name in segments] if capture or monitors else []
    rate = _sample_rate(max((medium.line.baud for medium in media), default=1.0))
    if capture and capture.suffix.lower() not in (".vcd", ".sr"):
        raise InputError(f"--capture {capture}: end the name in .vcd or .sr.")
    write = writer_for(capture, round(seconds * rate), "Shorten --time.") if capture else None
    with ExitStack() as cleanup:
        watching = {
            medium.name: Monitor(
                medium, cleanup.enter_context(replacing(monitors / f"{medium.name}.txt"))
            )
            for medium in media
            if monitors
        }

        def blocks() -> Iterator[Capture]:
            for start, stop, is_last in _steps(network, seconds, media, progress):
                lines = {
                    medium.name: medium.edges_between(start, stop, ended_only=True)
                    for medium in media
                }
                for name, monitor in watching.items():
                    monitor.feed(lines[name], last=is_last)
                yield Capture(rate, lines)

        if capture and write:
            write(cleanup.enter_context(replacing(capture)), blocks())
        else:
            deque(blocks(), maxlen=0)


def _steps(
    network: Network, seconds: float, media: Sequence[Medium], progress: Callable[[float], None]
) -> Iterator[tuple[float, float, bool]]:
    """Spans of time that are final, and that every medium still remembers."""
    fastest = max(medium.line.baud for medium in network.media.values())
    step, begin = HISTORY * MIN_TSDR / fastest, network.now()
    steps, start = math.ceil(seconds / step), begin
    for number in range(1, steps + 1):
        network.run(max(begin + seconds * number / steps - network.now(), 0))
        stop = now = network.now()
        if number < steps:
            # A repeater may yet spoil what it is sending.
            stop = min([now, *(t.start - 1e-9 for m in media for t in m.during(now, now))])
        if stop > start or number == steps:
            yield start, stop, number == steps
            start = stop
        progress(number / steps)


def _sample_rate(baud: float) -> float:
    least = _SAMPLES_A_BIT * baud
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
