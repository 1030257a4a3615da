"""How long a DP slave takes to reply, from a capture of the line."""

from itertools import pairwise

from rig.protocols.profibus.framing import Form, body_of
from rig.protocols.profibus.meaning import header_of
from rig.signals.capture import Edges
from rig.signals.decoding.dp import DpDecoder
from rig.signals.decoding.ssi import SsiDecoder
from rig.signals.decoding.uart import UartDecoder


def reply_times(line: Edges, baud: float, slave: int) -> list[float]:
    """In bit times, from the last stop bit of each request to the first start bit of its reply."""
    wired = [DpDecoder(UartDecoder(baud, inverted=inverted)) for inverted in (False, True)]
    decoders: list[DpDecoder | SsiDecoder] = [*wired, SsiDecoder()]
    readings = (decoder.feed(line, last=True) for decoder in decoders)
    frames = max(([frame for frame in found if not frame.error] for found in readings), key=len)
    headed = [(frame, header_of(body_of(frame.octets, Form.RS485))) for frame in frames]
    return [
        (reply.time - request.end) * baud
        for (request, asks), (reply, answers) in pairwise(headed)
        if asks.awaits_reply and asks.da == slave and not answers.is_request
    ]
