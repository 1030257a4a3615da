"""Steps that many of the suite's tests share."""

from can import Message

PATIENCE = 1.0
QUIET = 0.3
_LINK_TRIES = 20
_MOST_STRAYS = 2000


def frame(identifier, data=b"\x01", *, extended=False):
    return Message(arbitration_id=identifier, is_extended_id=extended, data=data)


PROBE = frame(0x7E5, b"probe")


def content(message):
    return message.arbitration_id, message.is_extended_id, bytes(message.data)


def drain(bus, quiet=QUIET):
    """All that comes until there is silence."""
    messages = []
    while len(messages) < _MOST_STRAYS and (message := bus.recv(quiet)) is not None:
        messages += [] if message.is_error_frame else [message]
    return messages


def probe(can, c2bt2, tries=1):
    """The adapter tells its state only with a frame, so send it one. None if that is lost."""
    for _ in range(tries):
        can.send(PROBE)
        if (message := c2bt2.recv(PATIENCE)) is not None:
            return message
    return None


def report(can, c2bt2):
    message = probe(can, c2bt2)
    assert message is not None, "The adapter has not reported a frame."
    return message


def settle(can, c2bt2):
    """Wait for the link, and clear away what earlier tests have left."""
    assert probe(can, c2bt2, _LINK_TRIES) is not None, "The adapter reports no frames."
    drain(c2bt2, 0.1)
    drain(can, 0.1)


def pass_through(sender, receiver, messages):
    """One at a time, so that no buffer plays a part. Returns all that has arrived."""
    arrived = []
    for message in messages:
        sender.send(message)
        arrived += filter(None, [receiver.recv(PATIENCE)])
    return arrived + drain(receiver)


def differences(sent, arrived):
    pairs = zip(map(content, sent), map(content, arrived), strict=False)
    return sum(a != b for a, b in pairs) + abs(len(sent) - len(arrived))


def wrong_frames(sender, receiver, messages):
    return differences(messages, pass_through(sender, receiver, messages))
