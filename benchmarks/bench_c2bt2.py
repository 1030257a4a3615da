"""How fast the c2bt2 interface receives, beside python-can's own `serial` interface."""

import socket
import struct
import threading
from random import Random

import can
from measuring import Targets, median_seconds

from rig.protocols.c2bt2.dialect import Dialect
from rig.protocols.c2bt2.reports import report
from rig.protocols.can_frame import CanFrame

COUNT = 20_000
RUNS = 5


def rate(interface, chunks):
    """Frames a second, from a loopback socket that is kept full."""
    stream = b"".join(chunks) * (RUNS + 1)
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        can.Bus(f"socket://127.0.0.1:{listener.getsockname()[1]}", interface) as bus,
        listener.accept()[0] as far,
    ):
        threading.Thread(target=far.sendall, args=[stream], daemon=True).start()

        def receive():
            assert all(bus.recv(5) for _ in range(COUNT))

        return COUNT / median_seconds(receive, RUNS)


targets, random = Targets(), Random(1)
frames = [CanFrame(random.randrange(0x800), False, random.randbytes(8)) for _ in range(COUNT)]
saturated = 1e6 / frames[0].bits
theirs = rate(
    "serial",
    (
        struct.pack("<BIBI8sB", 0xAA, n // 9, 8, frame.identifier, frame.data, 0xBB)
        for n, frame in enumerate(frames)
    ),
)
for output in ("binary", "ascii"):
    ours = rate(
        "c2bt2",
        (report(f, 0, n // 9, Dialect(), as_text=output == "ascii") for n, f in enumerate(frames)),
    )
    name = f"c2bt2 in {output}, {ours:.0f} frames/s"
    targets.at_least(f"{name}, against serial's {theirs:.0f}", ours / theirs, 1, "×")
    targets.at_least(f"{name}, against a full 1 Mbit/s bus", ours / saturated, 5, "×")
targets.exit()
