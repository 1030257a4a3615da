"""The bench file's limits hold whichever call a test makes."""

import pytest

CALLS = [
    "supply.set(25)",
    "supply.set(-1)",
    "supply.set(float('nan'))",
    "supply.dip(25, 0.1)",
    "supply.nominal = 25; supply.dip(9, 0.1)",
    "generator.play(pa.waveform([T], amplitude=2.1))",
    "generator.load(pa.waveform([T], disturbances=[pa.Hum(1.5)]))",
    "generator.play(pa.waveform([T], disturbances=[Sly(0.01)]))",
]
SOURCE = """
T = Telegram.short_ack()
class Sly(pa.Noise):
    def disturb(self, trace, *_):
        trace.volts[:] += 9
"""


@pytest.mark.parametrize("call", CALLS)
def test_a_call_past_a_limit_is_refused(run_tests, call):
    limits = ["--set", "supply.max_volts=24", "--set", "generator.max_vpp=2"]
    (test,) = run_tests(f"{SOURCE}def test(generator, supply): {call}", *limits).tests.values()
    assert test["outcome"] == "broken"
    assert f"{call.partition('.')[0]}.max_v" in test["message"]


def test_a_limit_cannot_be_raised_by_a_test(run_tests):
    source = (
        "def test_a(supply): supply.max_volts = 99\ndef test_b(generator): generator.max_vpp = 9"
    )
    assert [test["outcome"] for test in run_tests(source).tests.values()] == ["broken"] * 2
