"""The module keeps up BCSP on its UART, whatever befalls the packets."""

import pytest

from .procedure import exchange, link, pattern


def exchange_spoilt(bluecore, spp_peer, measure, how):
    link(bluecore, spp_peer)
    spoiler = bluecore.spoil(how, every := int(measure.condition("one packet in")))
    exchange(bluecore, spp_peer, measure, 5 * every * bluecore.frame_size)
    measure("packets spoilt", spoiler.count)


@pytest.mark.requirement("BC-BCSP-01")
def test_link_establishment(bluecore, measure):
    """Reset the module three times. Each time it must establish BCSP and register the host."""
    measure("longest time to link", max(bluecore.restart() for _ in range(3)))


@pytest.mark.requirement("BC-BCSP-02")
@pytest.mark.parametrize(("window", "crc"), [(1, True), (7, True), (4, False)])
def test_window_and_crc(bluecore, spp_peer, measure, window, crc):
    """Exchange data with the host at the smallest and the largest window, and with no CRC."""
    bluecore.restart(window=window, crc=crc)
    link(bluecore, spp_peer)
    exchange(bluecore, spp_peer, measure)


@pytest.mark.requirement("BC-BCSP-03")
def test_lost_packets(bluecore, spp_peer, measure):
    """Leave out some of the host's packets. The module must wait for them to be sent again."""
    exchange_spoilt(bluecore, spp_peer, measure, "lose")


@pytest.mark.requirement("BC-BCSP-04")
def test_repeated_packets(bluecore, spp_peer, measure):
    """Send some of the host's packets twice. The module must obey each only once."""
    exchange_spoilt(bluecore, spp_peer, measure, "repeat")


@pytest.mark.requirement("BC-BCSP-05")
def test_damaged_packets(bluecore, spp_peer, measure):
    """Flip a bit in some of the host's packets. The module must drop those."""
    bluecore.restart(crc=True)
    exchange_spoilt(bluecore, spp_peer, measure, "damage")


@pytest.mark.requirement("BC-BCSP-06")
def test_unacknowledged_packets(bluecore, spp_peer, measure):
    """Ignore some of the module's packets. It must send them again."""
    exchange_spoilt(bluecore, spp_peer, measure, "ignore")


@pytest.mark.requirement("BC-BCSP-07")
@pytest.mark.parametrize("what", ["noise", "an endless packet"])
def test_garbage(bluecore, clock, measure, what):
    """Put garbage on the UART. The module must then answer as before, with no reset."""
    before = bluecore.build_id()
    garbage = pattern(measure.condition("garbage"))
    bluecore.inject(garbage if what == "noise" else b"\xc0" + garbage.replace(b"\xc0", b"\0"))
    asked = clock.now()
    assert bluecore.build_id() == before
    measure("time to answer", clock.now() - asked)
