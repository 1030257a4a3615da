"""PROFIBUS DP: FDL telegrams in 8E1 characters on RS-485."""

from . import fdl

_BAUD_RATES = (
    9600,
    19200,
    31250,
    45450,
    93750,
    187500,
    500000,
    1500000,
    3000000,
    6000000,
    12000000,
)
_CHARACTER = 11
_PAUSE = 8
_EDGES_TO_GUESS = 16


class Decoder(fdl.FdlDecoder):
    id = "profibus_dp"
    name = "PROFIBUS DP"
    longname = "PROFIBUS DP on RS-485"
    desc = "FDL telegrams of PROFIBUS DP."
    options = (
        {"id": "baudrate", "desc": "Baud rate (0 finds it)", "default": 0},
        {
            "id": "polarity",
            "desc": "Polarity",
            "default": "normal",
            "values": ("normal", "inverted"),
        },
    )

    def decode(self) -> None:
        self.require_samplerate()
        chosen = dict(getattr(self, "options"))  # noqa: B009  # The host has replaced the tuple.
        self.idle = 0 if chosen["polarity"] == "inverted" else 1
        self.level = self.idle
        self.began = None  # type: int | None
        self.bits = []  # type: list[int]
        self.characters = []  # type: list[tuple[int, int, str]]
        self.bit = self.samplerate / chosen["baudrate"] if chosen["baudrate"] else 0
        if not self.bit:
            for sample, level in self.find_baud_rate():
                self.take(sample, level)
        while True:
            edge = self.next_edge(self.deadline())
            self.take(self.samplenum, edge)

    def find_baud_rate(self) -> "list[tuple[int, int]]":
        """Sets the bit time from the first pulses, and returns their edges."""
        edges = []  # type: list[tuple[int, int]]
        while not self.bit:
            level = self.next_edge(None)
            edges.append((self.samplenum, level or 0))
            recent = [sample for sample, _ in edges[-_EDGES_TO_GUESS:]]
            if len(recent) == _EDGES_TO_GUESS:
                widths = [later - earlier for earlier, later in zip(recent, recent[1:])]
                bits = (self.samplerate / baud for baud in _BAUD_RATES)
                self.bit = next((bit for bit in bits if _fits(widths, bit)), 0)
            del edges[: -100 * _EDGES_TO_GUESS]
        return edges

    def deadline(self) -> "float | None":
        if self.began is not None:
            return self.began + (_CHARACTER - 0.5) * self.bit
        if self.characters:
            return self.characters[-1][0] + (_CHARACTER + _PAUSE) * self.bit
        return None

    def take(self, sample: int, level: "int | None") -> None:
        """Let time pass up to `sample`, where the line changes to `level` unless that is None."""
        while self.began is not None and self.began + (len(self.bits) + 0.5) * self.bit < sample:
            self.bits.append(int(self.level == self.idle))
            if self.bits == [1]:
                self.began = None  # A runt pulse.
            elif len(self.bits) == _CHARACTER:
                self.end_character(self.began)
        deadline = self.deadline()
        if self.began is None and deadline is not None and sample > deadline:
            self.split_frames(paused=True)
        if level is not None:
            self.level = level
            if self.began is None and level != self.idle:
                self.began, self.bits = sample, []

    def end_character(self, began: int) -> None:
        value = sum(bit << place for place, bit in enumerate(self.bits[1:9]))
        error = "no stop bit" if not self.bits[10] else "parity" if sum(self.bits[1:10]) % 2 else ""
        self.characters.append((began, value, error))
        self.began = None
        self.split_frames(paused=False)

    def split_frames(self, paused: bool) -> None:
        while self.characters:
            length = self.whole_length(0, paused)
            if not length and not paused and len(self.characters) < 2 * fdl.LONGEST_FRAME:
                return
            self.emit(length or self.damaged_length())

    def octets(self, first: int, count: int) -> bytes:
        return bytes(value for _, value, _ in self.characters[first : first + count])

    def whole_length(self, first: int, paused: bool) -> int:
        length = _frame_length(self.octets(first, 4))
        if not length or first + length > len(self.characters) or self.error(first, length):
            return 0
        if self.characters[first][1] not in fdl.UNCHECKED:
            return length
        # With no checksum to vouch for it, it must stand alone or right before another frame.
        follows = self.octets(first + length, 4)
        return length if (_frame_length(follows) if follows else paused) else 0

    def damaged_length(self) -> int:
        count, claimed = (
            min(len(self.characters), fdl.LONGEST_FRAME),
            _frame_length(self.octets(0, 4)),
        )
        if 3 < claimed <= count and self.characters[claimed - 1][1] == fdl.END_OCTET:
            return claimed
        checked = (n for n in range(1, count) if self.characters[n][1] not in fdl.UNCHECKED)
        return next((n for n in checked if self.whole_length(n, True)), count)

    def error(self, first: int, count: int) -> str:
        errors = [error for _, _, error in self.characters[first : first + count] if error]
        octets = self.octets(first, count)
        unchecked = octets[0] in fdl.UNCHECKED
        error = errors[0] if errors else fdl.structure_error(octets, 0 if unchecked else 2)
        if error or unchecked:
            return error
        if octets[-1] != fdl.END_OCTET:
            return "no end delimiter"
        return "" if sum(octets[4 if octets[0] == 0x68 else 1 : -2]) % 256 == octets[-2] else "FCS"

    def emit(self, count: int) -> None:
        starts = [float(began) for began, _, _ in self.characters[:count]]
        spans = [(began, began + _CHARACTER * self.bit) for began in starts]
        span = spans[0][0], spans[-1][1]
        self.put_frame(span, self.octets(0, count), spans, ["FCS", "ED"], self.error(0, count))
        del self.characters[:count]


def _frame_length(head: bytes) -> int:
    length = fdl.body_length(head)
    return length + 2 if length and head[0] not in fdl.UNCHECKED else length


def _fits(widths: "list[int]", bit: float) -> bool:
    inside = [width for width in widths if width < 10.5 * bit]
    whole = all(
        width > 0.55 * bit and abs(width - round(width / bit) * bit) < 0.15 * bit + 1
        for width in inside
    )
    return whole and len(inside) > 0.7 * len(widths) and min(inside) < 1.45 * bit
