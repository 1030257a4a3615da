"""Puts a bench's models on a server, and describes the result as a bench file."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rig.bench.loop import Loop
from rig.bench.settings import BenchSettings
from rig.evidence.particulars import Particulars
from rig.models.beaglelogic import BeagleLogicModel
from rig.models.can.slcan import SlcanModel
from rig.models.endpoints import Endpoint, Instrument, Node, Port
from rig.models.simulation import Simulation
from rig.protocols.beaglelogic import CHANNELS
from rig.serving.server import HOST, Server

_FIRST_LINE = "# Written by `rig serve`. It holds while that runs."
_ANALYZER_MARGIN = 0.5
"""Between the processes of a busy machine, firing can take this long."""


def serve_bench(
    server: Server,
    simulation: Simulation,
    settings: BenchSettings,
    loops: Iterable[type[Loop]],
    seed: int,
    *,
    pty: bool,
) -> dict[str, dict[str, Any]]:
    """The table of each role."""
    tables = {}
    given = settings.given()
    for loop in loops:
        for role, endpoint in loop.models(settings, simulation, seed).items():
            unwanted = settings.role(role).MODEL_KEYS + settings.role(role).CONNECTION_KEYS
            kept = {key: value for key, value in given.get(role, {}).items() if key not in unwanted}
            tables[role] = kept | _serve(server, simulation, endpoint, pty=pty)
    return tables


def _serve(
    server: Server, simulation: Simulation, endpoint: Endpoint, *, pty: bool
) -> dict[str, Any]:
    if isinstance(endpoint, Instrument):
        return {"resource": f"TCPIP0::{HOST}::{server.serve_connections(endpoint.connect)}::SOCKET"}
    if isinstance(endpoint, Port):
        return {"port": server.serve_port(endpoint.link, pty=pty), **endpoint.keys}
    if isinstance(endpoint, Node):
        channel = server.serve_port(SlcanModel(endpoint.controller).link, pty=pty)
        return {"interface": "slcan", "channel": channel, "options": {"sleep_after_open": 0}}
    port = server.serve_connections(
        BeagleLogicModel(simulation, list(endpoint.wires.values())).connect
    )
    return {
        "device": f"beaglelogic:conn=tcp-raw/{HOST}/{port}:logic_channels=8",
        "pins": dict(zip(endpoint.wires, CHANNELS, strict=False)),
        "margin": _ANALYZER_MARGIN,
    }


def is_replaceable(path: Path) -> bool:
    """A lab's own bench file is not."""
    try:
        with path.open("rb") as file:
            return file.readline(100).strip() in (b"", _FIRST_LINE.encode())
    except OSError:
        return not path.exists()


def bench_file(settings: BenchSettings, tables: Mapping[str, Mapping[str, Any]]) -> str:
    top = {
        "format": settings.format,
        "name": f"{settings.name}, served",
        "fallback": "never",
        "served": True,
        "limits": [str(path.resolve()) for path in settings.limits],
    }
    kept = ("decision_rule", "time_limit", *Particulars.model_fields)
    top |= {key: value for key, value in settings.given().items() if key in kept}
    lines = [_FIRST_LINE, *_assignments(top)]
    for role, table in tables.items():
        lines += ["", f"[{role}]", *_assignments(table)]
    return "\n".join([*lines, ""])


def _assignments(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value not in (None, [])]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(
                f"{_toml(key)} = {_toml(item)}" for key, item in value.items() if item is not None
            )
            + " }"
        )
    return json.dumps(value, ensure_ascii=False)
