"""From a logic analyzer's packed samples to edges."""

from collections.abc import Mapping

import numpy as np

from rig.signals.capture import Edges


class SampleUnpacker:
    """Takes little-endian samples of `unit_size` bytes, in blocks that may be cut anywhere."""

    def __init__(self, bits: Mapping[str, int], unit_size: int, rate: float) -> None:
        self._bits, self._unit_size, self._rate = bits, unit_size, rate
        self._rest = b""
        self._previous: bytes | None = None
        self.count = 0

    def feed(self, data: bytes) -> dict[str, Edges]:
        """The edges of each channel; nothing if `data` does not complete a sample."""
        data, size = self._rest + data, self._unit_size
        whole = len(data) - len(data) % size
        data, self._rest = data[:whole], data[whole:]
        if not data:
            return {}
        joined = (self._previous or data[:size]) + data
        samples = np.frombuffer(joined, dtype=np.uint8).reshape(-1, size)
        first, self.count = self.count, self.count + whole // size
        self._previous = data[-size:]

        channels = {}
        for lane in {bit // 8 for bit in self._bits.values()}:
            wanted = sum({1 << bit % 8 for bit in self._bits.values() if bit // 8 == lane})
            octets = samples[:, lane] & np.uint8(wanted)
            changes = np.flatnonzero(octets[1:] != octets[:-1])
            flipped = octets[changes] ^ octets[changes + 1]
            for name, bit in self._bits.items():
                if bit // 8 == lane:
                    mask = 1 << bit % 8
                    times = (first + changes[flipped & mask != 0]) / self._rate
                    span = first / self._rate, self.count / self._rate
                    channels[name] = Edges(times, bool(octets[0] & mask), *span)
        return {name: channels[name] for name in self._bits}
