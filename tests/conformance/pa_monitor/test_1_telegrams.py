"""Every telegram that the protocol allows gets through."""

import pytest

from rig import Kind, Telegram, pa

from .procedure import expect_all

LONGEST_DATA = 246


@pytest.mark.requirement("PA-FDL-01")
@pytest.mark.parametrize("kind", Kind, ids=lambda kind: kind.name.lower().replace("_", "-"))
def test_each_kind(generator, monitor, traffic, measure, kind):
    """Send 20 telegrams of one kind."""
    sent = [traffic.make(kind) for _ in range(20)]
    expect_all(generator, monitor, measure, pa.waveform(sent))


@pytest.mark.requirement("PA-FDL-02")
def test_every_octet_value(generator, monitor, measure):
    """Send each of the 256 values as data, on its own and next to its neighbours."""
    alone = [Telegram(1, 2, 0x08, bytes([value])) for value in range(256)]
    in_runs = [Telegram(1, 2, 0x08, bytes(range(first, first + 64))) for first in range(0, 256, 64)]
    expect_all(generator, monitor, measure, pa.waveform(alone + in_runs))


@pytest.mark.requirement("PA-FDL-03")
def test_longest_telegram(generator, monitor, traffic, measure):
    """Send telegrams of 255 octets: random data, all zeros and all ones."""
    sent = [traffic.make(size=LONGEST_DATA) for _ in range(3)]
    sent += [Telegram(1, 2, 0x08, bytes([fill]) * LONGEST_DATA) for fill in (0x00, 0xFF)]
    expect_all(generator, monitor, measure, pa.waveform(sent))


@pytest.mark.requirement("PA-FDL-04")
def test_address_extensions(generator, monitor, measure):
    """Send each combination of service access points and segment addresses."""
    extensions = [(None, None), (60, None), (None, 5), (62, 63)]
    sent = [
        Telegram(127, 2, 0x46, b"\x00\x01", dsap=dsap, dseg=dseg, ssap=ssap, sseg=sseg)
        for dsap, dseg in extensions
        for ssap, sseg in extensions
    ]
    expect_all(generator, monitor, measure, pa.waveform(sent))


@pytest.mark.requirement("PA-FDL-05")
def test_replay(generator, monitor, traffic, measure):
    """Send the whole log given with --traffic, or else the mix of a running segment."""
    result = expect_all(generator, monitor, measure, pa.waveform(traffic.all()))
    measure("telegrams out of order", result.out_of_order)
    measure("telegrams arrived", result.arrived)
