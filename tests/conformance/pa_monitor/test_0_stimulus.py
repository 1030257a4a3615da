"""Before the monitor is judged: is the signal at its terminals the one that was asked for?"""

import pytest

from rig import RigError, pa


@pytest.mark.requirement("PA-STIM-01")
def test_stimulus_at_the_terminals(generator, scope, traffic, measure):
    """Measure one telegram with the scope. If it is off, the bench is at fault, not the device."""
    telegram = traffic.make()
    stimulus = pa.waveform(telegram)
    generator.load(stimulus)
    with scope.capture(stimulus.duration, vpp=3 * generator.amplitude) as capture:
        generator.fire()
    seen = pa.line_signal(capture.analog["line"])
    within = [
        measure("telegrams missing", telegram.pa not in seen.frames),
        measure("level error", 100 * (seen.level / generator.amplitude - 1)),
        measure("bit-rate error", 100 * (seen.bit_rate * pa.BIT - 1)),
        measure("rise time", seen.rise_time),
        measure("jitter", seen.jitter),
    ]
    if not all(within):
        raise RigError(
            "The signal at the terminals is not the stimulus, so this run's levels cannot be "
            "trusted. Check the terminators, and let `rig doctor` measure generator.gain."
        )
