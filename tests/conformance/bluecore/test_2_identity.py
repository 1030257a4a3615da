"""The module is what it should be, and shows itself only as far as it is told to."""

import pytest

from rig.bluetooth import NoConnectionError


def can_call(bluecore, master, slave, channel):
    try:
        master.connect(slave.address, channel)
    except NoConnectionError:
        return False
    return bluecore.wait_for(connected=True)


@pytest.mark.requirement("BC-ID-01")
def test_firmware_and_chip(bluecore, measure):
    """Read the build id and the chip version through BCCMD."""
    build, wanted = bluecore.build_id(), [measure.condition(f"{n} build") for n in ("one", "other")]
    measure("chip version", bluecore.chip_version())
    measure("build id", build)
    assert build in wanted, f"The build is {build}, and not {wanted[0]:g} or {wanted[1]:g}."


@pytest.mark.requirement("BC-ID-02")
def test_address(bluecore, measure):
    """Read the address from the device manager and from the persistent store."""
    addresses = {bluecore.address, bluecore.stored_address()}
    measure("different addresses", len(addresses))
    assert not addresses & {"00:00:00:00:00:00", "FF:FF:FF:FF:FF:FF"}, "It has no address."


@pytest.mark.requirement("BC-DM-01")
def test_discoverable(bluecore, spp_peer, measure):
    """Let the peer inquire while the module's inquiry scan is on, and while it is off."""
    for discoverable, name in [(True, "found while discoverable"), (False, "found while hidden")]:
        bluecore.scan(discoverable=discoverable, connectable=True)
        measure(name, bluecore.address in spp_peer.inquire(measure.condition("inquiry")))


@pytest.mark.requirement("BC-DM-02")
def test_connectable(bluecore, spp_peer, measure):
    """Let the peer call while the module's page scan is off, and while it is on."""
    channel = bluecore.listen()
    bluecore.scan(discoverable=True, connectable=False)
    if measure(
        "calls taken while not connectable", can_call(bluecore, spp_peer, bluecore, channel)
    ):
        bluecore.scan(discoverable=False, connectable=True)
        measure("calls taken while connectable", can_call(bluecore, spp_peer, bluecore, channel))


@pytest.mark.requirement("BC-DM-03")
def test_inquiry(bluecore, spp_peer, measure):
    """Let the module inquire while the peer is discoverable."""
    spp_peer.listen()
    measure("peer found", spp_peer.address in bluecore.inquire(measure.condition("inquiry")))


@pytest.mark.requirement("BC-SDP-01")
def test_service_record(bluecore, spp_peer, measure):
    """Register a serial port with the module. The peer must find its channel."""
    channel = bluecore.listen()
    measure("right channel found", spp_peer.find_channel(bluecore.address) == channel)


@pytest.mark.requirement("BC-SDP-02")
def test_service_search(bluecore, spp_peer, measure):
    """Let the module look up the peer's serial port, and connect to the channel that it finds."""
    spp_peer.listen()
    channel = bluecore.find_channel(spp_peer.address)
    measure(
        "right channel found", bool(channel) and can_call(bluecore, bluecore, spp_peer, channel)
    )
