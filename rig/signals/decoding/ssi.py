"""DP frames on a radio's line. Each frame's preamble gives its bit rate."""

import numpy as np

from rig.protocols.profibus import framing
from rig.protocols.profibus.framing import Cause, Form
from rig.signals import ssi
from rig.signals.capture import Edges, Times
from rig.signals.decoding.frame import Frame

_LEAST_PREAMBLE = 16
_OPENING_RUNS = (4, 2, 3)
"""Of the delimiter, in bits."""
_KEPT_EDGES = 400
"""More than any preamble has."""


class SsiDecoder:
    def __init__(self, *, inverted: bool = False) -> None:
        self._inverted = inverted
        self._held: Edges | None = None
        self.baud: float | None = None
        """As the latest preamble gave it."""

    def feed(self, edges: Edges, *, last: bool = False) -> list[Frame]:
        edges = Edges.join([self._held, edges]) if self._held else edges
        times = edges.times
        frames: list[Frame] = []
        keep_from, read_to = len(times) - _KEPT_EDGES, 0
        for delimiter in _delimiters(times):
            if delimiter <= read_to or (edges.initial + delimiter) % 2 != self._inverted:
                continue
            first = _preamble_start(times, delimiter)
            bit = float(np.mean(np.diff(times[first:delimiter])))
            frame = _frame(times, first, delimiter, bit)
            if frame.end > edges.stop + bit and not last:
                keep_from = first
                break
            frames.append(frame)
            self.baud = 1 / bit
            # A damaged length may claim the frames that follow.
            read_to = delimiter if frame.error else int(times.searchsorted(frame.end))
        keep_from = max(keep_from, read_to, 0)
        self._held = Edges(
            times[keep_from:], edges.initial ^ bool(keep_from % 2), edges.start, edges.stop
        )
        return frames


def _delimiters(times: Times) -> list[int]:
    """The index of the first edge of each."""
    at = np.arange(_LEAST_PREAMBLE, len(times) - len(_OPENING_RUNS))
    for offset, bits in [*enumerate(_OPENING_RUNS), *((-back, 1) for back in range(1, 17))]:
        if not len(at):
            break
        bit = (times[at] - times[at - _LEAST_PREAMBLE]) / _LEAST_PREAMBLE
        at = at[np.abs(times[at + offset + 1] - times[at + offset] - bits * bit) < bit / 2]
    found: list[int] = at.tolist()
    return found


def _preamble_start(times: Times, delimiter: int) -> int:
    bit = (times[delimiter] - times[delimiter - _LEAST_PREAMBLE]) / _LEAST_PREAMBLE
    earliest = max(delimiter - _KEPT_EDGES, 0)
    odd = np.flatnonzero(np.abs(np.diff(times[earliest : delimiter + 1]) - bit) >= bit / 2)
    return earliest + (int(odd[-1]) + 1 if len(odd) else 0)


def _frame(times: Times, first: int, delimiter: int, bit: float) -> Frame:
    def read(count: int) -> bytes:
        bits = 8 * (len(ssi.DELIMITER) + count)
        stop = times[delimiter] + 1.01 * (bits + 1) * bit
        bounds = np.append(times[delimiter : times.searchsorted(stop)], stop + 8 * bit)
        # Run by run, so that a small error of the rate does not add up.
        runs = np.rint(np.diff(bounds) / bit).astype(int)
        levels = np.repeat(1 - np.arange(len(runs)) % 2, runs)
        octets = np.packbits(np.resize(levels, bits)).tobytes()
        return ssi.scrambled(octets[len(ssi.DELIMITER) :])

    content = read(ssi.HEADER + read(ssi.HEADER)[1] + ssi.CRC)
    octets = content[ssi.HEADER : -ssi.CRC]
    is_whole = framing.crc16(content[: -ssi.CRC]).to_bytes(ssi.CRC) == content[-ssi.CRC :]
    end = times[delimiter] + 8 * (len(ssi.DELIMITER) + len(content)) * bit
    error = framing.check(octets, Form.RS485) if is_whole else Cause.CRC
    return Frame(float(times[first]), float(end), octets, error)
