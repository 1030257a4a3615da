"""The models behind the SIM 1: a microcontroller, its BlueCore, and the PC that it calls."""

from typing import NamedTuple

from rig.bench.settings import BenchSettings
from rig.models.bluetooth.bluecore import BlueCoreModel, BlueCoreTraits
from rig.models.bluetooth.radio import Radio
from rig.models.bluetooth.spp_port import SppPortModel
from rig.models.bluetooth.uplink import Uplink
from rig.models.endpoints import Port
from rig.models.monitor import MonitorModel
from rig.models.monitor_faults import MonitorFault
from rig.models.simulation import Simulation, Wire
from rig.protocols.bluetooth.primitive_file import load_primitives
from rig.signals.capture import Edges

_MONITOR, _PC = "00:02:5B:00:00:01", "00:02:5B:00:00:02"
_FIRST_CALL, _SETTLING = 15.0, 0.1


class Board(NamedTuple):
    port: Port
    pins: dict[str, Wire[Edges]]


def monitor_board(
    settings: BenchSettings,
    simulation: Simulation,
    seed: int,
    rxs: Wire[Edges],
    supply: Wire[float],
    fault: MonitorFault,
) -> Board:
    """It has made its call, as on a bench that has been on for a while."""
    given, image = settings.monitor, settings.monitor.image()
    radio, table = Radio(simulation, settings.radio.traits, seed), load_primitives()
    baud = given.baud if image else fault.uplink.baud
    module = BlueCoreModel(radio, _MONITOR, table, BlueCoreTraits(), baud=baud)
    far_end = SppPortModel(radio, _PC, given.terms)
    pins = {"TXD": module.from_host.pin, "RXD": module.to_host.pin}
    if image is None:
        uplink = Uplink(simulation, module, table, fault.uplink, given.pin)
        model = MonitorModel(simulation, rxs, supply, uplink, fault.monitor)
        simulation.wait_until(lambda: uplink.session is not None, _FIRST_CALL)
        return Board(Port(far_end.link), pins | {"probe": model.probe})

    # These need the extra `firmware`.
    from rig.models.firmware_monitor import FirmwareMonitor
    from rig.models.msp430.mcu import Mcu

    mcu = Mcu(image, given.crystal)
    board = FirmwareMonitor(simulation, mcu, given.usart, rxs, supply, module, fault.monitor)
    simulation.wait_until(lambda: far_end.is_connected, _FIRST_CALL)
    simulation.sleep(_SETTLING)
    board.clear_figures()
    return Board(Port(far_end.link, insight=board.figures), pins | {"probe": board.probe})
