"""FDL against pyprofibus, and against the telegrams of real devices."""

import pytest
from hypothesis import given
from pyprofibus.fdl import FdlTelegram
from strategies import telegrams

from rig import Kind, Telegram
from rig.signals.traffic_file import read_traffic


@given(telegrams)
def test_pyprofibus_reads_our_telegrams(telegram):
    theirs = FdlTelegram.fromRawData(bytearray(telegram.rs485))
    assert theirs.sd == telegram.kind
    if telegram.kind is not Kind.SHORT_ACK:
        assert (theirs.da, theirs.sa) == (telegram.da, telegram.sa)
    if telegram.kind in (Kind.VARIABLE, Kind.FIXED):
        assert (theirs.fc, bytes(theirs.du)) == (telegram.fc, telegram.data)
        assert telegram.dsap is None or theirs.dae[-1] == telegram.dsap
        assert telegram.ssap is None or theirs.sae[-1] == telegram.ssap


def test_every_frame_of_real_buses_is_rebuilt_exactly(corpus):
    lists = list(corpus.glob("dp-captures/*.expected.txt"))
    assert lists
    for path in lists:
        lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
        log = read_traffic(path)
        assert [t.rs485.hex(" ") for t in log.telegrams] == [
            line.partition(" ")[2] for line in lines
        ]
        assert log.left_out == []


def test_the_only_known_pa_frame(corpus):
    assert read_traffic(corpus / "telegrams/pa_frames.txt").telegrams == [Telegram(0, 2, 0)]


@pytest.mark.parametrize(
    ("name", "count", "rubbish"), [("et200s_conversation", 22, 0), ("issue_logs", 35, 1)]
)
def test_real_logs_pass_with_every_telegram_arriving(corpus, rig_run, name, count, rubbish):
    log = corpus / f"telegrams/{name}.txt"
    result = rig_run("pa_monitor", "--traffic", log, "--", "-k", "replay or jitter or polarity")
    values = {m["name"]: m["value"] for m in result.tests["test_replay"]["measurements"]}
    assert (result.status, values["telegrams arrived"]) == (0, count)
    assert len(result.record["traffic"]["left_out"]) == rubbish
