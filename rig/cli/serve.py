"""rig serve"""

import signal
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import click

from rig.cli.options import PATH, bench_option, seed_option, set_option
from rig.errors import DeviceError, InputError
from rig.support.output import replacing


@click.command(short_help="Serve the models on loopback, in real time.")
@bench_option
@set_option
@seed_option
@click.option("--pty", is_flag=True, help="Offer serial ports as pseudo-terminals, not sockets.")
@click.option(
    "--bench-out", type=PATH, required=True, metavar="FILE", help="The bench file to write."
)
def serve(bench: str, overrides: Sequence[str], seed: int, pty: bool, bench_out: Path) -> None:
    """Serve the models on loopback in real time, until Ctrl-C.

    Once they answer, it writes a bench file that points at them.
    """
    import scipy.signal  # noqa: F401  # Now, or the first telegram would stall all models.

    from rig.bench.bench import loops_on
    from rig.bench.settings import load_bench
    from rig.models.simulation import Simulation
    from rig.serving.served_bench import bench_file, is_replaceable, serve_bench
    from rig.serving.server import Server

    settings, file = load_bench(bench, overrides)
    if not is_replaceable(bench_out):
        raise InputError(f"{bench_out}: it exists, and `rig serve` did not write it. Name another.")
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))

    with ExitStack() as cleanup:
        simulation = Simulation()
        server = Server(simulation, cleanup)
        tables = serve_bench(server, simulation, settings, loops_on(settings, file), seed, pty=pty)
        with replacing(bench_out) as out:
            out.write(bench_file(settings, tables).encode())
        for role, table in tables.items():
            click.echo(f"{role:10} {table[settings.role(role).ADDRESS_KEY]}")
        click.echo(f"Serving until Ctrl-C. Try: rig run --bench {bench_out}")
        while not signals:
            try:
                server.run(keep_going=lambda: not signals)
            except DeviceError as crash:  # On a bench, the instruments outlive a firmware's crash.
                click.echo(f"FAILED: {crash}", err=True)
