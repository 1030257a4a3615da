"""Frames on an RS-485 line."""

import numpy as np

from rig.protocols.profibus import framing
from rig.protocols.profibus.framing import END_OCTET, LONGEST_FRAME, UNCHECKED_ON_RS485, Cause, Form
from rig.signals.capture import Edges
from rig.signals.decoding.frame import Frame
from rig.signals.decoding.uart import NO_CHARACTERS, Characters, UartDecoder

BAUD_RATES = (
    9600,
    19200,
    45450,
    93750,
    187500,
    500_000,
    1_500_000,
    3_000_000,
    6_000_000,
    12_000_000,
)

_PAUSE_BITS = 8
"""Frames are at least 11 idle bits apart, and have no idle time inside."""
_LOOKAHEAD = 2 * LONGEST_FRAME + 4


class DpDecoder:
    def __init__(self, uart: UartDecoder) -> None:
        self._uart = uart
        self._held = NO_CHARACTERS

    def feed(self, edges: Edges, *, last: bool = False) -> list[Frame]:
        characters = self._held + self._uart.feed(edges, last=last)
        values, starts, duration = (
            characters.values,
            characters.starts.tolist(),
            self._uart.character_time,
        )
        # Byte n is 1 if the line pauses after character n.
        pauses = (
            np.diff(characters.starts, append=np.inf) > duration + _PAUSE_BITS * self._uart.bit
        ).tobytes()
        frames, at = [], 0
        until = len(values) - (0 if last else _LOOKAHEAD)
        while at < until:
            error = None
            if not (end := _whole_frame_end(characters, pauses, at)):
                end = _damaged_frame_end(characters, pauses, at)
                error = (
                    characters.error_in(at, end)
                    or framing.check(values[at:end], Form.RS485)
                    or Cause.LENGTH
                )
            frames.append(Frame(starts[at], starts[end - 1] + duration, values[at:end], error))
            at = end
        self._held = characters.since(at)
        return frames


def _whole_frame_end(characters: Characters, pauses: bytes, at: int) -> int:
    """Where the whole frame that starts here ends, or 0 if there is none."""
    values = characters.values
    length = framing.frame_length(values[at : at + 4], Form.RS485)
    if not length or characters.errors.count(0, at, end := at + length) != length:
        return 0
    frame = values[at:end]
    if frame[0] not in UNCHECKED_ON_RS485:
        return end if frame[-2:] == framing.trailer(frame[:-2], Form.RS485) else 0
    # With no checksum to vouch for it, it must stand alone or right before another frame.
    ends_well = pauses[end - 1] or framing.frame_length(values[end : end + 4], Form.RS485)
    return end if ends_well and pauses.find(1, at) >= end - 1 else 0


def _damaged_frame_end(characters: Characters, pauses: bytes, at: int) -> int:
    values = characters.values
    pause = min(pauses.find(1, at) + 1, at + LONGEST_FRAME)
    claimed = at + (framing.frame_length(values[at : at + 4], Form.RS485) or 0)
    if at + 3 < claimed <= pause and values[claimed - 1] == END_OCTET:
        return claimed
    for later in range(at + 1, pause):
        if values[later] not in UNCHECKED_ON_RS485 and _whole_frame_end(characters, pauses, later):
            return later
    return pause
