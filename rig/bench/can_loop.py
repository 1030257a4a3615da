"""can - a CAN bus - the C2BT2 ))) c2bt2."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import can
import serial

from rig.bench.loop import Check, Loop, injected
from rig.bench.settings import BenchSettings
from rig.drivers.can.adapter import Adapter
from rig.drivers.can.link import AdapterLink
from rig.drivers.can.node import CanNode
from rig.drivers.can.options import dialect_of
from rig.drivers.observer import Observer
from rig.drivers.serial_port import PortMode
from rig.models.bluetooth.radio import Radio
from rig.models.bluetooth.spp_port import SppPortModel
from rig.models.can.c2bt2 import C2bt2Model, C2bt2Traits, Flash
from rig.models.can.c2bt2_faults import FAULTS
from rig.models.can.wire import CanWire, Controller
from rig.models.endpoints import Endpoint, Node, Port
from rig.models.simulation import Simulation
from rig.protocols.c2bt2 import filters

_ADAPTER, _PC = "00:02:5B:00:02:01", "00:02:5B:00:02:02"
_FIRST_CALL = 15.0
_NODE_BUFFER = 10_000
_KNOWN = can.Message(arbitration_id=0x7E5, is_extended_id=False, data=b"fieldrig")


class CanLoop(Loop):
    NAME = "can"
    SUITE = "c2bt2"
    ROLES = ("c2bt2", "can")
    REQUIRED = ROLES
    DEVICE = "c2bt2"
    FAULTS = FAULTS

    _port: serial.SerialBase | None = None
    _node: CanNode | None = None
    _adapter: Adapter | None = None

    @classmethod
    def models(
        cls, settings: BenchSettings, simulation: Simulation, seed: int
    ) -> dict[str, Endpoint]:
        given = settings.c2bt2
        wire, radio = CanWire(simulation), Radio(simulation, settings.radio.traits, seed)
        dialect, wrap = dialect_of(dict(given))
        traits = FAULTS[given.fault].traits if given.fault else C2bt2Traits()
        flash = Flash(given.bitrate, filters.unpacked(bytes.fromhex(given.filters)), pin=given.pin)
        C2bt2Model(wire, radio, _ADAPTER, dialect, flash, replace(traits, wrap=wrap or traits.wrap))
        pc = SppPortModel(radio, _PC, given.terms, calls=_ADAPTER)
        simulation.wait_until(lambda: pc.is_connected, _FIRST_CALL)
        return {
            "c2bt2": Port(pc.link, given.granted_to_models("allow_pin_change")),
            "can": Node(Controller(wire, given.bitrate, _NODE_BUFFER)),
        }

    @classmethod
    def describe_model(cls, settings: BenchSettings, role: str) -> str:
        fault = settings.c2bt2.fault
        if role == "can":
            return "node on a virtual bus of python-can"
        return f"C2BT2 with the {settings.c2bt2.firmware} firmware{injected(fault, FAULTS)}"

    def connect(self, role: str) -> str:
        connector = self.connector
        if role == "c2bt2":
            self._port = connector.port(role, self.settings.c2bt2, PortMode(timeout=0))
            return f"serial port {self._port.port}"
        self._node = connector.can_node(self.settings.can, self.settings.c2bt2.bitrate)
        connector.cleanup.callback(self._node.shutdown)
        return f"{self.settings.can.interface} at {self.settings.can.channel}"

    def drivers(self, observer: Observer) -> dict[str, object]:
        connector = self.connector
        given = connector.as_reached("c2bt2", self.settings.c2bt2)
        if self._port is None:
            return {"can": self._node}
        dialect, wrap = dialect_of(dict(given))
        self._adapter = Adapter(
            AdapterLink(self._port, dialect, wrap, connector.clock, connector.transcript),
            observer,
            bitrate=given.bitrate,
            filters=bytes.fromhex(given.filters),
            pin=given.pin,
            may_set_pin=given.allow_pin_change,
        )
        return {"c2bt2": self._adapter, "can": self._node}

    def after_test(self) -> None:
        adapter, self._adapter = self._adapter, None
        if adapter is not None:
            with adapter:
                adapter.restore()
        if self._node is not None:
            self._node.set_filters(None)
            self._node.set_bitrate(self.settings.c2bt2.bitrate)

    @classmethod
    def check_wiring(
        cls, settings: BenchSettings, drivers: Mapping[str, object]
    ) -> Iterator[Check]:
        adapter, node = drivers["c2bt2"], drivers["can"]
        assert isinstance(adapter, Adapter)
        assert isinstance(node, CanNode)
        for subject, sender, receiver, remedy in [
            ("receiving", node, adapter, "c2bt2.bitrate, its filters, the leads and terminators"),
            ("sending", adapter, node, "c2bt2.checksum and c2bt2.id_order"),
        ]:
            sender.send(_KNOWN)
            arrived = (receiver.recv(1.0) for _ in range(5))
            holds = any(m and _KNOWN.equals(m, None, False, False) for m in arrived)
            text = (
                "the known frame crosses" if holds else f"the known frame is lost. Check {remedy}."
            )
            shown = "".join(f"; {point}: {value}" for point, value in adapter.seen.items())
            yield Check(subject, holds, text + shown * (holds and sender is node))
