"""The module makes, keeps and ends RFCOMM connections."""

import pytest

from .procedure import QUIET, by_side, call, exchange, link, pattern, wrong_octets


@pytest.mark.requirement("BC-RFC-01")
@pytest.mark.parametrize("side", ["master", "slave"])
def test_data_both_ways(bluecore, spp_peer, measure, side):
    """Send data of every octet value both ways at once."""
    call(*by_side(side, bluecore, spp_peer))
    exchange(bluecore, spp_peer, measure, measure.condition("data"))


@pytest.mark.requirement("BC-RFC-02")
@pytest.mark.parametrize("side", ["master", "slave"])
@pytest.mark.parametrize(("offered", "accepted"), [(300, 127), (64, 300)])
def test_frame_size(bluecore, spp_peer, measure, side, offered, accepted):
    """Master and slave want different frame sizes. Both must settle on the smaller."""
    master, slave = by_side(side, bluecore, spp_peer)
    channel = slave.listen(frame_size=accepted)
    master.connect(slave.address, channel, frame_size=offered)
    assert slave.wait_for(connected=True), "The slave has not taken the call."
    measure("departure from the smaller offer", bluecore.frame_size - min(offered, accepted))
    exchange(bluecore, spp_peer, measure, 1000)


@pytest.mark.requirement("BC-RFC-03")
def test_credits(bluecore, spp_peer, measure):
    """The peer gives no credits beyond its first seven. The rest must wait for more."""
    spp_peer.hold()
    link(bluecore, spp_peer)
    bluecore.write(sent := pattern(20 * bluecore.frame_size))
    early = spp_peer.read(len(sent), timeout=2 * QUIET)
    measure("frames on seven credits", len(early) / bluecore.frame_size)
    spp_peer.hold(False)
    measure("wrong octets afterwards", wrong_octets(sent[len(early) :], spp_peer))


@pytest.mark.requirement("BC-RFC-04")
@pytest.mark.parametrize("who", ["module", "peer"])
def test_release(bluecore, spp_peer, measure, who):
    """One side releases the connection. The other must learn of it."""
    link(bluecore, spp_peer)
    leaves, stays = (bluecore, spp_peer) if who == "module" else (spp_peer, bluecore)
    leaves.disconnect()
    measure("release seen", stays.wait_for(connected=False, timeout=measure.condition("patience")))


@pytest.mark.requirement("BC-RFC-05")
def test_reconnection(bluecore, spp_peer, measure):
    """Connect, exchange data and release, three times over with no reset."""
    for _ in range(3):
        link(bluecore, spp_peer)
        exchange(bluecore, spp_peer, measure, 500)
        bluecore.disconnect()


@pytest.mark.requirement("BC-RFC-06")
def test_link_loss(bluecore, spp_peer, measure):
    """The peer leaves the air without a word. The module must say so, and then connect anew."""
    link(bluecore, spp_peer)
    spp_peer.vanish()
    bluecore.wait_for(connected=False, timeout=measure.condition("patience"))
    if measure("link loss reported", bluecore.end_reason == "link loss"):
        link(bluecore, spp_peer)
        exchange(bluecore, spp_peer, measure, 500)
