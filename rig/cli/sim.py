"""rig sim"""

import json
from collections.abc import Sequence
from pathlib import Path

import click

from rig.cli.options import PATH, json_option, plot_option, quantity_option, set_key_option
from rig.cli.progress import progress_bar
from rig.errors import ExitStatus, InputError


@click.command(short_help="Simulate a PROFIBUS network.")
@click.argument("file", metavar="NETWORK")
@set_key_option
@quantity_option("--time", "s", "To simulate. By default the file's duration.", positive=True)
@quantity_option("--span", "s", "How much of the end the timeline shows.", positive=True)
@plot_option("Draw the timeline")
@click.option("--capture", type=PATH, metavar="FILE", help="Save the lines: .vcd or .sr.")
@click.option("--monitor", type=PATH, metavar="DIR", help="Write a telegram log of each segment.")
@click.option("--segment", multiple=True, metavar="NAME", help="Save only this; may be repeated.")
@click.option("--compare", is_flag=True, help="Run it again with repeaters in place of bridges.")
@json_option
def sim(
    file: str,
    overrides: Sequence[str],
    time: float | None,
    span: float | None,
    plot: Path | None,
    capture: Path | None,
    monitor: Path | None,
    segment: Sequence[str],
    compare: bool,
    as_json: bool,
) -> ExitStatus:
    """Simulate a network, given as a file or by the name of a shipped one, such as 'bridged'.

    It exits with 1 if a slave never exchanges data.
    """
    from rig.network import report
    from rig.network.description import MAX_SECONDS
    from rig.network.network import Network
    from rig.network.recording import record
    from rig.network.timeline import Timeline
    from rig.network.topology import load_network
    from rig.support.tomlfile import named

    if time and time > MAX_SECONDS:
        raise InputError(f"--time: give at most {MAX_SECONDS} s.")
    topology = load_network(file, overrides)
    seconds, known = time or topology.description.duration, topology.description.segments
    segments = list(dict.fromkeys(named("segment", name, known) for name in segment or known))
    if compare and not topology.description.bridges:
        raise InputError(f"--compare: {file} has no bridge. Leave this option out.")
    network = Network(topology)
    for warning in network.warnings:
        click.echo(f"WARNING: {warning}", err=True)
    with progress_bar("Simulating") as progress:
        record(network, seconds, segments, capture=capture, monitors=monitor, progress=progress)
    timeline = Timeline(network, span)
    entry, lines = report.entry(network), [*report.lines(network), *timeline.lines()]
    if compare:
        with progress_bar("Simulating one ring") as progress:
            record(one_ring := Network(topology.as_one_ring()), seconds, [], progress=progress)
        entry["one_ring"] = report.entry(one_ring)
        lines += report.comparison(network, one_ring)
    click.echo(json.dumps(entry) if as_json else "\n".join(lines))
    if plot:
        timeline.draw(plot)
    for path in filter(None, [plot, capture, monitor]):
        click.echo(f"Wrote {path}.", err=as_json)
    for problem in (problems := report.problems(network)):
        click.echo(f"FAILED: {problem}", err=True)
    return ExitStatus.FAILED if problems else ExitStatus.PASSED
