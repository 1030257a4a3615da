"""Steps that many of the suite's tests share."""

import pytest

from rig import Kind, compare, pa

PATIENCE = 2.0


def exchange(generator, monitor, waveform, patience=PATIENCE):
    """Play a waveform and return what arrives. One that the bench forbids is not run."""
    if not generator.allows(waveform):
        pytest.skip(f"needs {waveform.vpp:.3g} Vpp, and generator.max_vpp is {generator.max_vpp:g}")
    generator.play(waveform)
    return monitor.receive(len(waveform.telegrams), timeout=patience)


def expect_all(generator, monitor, measure, waveform):
    """Play a waveform of which every telegram, and nothing else, must arrive."""
    result = compare(waveform.telegrams, exchange(generator, monitor, waveform))
    measure("telegrams lost", result.lost)
    measure("unexpected arrivals", result.unexpected)
    return result


def require_pins(analyzer, *pins):
    if unwired := [pin for pin in pins if pin not in analyzer.pins]:
        pytest.skip(f"needs {' and '.join(unwired)} in analyzer.pins")


def capture_pins(generator, analyzer, traffic, *pins):
    require_pins(analyzer, *pins)
    stimulus = pa.waveform([traffic.make(kind) for kind in [*Kind] * 2])
    generator.load(stimulus)
    with analyzer.capture(stimulus.duration) as capture:
        generator.fire()
    return stimulus, capture
