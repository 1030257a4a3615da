import numpy as np
import pytest

from rig import Telegram
from rig.signals.capture import Trace
from rig.signals.comparator import Comparator
from rig.signals.decoding.pa_logic import decode_pa

STATUS = "10 05 02 49 50 16"


def read_csv(path):
    times, volts = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    return Trace(volts.astype("f4"), 1 / (times[1] - times[0]))


def test_the_file_holds_the_signal_that_was_asked_for(rig):
    options = (
        "--amplitude 0,5V --sample-rate 2MHz --preamble 3 --invert --rate-error 0.2% --repeat 2"
    )
    assert rig("emit", *STATUS.split(), "--out", "new/a.CSV", *options.split()).status == 0
    trace = read_csv("new/a.CSV")
    frames = decode_pa(Comparator(-0.01, 0.01).feed(trace))
    assert (trace.rate, np.ptp(trace.volts)) == pytest.approx((2e6, 0.5))
    assert [(f.octets, f.preamble_bits, f.inverted) for f in frames] == [
        (Telegram.parse(STATUS).pa, 24, True)
    ] * 2
    assert frames[0].bit_rate == pytest.approx(31250 * 1.002, abs=1)


@pytest.mark.parametrize(
    "option",
    [
        "--jitter 1us",
        "--noise 10mV",
        "--ripple 16mV@39kHz",
        "--hum 1V",
        "--bursts 0.5V",
        "--dropout 0.2ms@2ms",
        "--stimfile example",
        "--damage checksum",
        "--rise-time 8us",
    ],
)
def test_each_disturbance_changes_the_signal_reproducibly(rig, tmp_path, option):
    for name, extra in [("clean", ""), ("a", option), ("b", option)]:
        assert rig("emit", STATUS, "--out", f"{name}.sr", *extra.split()).status == 0
    clean, a, b = ((tmp_path / f"{name}.sr").read_bytes() for name in ("clean", "a", "b"))
    assert clean != a == b


def test_without_a_file_the_generator_plays(rig):
    result = rig("emit", STATUS, "--repeat", 500)
    assert result.status == 0
    assert "SIMULATED" in result.out
    assert "Played 500 telegrams at 750 mVpp" in result.out
    assert "in 2 uploads" in result.out


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["10 05 02 49 51 16"], "wrong checksum"),
        (["gone.txt"], "gone.txt: cannot read"),
        ([STATUS, "--amplitude", "3V"], "max_vpp allows 2.5 Vpp"),
        ([STATUS, "--jitter", "3V"], "--jitter: '3V' has the wrong unit"),
        ([STATUS, "--ripple", "3V"], "--ripple: cannot read '3V'. Give it as VPP@HZ"),
        ([STATUS, "--out", "a.wav"], "End it in .vcd, .sr, .csv"),
        ([STATUS, "--out", "a.csv", "--gap", "60", "--repeat", "9"], "the limit is 100,000,000"),
    ],
)
def test_bad_input_exits_2(rig, arguments, complaint):
    result = rig("emit", *arguments)
    assert result.status == 2
    assert complaint in result.err


def test_nothing_is_lost_when_writing_fails(rig, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(STATUS)
    assert rig("emit", log, "--out", log).status == 2
    assert rig("emit", STATUS, "--out", log, "--ripple", "1V@9MHz").status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == [STATUS]
