"""The microcontroller's interrupts end in time. Each holds the probe pin high while it runs."""

import pytest

from rig import pa

from .procedure import capture_pins

PLOTTED = 400


def time_interrupts(generator, analyzer, traffic):
    stimulus, capture = capture_pins(generator, analyzer, traffic, "RxS", "probe")
    spans = pa.rxs_timing(stimulus, capture["RxS"]).spans
    assert len(spans), "No telegram has reached RxS, so there is no interrupt to time."
    if not len(capture["probe"].times) and not capture["probe"].initial:
        pytest.skip("needs firmware whose interrupts raise the probe pin")
    return pa.interrupt_times(capture["probe"], spans)


def judge(measure, interrupts):
    longest = interrupts.durations.argmax() if len(interrupts.durations) else 0
    shown = slice(max(longest - PLOTTED // 2, 0), longest + PLOTTED // 2)
    measure.plot(
        "Interrupt times against the deadline",
        zip(interrupts.starts[shown], interrupts.durations[shown], strict=True),
        x=("Time in the capture", "s"),
        y=("Probe high", "s"),
        levels={"deadline": measure.limit("longest interrupt").max},
    )
    measure("interrupts timed", len(interrupts.durations))
    measure("longest interrupt", interrupts.longest)


@pytest.mark.requirement("PA-ISR-01")
def test_interrupts_in_a_telegram(generator, analyzer, traffic, measure):
    """Time each interrupt from the start delimiter on, in ten telegrams. One is due every 16 µs."""
    judge(measure, time_interrupts(generator, analyzer, traffic).in_telegram)


@pytest.mark.requirement("PA-ISR-02")
def test_interrupts_in_the_preamble(generator, analyzer, traffic, measure):
    """Time each interrupt in the preambles of ten telegrams. One is due every 32 µs."""
    judge(measure, time_interrupts(generator, analyzer, traffic).in_preamble)
