"""The microcontroller speaks proper BCSP with its module, and wins back a lost link."""

import math

import pytest

from rig import InputError, bluetooth, pa

from .procedure import expect_all, require_pins

SETTLING = 0.3


def is_forwarding_within(seconds, generator, monitor, clock, traffic):
    deadline = clock.now() + seconds
    generator.load(pa.waveform(traffic.make()))
    while clock.now() < deadline:
        generator.fire()
        if monitor.receive(1, timeout=0.5):
            return True
    return False


def load_what_fits(generator, telegrams):
    """A capture cannot span a second upload."""
    while True:
        try:
            generator.load(stimulus := pa.waveform(telegrams))
        except InputError:
            if not (telegrams := telegrams[: len(telegrams) // 2]):
                raise
        else:
            return stimulus


@pytest.mark.requirement("PA-BT-01")
def test_bcsp_under_load(generator, monitor, analyzer, traffic, measure):
    """Capture TXD and RXD while 40 telegrams are forwarded, or as many as the generator holds."""
    require_pins(analyzer, "TXD", "RXD")
    stimulus = load_what_fits(generator, traffic.take(40))
    with analyzer.capture(stimulus.duration + SETTLING) as capture:
        generator.fire()
        monitor.receive(len(stimulus.telegrams))
    host, module = bluetooth.bcsp_traffic(capture["TXD"], capture["RXD"])
    due = sum(len(telegram.pa) for telegram in stimulus.telegrams)
    measure("octets missing on TXD", max(due - host.octets_on(bluetooth.Channel.RFCOMM), 0))
    measure("damaged packets", host.damaged + module.damaged)
    measure("packets out of sequence", host.out_of_sequence + module.out_of_sequence)
    measure("packets sent again", host.resent + module.resent)
    measure("longest wait for an acknowledgement", max(host.ack_delay, module.ack_delay))


@pytest.mark.requirement("PA-BT-02")
def test_bcsp_link_establishment(generator, monitor, analyzer, supply, clock, traffic, measure):
    """Capture TXD and RXD from the moment that the power returns."""
    require_pins(analyzer, "TXD", "RXD")
    supply.off()
    clock.sleep(SETTLING)
    with analyzer.capture(measure.condition("time to link")) as capture:
        supply.set(supply.nominal)
    host, _ = bluetooth.bcsp_traffic(capture["TXD"], capture["RXD"])
    measure("links established", math.isfinite(host.established))
    measure("packets before the link", host.early)
    measure("forwarding again", is_forwarding_within(30, generator, monitor, clock, traffic))


@pytest.mark.requirement("PA-BT-03")
def test_recovery_after_link_loss(generator, monitor, clock, traffic, measure):
    """Take the far end away for longer than the supervision timeout, and bring it back."""
    monitor.interrupt(measure.condition("outage"))
    back, patience = clock.now(), measure.condition("patience")
    has_recovered = is_forwarding_within(patience, generator, monitor, clock, traffic)
    measure("time to recover", clock.now() - back)
    assert has_recovered, f"Nothing was forwarded within {patience:g} s."
    expect_all(generator, monitor, measure, pa.waveform(traffic.take(30)))
