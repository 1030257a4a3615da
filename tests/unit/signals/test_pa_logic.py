from itertools import pairwise

import numpy as np
import pytest
from captures import with_edges
from hypothesis import given
from hypothesis import strategies as st
from strategies import telegrams

from rig import Telegram, pa
from rig.protocols.profibus.traffic import Traffic
from rig.signals.capture import Edges
from rig.signals.decoding.pa_logic import PaDecoder, decode_pa

DATA = Telegram(1, 2, 8, b"abcdef")


def summary(frames):
    return [(frame.octets, frame.error) for frame in frames]


@given(st.lists(telegrams, max_size=5), st.integers(1, 8), st.booleans())
def test_reads_back_any_telegrams(sent, preamble, inverted):
    waveform = pa.waveform(sent, preamble=preamble, inverted=inverted, gap=4 * pa.BIT)
    frames = decode_pa(waveform.logic())
    assert summary(frames) == [(telegram.pa, None) for telegram in sent]
    assert all((f.inverted, f.preamble_bits) == (inverted, 8 * preamble) for f in frames)
    assert np.allclose(
        np.reshape([(f.start, f.end) for f in frames], (-1, 2)), waveform.spans, atol=1e-9
    )


@pytest.mark.parametrize("rate_error", [-0.002, 0.002])
@pytest.mark.parametrize("sample_rate", [1e6, 24e6])
def test_tolerates_the_full_jitter_on_every_edge(rate_error, sample_rate):
    sent = Traffic(seed=2).take(300)
    waveform = pa.waveform(sent, jitter=3.2e-6, jitter_shape="peak", rate_error=rate_error)
    assert summary(decode_pa(waveform.logic().sampled(sample_rate))) == [(t.pa, None) for t in sent]


def test_measures_bit_rate_and_jitter():
    long = Telegram(1, 2, 8, bytes(range(200)))
    (frame,) = decode_pa(pa.waveform(long, jitter=2e-6, rate_error=0.001).logic())
    assert frame.bit_rate == pytest.approx(31250 * 1.001, abs=0.2)
    assert frame.jitter == pytest.approx(2e-6, abs=0.15e-6)


@pytest.mark.parametrize(
    ("how", "errors"),
    [
        ("checksum", ["CRC"]),
        ("flipped-bit", ["CRC"]),
        ("length", ["length"]),
        ("truncated", ["length"]),
        ("extra-bit", ["length"]),
        ("code-violation", ["code violation"]),
        ("no-end-delimiter", ["no end delimiter"]),
        ("no-start-delimiter", []),
    ],
)
@pytest.mark.parametrize("inverted", [False, True])
def test_damage_has_its_cause_and_does_not_cost_the_next(how, errors, inverted):
    waveform = pa.waveform([pa.damage(DATA, how), DATA], gap=4 * pa.BIT, inverted=inverted)
    assert [frame.error for frame in decode_pa(waveform.logic())] == [*errors, None]


def test_ignores_glitches():
    edges = pa.waveform(DATA).logic()
    inside = edges.times[10:-1:7] + 7e-6
    noisy = with_edges(edges, np.concatenate([inside, inside + 1e-6]))
    assert summary(decode_pa(noisy)) == [(DATA.pa, None)]


@given(st.lists(st.floats(0, 1), max_size=12), st.sampled_from(pa.Damage))
def test_blocks_may_be_cut_anywhere(cuts, how):
    edges = pa.waveform([DATA, pa.damage(DATA, how), DATA], preamble=8, jitter=3e-6).logic()
    bounds = [edges.stop * cut for cut in [0, *sorted(cuts), 1]]
    decoder = PaDecoder()
    frames = [frame for span in pairwise(bounds) for frame in decoder.feed(edges.between(*span))]
    whole = decode_pa(edges)
    assert [(f.octets, f.error, f.start) for f in frames] == [
        (f.octets, f.error, f.start) for f in whole
    ]


@given(st.lists(st.sampled_from([1, 5, 16, 16, 24, 32, 32, 50, 500]), max_size=200), st.booleans())
def test_noise_after_a_start_delimiter_is_never_a_whole_frame(widths, initial):
    opening = pa.waveform(DATA).logic().times[:20]
    times = np.concatenate([opening, opening[-1] + np.cumsum(widths) * 1e-6])
    assert all(frame.error for frame in decode_pa(Edges(times, initial, 0.0, 1.0)))


def test_tolerates_jitter_at_the_very_end_of_a_capture():
    waveforms = [pa.waveform(DATA, jitter=3.6e-6, jitter_shape="peak", seed=n) for n in range(300)]
    assert all(summary(decode_pa(w.logic().sampled(4e6))) == [(DATA.pa, None)] for w in waveforms)
