"""The module pairs with whoever knows the PIN, and with nobody else."""

from contextlib import suppress

import pytest

from rig.bluetooth import NoConnectionError

from .procedure import by_side, pattern

PIN = "0815"


def octets_through(master, slave, pin):
    """Some stacks ask for the PIN only once the channel is open, so it is data that counts."""
    channel = slave.listen(pin=PIN)
    with suppress(NoConnectionError):
        master.connect(slave.address, channel, pin=pin)
        master.write(pattern(100))
    return len(slave.read(100))


@pytest.mark.requirement("BC-SEC-01")
@pytest.mark.parametrize("side", ["master", "slave"])
def test_right_pin(bluecore, spp_peer, measure, side):
    """The slave demands a PIN, and the master gives it."""
    measure("octets through", octets_through(*by_side(side, bluecore, spp_peer), PIN))


@pytest.mark.requirement("BC-SEC-02")
@pytest.mark.parametrize("pin", ["0816", "815", "08150"])
def test_wrong_pin(bluecore, spp_peer, measure, pin):
    """The module demands a PIN, and the peer gives another. The right one must then work."""
    measure("octets through with the wrong PIN", octets_through(spp_peer, bluecore, pin))
    spp_peer.disconnect()
    measure("octets through with the right PIN", octets_through(spp_peer, bluecore, PIN))
