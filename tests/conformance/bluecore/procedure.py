"""Steps that many of the suite's tests share."""

import hashlib

from rig import UnsupportedError

QUIET = 0.4
"""Longer than a BCSP resend takes, so that a repeat shows."""


def pattern(size, name="data"):
    """Octets of every value, in which a frame that is lost, repeated or moved cannot hide."""
    return hashlib.shake_128(name.encode()).digest(int(size))


def call(master, slave, **terms):
    """`terms` are those of the slave. The master is told its channel, so SDP plays no part."""
    channel = slave.listen(**terms)
    master.connect(slave.address, channel)
    try:
        assert slave.wait_for(connected=True), "The slave has not taken the call."
    except UnsupportedError:
        assert master.wait_for(connected=True), "The master has not got through."


def link(bluecore, spp_peer):
    """Connect the two, with the module as master unless the peer can only make calls."""
    try:
        call(bluecore, spp_peer)
    except UnsupportedError:
        call(spp_peer, bluecore)


def by_side(side, bluecore, spp_peer):
    """Master and slave."""
    return (bluecore, spp_peer) if side == "master" else (spp_peer, bluecore)


def wrong_octets(sent, receiver):
    """How many are altered, missing or too many."""
    received = receiver.read(len(sent))
    received += receiver.read(len(sent), timeout=QUIET)
    return sum(a != b for a, b in zip(sent, received, strict=False)) + abs(
        len(sent) - len(received)
    )


def exchange(bluecore, spp_peer, measure, size=4000):
    """Send data both ways at once. All of it must arrive, once and in order."""
    outward, inward = pattern(size, "outward"), pattern(size, "inward")
    bluecore.write(outward)
    spp_peer.write(inward)
    measure("wrong octets at the peer", wrong_octets(outward, spp_peer))
    measure("wrong octets at the host", wrong_octets(inward, bluecore))
