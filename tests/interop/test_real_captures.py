"""Captures that other people made, of real buses."""

import json

import numpy as np
import pytest
from captures import read_channel

from rig.signals.decoding.uart import UartDecoder
from rig.signals.files.opening import open_capture
from rig.signals.traffic_file import read_traffic

RUNTS = "SiemensFailPeriodic1_excerpt.vcd.gz"


@pytest.mark.parametrize(
    "name",
    [
        "BlueFoundSession.sal",
        "BlueFoundSession.vcd.gz",
        "PCtoBLUE.vcd.gz",
        "SiemensToBlue.sal",
        "SiemensToBlue.vcd.gz",
        "SiemensToBlueAuto_excerpt.vcd.gz",
        RUNTS,
    ],
)
def test_dp_captures_decode_with_no_options(corpus, rig, name):
    folder = corpus / "dp-captures"
    lines = (folder / f"{name.partition('.')[0]}.expected.txt").read_text().splitlines()[1:]
    found = map(json.loads, rig("decode", folder / name, "--json").out.splitlines())
    ours = [f"{entry['time']:.7f} {entry['hex']}" for entry in found if entry["ok"]]
    if name == RUNTS:
        # Whether a runt in the middle of a bit counts depends on a fraction of a sample.
        assert len(set(lines) - set(ours)) <= 8
        assert len(set(ours) - set(lines)) <= 8
    else:
        assert ours == lines


def test_every_sample_file_lists_its_channels_and_shows_no_traffic(corpus, rig):
    paths = [path for path in corpus.glob("formats/*/*") if path.parent.name != "licences"]
    assert len(paths) > 25
    for path in paths:
        channels = json.loads(rig("decode", path, "--channels", "--json").out)
        assert {channel["kind"] for channel in channels} in (
            {"logic"},
            {"analog"},
            {"logic", "analog"},
        )
        result = rig("decode", path)
        assert result.status == 2, path
        assert (
            "no sample rate" if "no-samplerate" in path.name else "no PA, DP or BCSP"
        ) in result.err


def test_known_uart_bytes(corpus):
    def characters(name, channel, baud, inverted):
        edges = read_channel(open_capture(corpus / "formats/sr" / name), channel)
        return UartDecoder(baud, inverted=inverted).feed(edges, last=True)

    assert (
        characters("hello_world_8e1_115200.sr", "TX", 115200, False).values
        == b"Hello World!\r\n" * 4
    )
    modbus = [characters("brainchild-io-16do.sr", channel, 19200, True) for channel in "01"]
    assert b"".join(part.errors for part in modbus) == bytes(235)


def test_one_capture_in_two_formats_reads_the_same(corpus):
    csv = read_channel(open_capture(corpus / "formats/scope/RTC.csv"), "CH1")
    session = read_channel(open_capture(corpus / "formats/sr/RTC.sr"), "SDA")
    assert csv.rate == session.rate
    assert np.allclose(csv.volts, session.volts, atol=1e-3)


def test_a_capture_is_traffic(corpus):
    log = read_traffic(corpus / "dp-captures/BlueFoundSession.sal")
    assert (len(log.telegrams), len(log.left_out)) == (959, 1)
