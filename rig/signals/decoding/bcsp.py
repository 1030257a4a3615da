"""BCSP packets on one direction of a UART."""

from rig.protocols.bluetooth import bcsp
from rig.protocols.profibus.framing import Cause
from rig.signals.capture import Edges
from rig.signals.decoding.frame import Frame
from rig.signals.decoding.uart import NO_CHARACTERS, UartDecoder

BAUD_RATES = (9600, 19200, 38400, 57600, 115_200, 230_400, 460_800, 921_600, 1_382_400)


class BcspDecoder:
    def __init__(self, uart: UartDecoder) -> None:
        self._uart = uart
        self._held = NO_CHARACTERS

    def feed(self, edges: Edges, *, last: bool = False) -> list[Frame]:
        characters = self._held + self._uart.feed(edges, last=last)
        values, starts = characters.values, characters.starts
        frames, at = [], 0
        while at < len(values):
            first = at + values.startswith(bcsp.DELIMITER, at)
            limit = first + bcsp.LONGEST_ESCAPED + 1
            end = values.find(bcsp.DELIMITER, first, limit)
            if not (closed := end >= 0):
                if not last and len(values) < limit:
                    break
                end = min(len(values), limit)
            if end > first:
                octets, flaw = bcsp.unframe(values[first:end])
                error = characters.error_in(first, end) or (
                    flaw if closed else Cause.NO_END_DELIMITER
                )
                stop = starts.item(end if closed else end - 1) + self._uart.character_time
                frames.append(Frame(starts.item(at), stop, octets, error))
            at = end
        self._held = characters.since(at)
        return frames
