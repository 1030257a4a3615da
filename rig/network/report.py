"""What `rig sim` says of a network that has run, for people and as JSON."""

from rig.network.network import Network
from rig.support.spread import Spread
from rig.support.tables import aligned
from rig.support.units import counted, format_quantity, scale_for

_TROUBLE = ("errors", "retries", "unanswered")


def problems(network: Network) -> list[str]:
    return [
        f"{name} never exchanged data. {contact.problem}"
        for name, contact in network.contacts.items()
        if not contact.figures.exchanges
    ]


def entry(network: Network) -> dict[str, object]:
    tables, seconds = network.topology.description, network.now()
    stations = {**network.masters, **network.slaves}
    details: dict[str, dict[str, object]] = {
        name: {"role": "slave", "master": tables.slaves[name].master} for name in network.slaves
    }
    for name in network.masters:
        details[name] = {"role": "master", "ring": network.ring(name), **_parameters(network, name)}
    for name, bridge in network.bridge_masters.items():
        counts = {
            key: getattr(bridge.transactions, key) for key in ("opened", "completed", "expired")
        }
        details[name] |= {"routes": sorted(bridge.routes), "transactions": counts}
    return {
        "network": network.topology.name,
        "simulated_seconds": round(seconds, 9),
        "telegrams": network.telegrams,
        "errors": network.errors,
        "stations": [
            {"name": name, "address": table.address, "segment": table.segment}
            | details[name]
            | stations[name].entry()
            for name, table in tables.stations.items()
        ],
        "segments": [
            {"name": name, "medium": medium.line.kind, "baud": medium.line.baud}
            | medium.figures.entry()
            for name, medium in network.media.items()
        ],
        "warnings": network.warnings,
        "problems": problems(network),
    }


def lines(network: Network) -> list[str]:
    topology = network.topology
    return [
        f"{topology.name}: {topology.description.about}".rstrip(": "),
        f"{format_quantity(network.now(), 's')} simulated: "
        f"{counted(network.telegrams, 'telegram')}, {network.errors} damaged",
        *_segments(network),
        *_devices(network),
        *_masters(network),
        *_slaves(network),
    ]


def comparison(bridged: Network, one_ring: Network) -> list[str]:
    rows = [
        [name, layout, slave.exchanges, _times(slave.response), _times(slave.cycle), slave.retries]
        for name in bridged.slaves
        for layout, slave in (
            ("bridged", bridged.slaves[name]),
            ("one ring", one_ring.slaves[name]),
        )
    ]
    errors = [
        [name, figures.errors, one_ring.segments[name].errors]
        for name, figures in bridged.segments.items()
    ]
    return [
        *aligned(["Slave", "Layout", "Exchanges", "Response time", "Cycle", "Retries"], rows),
        *aligned(["Damaged on", "Bridged", "One ring"], errors),
    ]


def _parameters(network: Network, master: str) -> dict[str, int]:
    """In bit times, as the file takes them."""
    node = network.master_nodes[master]
    times = node.times
    seconds = {
        "slot_time": times.slot,
        "idle_time": times.idle,
        "target_rotation": times.target_rotation,
    }
    return {key: round(time * node.medium.line.baud) for key, time in seconds.items()}


def _segments(network: Network) -> list[str]:
    seconds = network.now() - network.counted_since
    rows = [
        [
            name,
            f"{medium.line.kind}, {format_quantity(medium.line.baud, 'bit/s')}",
            f"{medium.figures.busy / (seconds or 1):.0%}",
            medium.figures.telegrams,
            medium.figures.errors,
            medium.figures.dropped,
            ", ".join(script.name for script in network.topology.scripts[name]),
        ]
        for name, medium in network.media.items()
    ]
    return aligned(["Segment", "Medium", "Load", "Telegrams", "Damaged", "Dropped", "EMI"], rows)


def _devices(network: Network) -> list[str]:
    topology, tables = network.topology, network.topology.description
    rows = [
        [name, topology.repeater_kind(name), ", ".join(table.segments), ""]
        for name, table in tables.repeaters.items()
    ]
    for name, bridge in tables.bridges.items():
        lists = [network.bridge_masters[master].transactions for master in bridge.masters]
        opened, expired = sum(lot.opened for lot in lists), sum(lot.expired for lot in lists)
        sides = ", ".join(f"{tables.masters[m].segment} ({m})" for m in bridge.masters)
        timer = format_quantity(network.plan.timer(name), "s", 3)
        rows.append([name, "bridge", sides, f"{opened} opened, {expired} expired after {timer}"])
    return aligned(["Device", "Kind", "Joins", "Transactions" * bool(tables.bridges)], rows)


def _masters(network: Network) -> list[str]:
    rows = [
        [
            f"{name} ({network.master_nodes[name].address})",
            " ".join(map(str, network.ring(name))) or "-",
            "/".join(map(str, _parameters(network, name).values())),
            _times(figures.rotation),
            _times(figures.cycle),
            *(getattr(figures, key) for key in _TROUBLE),
            figures.lost_tokens,
        ]
        for name, figures in network.masters.items()
    ]
    headings = ["Master", "Ring", "Tsl/Tid1/Ttr", "Token rotation", "Cycle"]
    return aligned([*headings, *map(str.capitalize, _TROUBLE), "Lost tokens"], rows)


def _slaves(network: Network) -> list[str]:
    tables = network.topology.description
    counts = [*_TROUBLE, *["repeats"] * bool(tables.bridges)]
    rows = [
        [
            f"{name} ({tables.slaves[name].address})",
            tables.slaves[name].master,
            figures.start_ups,
            figures.exchanges,
            _times(figures.response),
            _times(figures.cycle),
            *(getattr(figures, key) for key in counts),
        ]
        for name, figures in network.slaves.items()
    ]
    headings = ["Slave", "Master", "Starts", "Exchanges", "Response time", "Cycle"]
    table = aligned([*headings, *map(str.capitalize, counts)], rows)
    return [*table, "Times are least/mean/greatest, and Tsl, Tid1 and Ttr are in bit times."]


def _times(spread: Spread) -> str:
    if not spread.count:
        return "-"
    divisor, unit = scale_for(spread.mean, "s")
    values = (value / divisor for value in (spread.lowest, spread.mean, spread.highest))
    return (
        "/".join(f"{value:.0f}" if value >= 100 else f"{value:.3g}" for value in values)
        + f" {unit}"
    )
