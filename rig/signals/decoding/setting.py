"""How one channel is to be read, and the reading of it."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from rig.signals.capture import Edges, Trace
from rig.signals.decoding.bcsp import BcspDecoder
from rig.signals.decoding.dp import DpDecoder
from rig.signals.decoding.frame import Bus, Frame
from rig.signals.decoding.pa_analog import PaAnalogDecoder
from rig.signals.decoding.pa_logic import PaDecoder
from rig.signals.decoding.slicer import Levels, Slicer
from rig.signals.decoding.ssi import SsiDecoder
from rig.signals.decoding.uart import UartDecoder
from rig.signals.files.base import CaptureFile


@dataclass(frozen=True)
class Setting:
    bus: Bus
    channel: str
    baud: float
    inverted: bool | None
    """None for PA frames of either polarity."""
    parity: bool = True
    levels: Levels | None = None
    """Of a UART on an analog channel."""

    def uart(self) -> UartDecoder:
        return UartDecoder(self.baud, inverted=bool(self.inverted), parity=self.parity)


class ChannelDecoder:
    """Takes the blocks of a logic or an analog channel."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._slicer = Slicer(setting.levels) if setting.levels else None
        self._pa_logic, self._pa_analog = PaDecoder(), PaAnalogDecoder()
        self._serial = (
            SsiDecoder(inverted=bool(setting.inverted))
            if setting.bus is Bus.SSI
            else (DpDecoder if setting.bus is Bus.DP else BcspDecoder)(setting.uart())
        )
        self._latest: Edges | Trace | None = None

    def feed(self, signal: Edges | Trace) -> list[Frame]:
        block = self._slicer.feed(signal) if self._slicer and isinstance(signal, Trace) else signal
        if block is None:
            return []
        self._latest = block
        return self._decode(block, last=False)

    def finish(self) -> list[Frame]:
        latest = self._latest
        if isinstance(latest, Edges):
            return self._decode(Edges.steady(latest.final, latest.stop, latest.stop), last=True)
        if isinstance(latest, Trace):
            return self._decode(Trace(latest.volts[:0], latest.rate, latest.stop), last=True)
        return []

    def _decode(self, block: Edges | Trace, *, last: bool) -> list[Frame]:
        if isinstance(block, Trace):
            frames = self._pa_analog.feed(block, last=last)
        elif self._setting.bus is Bus.PA:
            frames = [frame.measured() for frame in self._pa_logic.feed(block, last=last)]
        else:
            return self._serial.feed(block, last=last)
        wanted = self._setting.inverted
        return [
            frame for frame in frames if frame.quality and wanted in (None, frame.quality.inverted)
        ]


def decode(
    capture: CaptureFile, settings: Sequence[Setting], progress: Callable[[float], None]
) -> Iterator[tuple[Frame, Setting]]:
    """The frames of one channel, or of several in the order of time."""

    def frames(setting: Setting) -> Iterator[tuple[Frame, Setting]]:
        decoder = ChannelDecoder(setting)
        for piece in capture.pieces([setting.channel]):
            for frame in decoder.feed(piece.signal):
                yield frame, setting
            if setting is settings[0]:
                progress(piece.done)
        for frame in decoder.finish():
            yield frame, setting

    return heapq.merge(*map(frames, settings), key=lambda found: found[0].time)
