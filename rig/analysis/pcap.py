"""Writes frames as a pcap file for the dissector that `rig install wireshark` provides.

Wireshark refuses the link type that is registered for PROFIBUS, so this uses USER0. Each packet is
a bus number, the length and text of the error (if any), the length and name of the channel, and
the frame's octets.
"""

import struct
from typing import BinaryIO

from rig.signals.decoding.frame import Bus, Frame
from rig.signals.decoding.setting import Setting

_NANOSECOND_PCAP = 0xA1B23C4D
_USER0 = 147
_BUSES = {Bus.DP: 1, Bus.SSI: 1, Bus.PA: 2, Bus.BCSP: 3}


class PcapWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._origin: float | None = None
        file.write(struct.pack("<IHHiIII", _NANOSECOND_PCAP, 2, 4, 0, 0, 65535, _USER0))

    def add(self, frame: Frame, setting: Setting) -> None:
        if self._origin is None:
            self._origin = min(frame.time, 0.0)  # A scope's times before its trigger are negative.
        packet = (
            bytes([_BUSES[setting.bus]]) + _counted(frame.error or "") + _counted(setting.channel)
        )
        packet += frame.octets
        seconds, nanoseconds = divmod(round((frame.time - self._origin) * 1e9), 10**9)
        self._file.write(
            struct.pack("<4I", seconds % 2**32, nanoseconds, len(packet), len(packet)) + packet
        )


def _counted(text: str) -> bytes:
    octets = text.encode()[:255]
    return bytes([len(octets)]) + octets
