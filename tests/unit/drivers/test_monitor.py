from functools import partial
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from rig import InputError, pa
from rig.drivers.serial_port import open_port
from rig.errors import AbsentError
from rig.protocols.profibus.traffic import Traffic

SENT = Traffic(seed=3).take(40)


def test_a_timeout_costs_no_real_time_and_says_what_was_awaited(wired):
    bench = wired()
    bench.generator.play(pa.waveform(SENT[0]))
    began = bench.clock.now()
    assert bench.monitor.receive(3, timeout=10) == SENT[:1]
    assert bench.clock.now() - began == pytest.approx(10, abs=0.02)
    lines = [line.split(maxsplit=1)[1] for line in str(bench.transcript).splitlines()]
    assert f"monitor   < {SENT[0].pa.hex(' ').upper()}" in lines
    assert lines[-1] == "monitor   ! awaited 3 telegrams for 10 s; 1 had arrived"


def test_receive_shows_what_comes_after_the_count(wired):
    bench = wired()
    port, began = bench.monitor._port._link.to_host, bench.clock.now()
    for number, telegram in enumerate(SENT):
        bench.clock.at(began + 0.04 * number, partial(port.extend, telegram.pa))
    assert bench.monitor.receive(1) == SENT


def test_a_port_by_the_serial_number_of_its_adapter(monkeypatch):
    ports = [("loop://", "A5X"), ("COM1", None), ("COM7", "DUAL"), ("COM8", "DUAL")]
    listed = [SimpleNamespace(device=device, serial_number=number) for device, number in ports]
    monkeypatch.setattr(list_ports, "comports", lambda: listed)
    with open_port("monitor", "USB:a5x", 9600) as port:
        assert port.port == "loop://"
    with pytest.raises(AbsentError, match=r"numbered B1 \(present: A5X"):
        open_port("monitor", "usb:B1", 9600)
    with pytest.raises(InputError, match="COM7, COM8"):
        open_port("monitor", "usb:DUAL", 9600)
