"""How fast a virtual network of 32 slaves runs, and whether its memory grows."""

import sys
import tempfile
from pathlib import Path

from measuring import Targets, median_seconds, peak_megabytes

from rig.network.network import Network
from rig.network.recording import record
from rig.network.topology import load_network

SECONDS = 3
FILE = "[segments.bus]\n[masters]\nM = { address = 1 }\n[slaves]\n" + "".join(
    f"S{address} = {{ address = {address} }}\n" for address in range(2, 34)
)


def speed(file, medium, baud, monitors=None):
    topology = load_network(file, [f"segments.bus.medium={medium}", f"segments.bus.baud={baud}"])

    def run():
        record(network := Network(topology), SECONDS, ["bus"], monitors=monitors)
        assert network.errors == 0
        assert min(slave.exchanges for slave in network.slaves.values()) > 100

    return SECONDS / median_seconds(run)


targets = Targets()
with tempfile.TemporaryDirectory() as folder:
    file = Path(folder, "wide.toml")
    file.write_text(FILE)
    targets.at_least(
        "telegram level, 1.5 Mbit/s", speed(file, "telegram", "1.5M"), 2, "× real time"
    )
    targets.at_least("bit level, 500 kbit/s", speed(file, "uart", "500k"), 1, "× real time")
    watched = speed(file, "uart", "500k", Path(folder))
    targets.at_least("the same, with a monitor that decodes every edge", watched, 1, "× real time")
    rig = Path(sys.executable).with_name("rig")
    short, long = (peak_megabytes(rig, "sim", file, "--time", time) for time in ("6", "60"))
    targets.at_most(f"memory for 60 s against 6 s ({long:.0f} MB)", long / short, 1.05, "×")
targets.exit()
