"""Who is on the bus, and how each station fares. Memory does not grow with the capture."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from rig.analysis.listing import QUALITY_COLUMNS, parts_of
from rig.protocols.bluetooth.bcsp import Packet
from rig.protocols.profibus import framing
from rig.protocols.profibus.framing import Kind
from rig.protocols.profibus.meaning import FCV, Header
from rig.signals.decoding.frame import Bus, Frame
from rig.signals.decoding.setting import Setting
from rig.support.spread import Spread

_FDL_STATUS = 0x49
_LONGEST_SLOT_BITS = 16_383


@dataclass
class Station:
    sent: int = 0
    """Whole frames."""
    errors: int = 0
    retries: int = 0
    """Requests that a master repeated to it; for BCSP, packets that it sent again."""
    unanswered: int = 0
    """Requests to it with no reply, apart from the status polls that look for new stations."""
    is_master: bool = False
    inverted: int = 0
    reply_time: Spread = field(default_factory=Spread)
    quality: defaultdict[str, Spread] = field(default_factory=lambda: defaultdict(Spread))


class Stations:
    """Keyed by address, or for BCSP by the name of the line."""

    def __init__(self) -> None:
        self.stations: defaultdict[int | str, Station] = defaultdict(Station)
        self.frames = 0
        self.causes: Counter[str] = Counter()
        self.unattributed = 0
        self._awaited: tuple[Header, float] | None = None
        self._last_request: dict[tuple[int | None, int], tuple[bytes, int, bool]] = {}
        self._next_seq: dict[str, int] = {}

    @property
    def live_list(self) -> list[int]:
        return sorted(
            key for key, station in self.stations.items() if isinstance(key, int) and station.sent
        )

    def add(self, frame: Frame, setting: Setting) -> None:
        self.frames += 1
        if frame.error:
            self.causes[frame.error] += 1
        if setting.bus is Bus.BCSP:
            self._add_packet(frame, setting.channel)
            return
        awaited, self._awaited = self._awaited, None
        if awaited and frame.time - awaited[1] > _LONGEST_SLOT_BITS / setting.baud:
            self._note_silence(awaited[0])
            awaited = None
        if frame.error:
            self._add_damaged(frame, awaited[0] if awaited else None)
        else:
            self._add_whole(frame, parts_of(frame.octets, setting.bus)[0], awaited)

    def _add_whole(
        self, frame: Frame, header: Header, awaited: tuple[Header, float] | None
    ) -> None:
        sender = header.sa
        is_master = header.is_request or header.kind is Kind.TOKEN
        if awaited:
            request, ended = awaited
            if not is_master and sender in (None, request.da) and request.da is not None:
                sender = request.da
                self.stations[sender].reply_time.add(frame.time - ended)
                self._last_request[request.sa, sender] = b"", request.fc or 0, True
            else:
                self._note_silence(request)
        if sender is None or header.function == "IDF":  # An IDF names a station in another ring.
            return
        station = self.stations[sender]
        station.sent += 1
        station.is_master |= is_master
        if quality := frame.quality:
            station.inverted += quality.inverted
            for name in QUALITY_COLUMNS:
                if (value := getattr(quality, name)) is not None:
                    station.quality[name].add(value)
        if header.awaits_reply and header.da is not None and header.fc is not None:
            self._awaited = header, frame.end
            octets, fc, answered = self._last_request.get((sender, header.da), (b"", 0, True))
            # A new request flips the frame count bit. Without that bit, only silence shows a retry.
            if header.fc & FCV:
                repeated = (header.fc ^ fc) & 0x70 == 0
            else:
                repeated = not answered and octets == frame.octets and header.fc != _FDL_STATUS
            self.stations[header.da].retries += repeated
            self._last_request[sender, header.da] = frame.octets, header.fc, False

    def _note_silence(self, request: Header) -> None:
        if request.fc != _FDL_STATUS and request.da is not None:
            self.stations[request.da].unanswered += 1

    def _add_damaged(self, frame: Frame, request: Header | None) -> None:
        """Blame the sender that it names, if that is known, or else the one whose turn it was."""
        octets = frame.octets
        place = framing.header_length(octets[0]) + 1 if octets else 0
        named = octets[place] & 0x7F if place < len(octets) and octets[0] in set(Kind) else None
        if named is not None and named in self.stations and self.stations[named].sent:
            self.stations[named].errors += 1
            if request and request.da != named:
                self._note_silence(request)
        elif (
            request
            and request.da is not None
            and (named == request.da or request.da in self.live_list)
        ):
            self.stations[request.da].errors += 1
        else:
            self.unattributed += 1

    def _add_packet(self, frame: Frame, line: str) -> None:
        station = self.stations[line]
        if frame.error:
            station.errors += 1
            return
        station.sent += 1
        packet = Packet.read(frame.octets)
        if packet.channel == 1:
            self._next_seq.pop(line, None)
        elif packet.reliable:
            expected = self._next_seq.get(line, packet.seq)
            # With the usual window of four, a number up to four back is a packet sent again.
            if 1 <= (expected - packet.seq) % 8 <= 4:
                station.retries += 1
            else:
                self._next_seq[line] = (packet.seq + 1) % 8
