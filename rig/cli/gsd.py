"""rig gsd"""

import json

import click


@click.command(short_help="Show a GSD file.")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def gsd(file: str, as_json: bool) -> None:
    """Show the modules, parameters and diagnosis texts of a GSD file, and its mistakes."""
    from rig.analysis import gsd_listing
    from rig.protocols.gsd.reader import read_gsd

    described = read_gsd(file)
    if as_json:
        click.echo(json.dumps(gsd_listing.entry(described)))
    else:
        click.echo("\n".join(gsd_listing.lines(described)))
    for line in gsd_listing.warning_lines(described):
        click.echo(line, err=True)
