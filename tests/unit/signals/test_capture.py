import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig import InputError
from rig.signals.capture import Capture, Edges, Trace
from rig.signals.comparator import Comparator
from rig.signals.logic_samples import SampleUnpacker


def test_sampling_delays_edges_and_misses_short_pulses():
    edges = Edges(np.array([1.2, 3.1, 3.4, 5.0]), False, 0.0, 7.0).sampled(1.0)
    assert edges.times.tolist() == [2.0, 5.0]
    assert edges.levels(1.0).tolist() == [0, 0, 1, 1, 1, 0, 0]


def test_an_unknown_pin_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'RxS'"):
        Capture(1.0, {"RxS": Edges.steady(False, 0, 1)})["rxs"]


def test_comparator_switches_only_past_its_thresholds():
    comparator = Comparator(-1, 1)
    first = comparator.feed(Trace(np.float32([0, 2, 0, 2, -0.5, 0]), 1.0))
    second = comparator.feed(Trace(np.float32([0, -4, 0.9]), 1.0, start=6))
    assert Edges.join([first, second]).times.tolist() == [0.5, 6.25]


@given(st.lists(st.integers(0, 2**24 - 1), min_size=1, max_size=30), st.integers(1, 10))
def test_unpacks_samples_cut_anywhere(samples, size):
    data = b"".join(sample.to_bytes(3, "little") for sample in samples)
    bits = {"a": 0, "b": 7, "c": 17}
    unpacker = SampleUnpacker(bits, unit_size=3, rate=10.0)
    blocks = [
        found for at in range(0, len(data), size) if (found := unpacker.feed(data[at : at + size]))
    ]
    for name, bit in bits.items():
        levels = Edges.join([block[name] for block in blocks]).levels(10.0)
        assert levels.tolist() == [sample >> bit & 1 for sample in samples]
