from itertools import pairwise

import numpy as np
import pytest

from rig import InputError, Telegram, pa
from rig.protocols.profibus.traffic import Traffic
from rig.signals.comparator import Comparator

SENT = Traffic(seed=1).take(30)


def test_half_bits_are_those_of_the_standard():
    trace = pa.waveform(Telegram.short_ack(), amplitude=1.0).render(1e6)
    halves = "".join(
        {0.5: "1", -0.5: "0", 0: "."}[v] for v in trace.volts[992:2600:16].round(3).tolist()
    )
    preamble, start, end = "1001100110011001", "1011001001001101", "1011001100100110"
    e5_14_26 = "1010100101100110" "0101011001100101" "0101100101101001"  # fmt: skip
    assert halves == f".{preamble}{start}{e5_14_26}{end}...."


def test_inverting_negates_the_signal():
    normal, inverted = (pa.waveform(SENT, inverted=flag).render(1e6) for flag in (False, True))
    assert np.array_equal(normal.volts, -inverted.volts)


def test_preamble_gap_and_rate_set_the_timing():
    spans = pa.waveform([Telegram.short_ack()] * 2, preamble=8, gap=2e-4, rate_error=0.002).spans
    assert spans[0, 1] - spans[0, 0] == pytest.approx((8 + 1 + 3 + 1) * 8 / (31250 * 1.002))
    assert spans[1, 0] - spans[0, 1] == pytest.approx(2e-4)


@pytest.mark.parametrize("rise_time", [1e-6, 8e-6])
def test_rise_time_is_from_10_to_90_percent(rise_time):
    volts = (
        pa.waveform(SENT[0], amplitude=1, rise_time=rise_time)
        .render(100e6, 1.035e-3, 1.06e-3)
        .volts
    )
    assert np.sum(np.abs(volts) < 0.4) / 100e6 == pytest.approx(rise_time, abs=2e-8)


@pytest.mark.parametrize(("shape", "mean"), [("uniform", 1.6e-6), ("peak", 3.2e-6)])
def test_jitter_moves_edges_between_samples(shape, mean):
    def crossings(**options):
        times = Comparator(-1e-3, 1e-3).feed(pa.waveform(SENT[1], **options).render(1e6)).times
        return times[1:]

    moved = np.abs(crossings(jitter=3.2e-6, jitter_shape=shape) - crossings())
    assert moved.max() == pytest.approx(3.2e-6, abs=0.1e-6)
    assert moved.mean() == pytest.approx(mean, rel=0.15)


def test_a_seed_fixes_the_signal():
    def render(seed):
        noisy = pa.waveform(
            SENT, jitter=1e-6, disturbances=[pa.Noise(0.01), pa.Bursts(1)], seed=seed
        )
        return noisy.render(1e6).volts

    assert np.array_equal(render(1), render(1))
    assert not np.array_equal(render(1), render(2))


def test_parts_join_up_to_the_whole():
    waveform = pa.waveform(SENT, jitter=3e-6, disturbances=[pa.Hum(1.0)])
    cuts = [0, 0.001003, 0.0171234, waveform.duration]
    parts = [waveform.render(1e6, *span).volts for span in pairwise(cuts)]
    assert np.allclose(np.concatenate(parts), waveform.render(1e6).volts, atol=1e-5)


@pytest.mark.parametrize("gap", [4 * pa.BIT, 0.07])
def test_splits_only_between_telegrams(gap):
    waveform = pa.waveform(SENT, gap=gap)
    parts = np.array(list(waveform.split(0.03)))
    assert (parts[0, 0], parts[-1, 1]) == (0, waveform.duration)
    assert np.array_equal(parts[1:, 0], parts[:-1, 1])
    assert np.diff(parts).max() <= 0.03 + 1e-12
    assert not any(start <= cut <= end for cut in parts[:, 1] for start, end in waveform.spans)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("preamble", 0),
        ("preamble", 9),
        ("jitter", 3.2),
        ("jitter", "3 us"),
        ("amplitude", float("nan")),
        ("gap", 0),
    ],
)
def test_refuses_an_impossible_option_by_name(option, value):
    with pytest.raises(InputError, match=f"^{option} is"):
        pa.waveform(SENT, **{option: value})
