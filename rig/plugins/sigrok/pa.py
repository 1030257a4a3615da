"""PROFIBUS PA: FDL telegrams in Manchester code at 31.25 kbit/s, of either polarity."""

import re

from . import fdl

_HALF_BITS_PER_SECOND = 62500
_START, _END = "1011001001001101", "1011001100100110"
_OPENING = "1001" + _START
_INVERT = str.maketrans("01", "10")
_DATA = re.compile("(?:10|01)*")
_IDLE = "_"
_GLITCH, _IDLE_AFTER = 0.25, 6
"""In half-bits."""
_KEPT = 128 + len(_OPENING)
_LONGEST = 16 * (fdl.LONGEST_FRAME + 16)


class Decoder(fdl.FdlDecoder):
    id = "profibus_pa"
    name = "PROFIBUS PA"
    longname = "PROFIBUS PA (IEC 1158-2)"
    desc = "FDL telegrams of PROFIBUS PA."
    options = ()

    def decode(self) -> None:
        self.require_samplerate()
        self.half_bit = self.samplerate / _HALF_BITS_PER_SECOND
        self.half_bits = ""
        self.starts = []  # type: list[float]
        self.first = None  # type: int | None
        self.inverted = False
        began, level = None, 0  # type: tuple[float | None, int]
        edge = None  # type: float | None
        while True:
            if edge is not None:
                deadline = edge + _GLITCH * self.half_bit  # type: float | None
            else:
                deadline = None if began is None else began + _IDLE_AFTER * self.half_bit
            new_level = self.next_edge(deadline)
            if new_level is not None:
                # An edge counts only once no other has followed it closely.
                edge, level = (self.samplenum if edge is None else None), new_level
            elif edge is not None:
                if began is not None:
                    self.add_pulse(began, edge, 1 - level)
                began, edge = edge, None
            elif began is not None:
                self.add(str(level) * 2 + _IDLE, began, self.half_bit)
                began = None

    def add_pulse(self, began: float, ended: float, level: int) -> None:
        count = max(round((ended - began) / self.half_bit), 1)
        self.add(str(level) * count, began, (ended - began) / count)

    def add(self, symbols: str, began: float, step: float) -> None:
        for index, symbol in enumerate(symbols):
            self.half_bits += symbol
            self.starts.append(began + index * step)
            self.look()

    def look(self) -> None:
        tail = self.half_bits[-len(_OPENING) :]
        opens = tail in (_OPENING, _OPENING.translate(_INVERT))
        if self.first is not None:
            closes = tail.endswith(_END.translate(_INVERT) if self.inverted else _END)
            if closes or opens or tail[-1] == _IDLE or len(self.half_bits) > self.first + _LONGEST:
                self.emit(self.first, closes, len(self.half_bits) - len(_OPENING) * opens)
                self.first = None
        if self.first is None:
            self.half_bits, self.starts = self.half_bits[-_KEPT:], self.starts[-_KEPT:]
            if opens:
                self.first, self.inverted = len(self.half_bits), tail != _OPENING

    def emit(self, first: int, closed: bool, stop: int) -> None:
        half_bits = self.half_bits.translate(_INVERT) if self.inverted else self.half_bits
        valid = _DATA.match(half_bits, first, max(stop, first))
        violation = valid.end() if valid else first
        firsts = range(first, violation - 15, 16)
        octets = bytes(int(half_bits[at : at + 16 : 2], 2) for at in firsts)
        if not closed:
            error, stop = "no end delimiter", violation
        elif violation != stop - len(_END) + 2:
            error = "code violation"
        elif (stop - first) % 16:
            error = "length"
        else:
            error = fdl.structure_error(octets, 2) or ("CRC" if _residue(octets) != 0xE394 else "")

        bounds = self.starts + [self.starts[-1] + self.half_bit]
        delimiter = first - len(_START)
        preamble = re.search("(?:01)?(?:1001)*$", half_bits[:delimiter])
        opened = preamble.start() if preamble else delimiter
        if not (octets and fdl.body_length(octets)) and delimiter - opened < 14:
            return  # Noise makes a start delimiter now and then, but little before or after it.
        began = bounds[opened]
        self.put_field(began, bounds[delimiter], "Preamble", "P")
        self.put_field(bounds[delimiter], bounds[first], "Start delimiter", "Start", "S")
        spans = [(bounds[at], bounds[at + 16]) for at in firsts]
        self.put_frame((began, bounds[stop]), octets, spans, ["CRC", "CRC"], error)
        if closed:
            self.put_field(bounds[stop - len(_END)], bounds[stop], "End delimiter", "End", "E")


def _residue(octets: bytes) -> int:
    register = 0xFFFF
    for octet in octets:
        register ^= octet << 8
        for _ in range(8):
            register = (register << 1 ^ (0x1DCF if register & 0x8000 else 0)) & 0xFFFF
    return register
