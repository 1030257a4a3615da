"""rig decode"""

import json
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rig.cli.options import PATH, plot_option, quantity_option
from rig.cli.progress import progress_bar
from rig.errors import InputError
from rig.signals.decoding.frame import Bus, Frame
from rig.support.output import replacing
from rig.support.units import counted, format_quantity

if TYPE_CHECKING:
    from rig.analysis.gsd_names import GsdNames
    from rig.signals.decoding.setting import Setting
    from rig.signals.files.base import CaptureFile

_PLOTTED = 6
_LINES_PER_WRITE = 500


@click.command(short_help="List the PROFIBUS telegrams or BCSP packets in a capture.")
@click.argument("file", type=PATH)
@click.option("--bus", type=click.Choice(Bus, case_sensitive=False))
@click.option("--channel", multiple=True, metavar="NAME", help="Name or number; may be repeated.")
@quantity_option("--baud", "bit/s", "Such as 19200 or 1.5M.", positive=True)
@click.option(
    "--polarity",
    type=click.Choice(["normal", "inverted"], case_sensitive=False),
    help="A normal UART line idles high.",
)
@quantity_option("--sample-rate", "Hz", "For a file that does not give it.", positive=True)
@quantity_option("--start", "s", "Leave out what begins earlier.")
@quantity_option("--stop", "s", "Leave out what begins later.")
@click.option("--channels", is_flag=True, help="List the file's channels instead.")
@click.option("--summary", is_flag=True, help="Print only the summary.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, a line a telegram.")
@plot_option("Draw the first six")
@click.option("--pcap", type=PATH, metavar="FILE", help="Write them for Wireshark.")
@click.option("--gsd", multiple=True, metavar="FILE", help="Name what a slave's telegrams carry.")
@quantity_option(
    "--size-limit", "GB", "The most to which an archive may unpack.", "8", positive=True
)
def decode(
    file: Path,
    bus: Bus | None,
    channel: Sequence[str],
    baud: float | None,
    polarity: str | None,
    sample_rate: float | None,
    start: float | None,
    stop: float | None,
    channels: bool,
    summary: bool,
    as_json: bool,
    plot: Path | None,
    pcap: Path | None,
    gsd: Sequence[str],
    size_limit: float,
) -> None:
    """List the PROFIBUS telegrams or BCSP packets in a .sr, .vcd, .sal, .bin or .csv file.

    It finds the bus, channel, baud rate and polarity that the options do not give.
    """
    from rig.analysis.summary import describe
    from rig.signals.decoding.detection import Wishes, detect
    from rig.signals.files.base import ReadOptions
    from rig.signals.files.opening import open_capture

    if any(out and out.exists() and file.exists() and out.samefile(file) for out in (plot, pcap)):
        raise InputError(f"{file}: the output would overwrite the capture. Name another file.")
    names = _names(gsd) if gsd else None
    capture = open_capture(file, ReadOptions(sample_rate, 1e9 * size_limit))
    if channels:
        _list_channels(capture, as_json=as_json)
        return

    wishes = Wishes(bus, channel, baud, polarity == "inverted" if polarity else None)
    with progress_bar("Looking for traffic") as progress:
        found = detect(capture, wishes, progress)
    notes = [_about(capture), *(f"Decoding {describe(setting)}" for setting in found.chosen)]
    notes += [f"Also found {describe(setting)}. --channel selects it." for setting in found.others]
    click.echo("\n".join(notes), err=as_json)
    span = -math.inf if start is None else start, math.inf if stop is None else stop
    _report(
        capture, found.chosen, span, names, summary=summary, as_json=as_json, plot=plot, pcap=pcap
    )
    for unused in names.unused if names and not summary else []:
        click.echo(
            f"No slave here has shown the ident of {unused.path}, {unused.ident:#06x}.", err=True
        )


def _names(files: Sequence[str]) -> "GsdNames":
    from rig.analysis.gsd_names import GsdNames
    from rig.protocols.gsd.reader import read_gsd

    return GsdNames([read_gsd(file) for file in files])


def _about(capture: "CaptureFile") -> str:
    rate = f" at {format_quantity(capture.sample_rate, 'Hz', 7)}" if capture.sample_rate else ""
    return f"{capture.path}: {capture.format}, {counted(len(capture.channels), 'channel')}{rate}"


def _list_channels(capture: "CaptureFile", *, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps([channel._asdict() for channel in capture.channels]))
        return
    click.echo(_about(capture))
    for name, kind, number in capture.channels:
        click.echo(f"{'' if number is None else number:>4}  {kind:6}  {name}")


def _frames(
    capture: "CaptureFile", settings: list["Setting"], span: tuple[float, float], *, quiet: bool
) -> Iterator[tuple[Frame, "Setting"]]:
    from rig.signals.decoding.setting import decode

    with progress_bar("Decoding", hidden=quiet) as progress:
        for found in decode(capture, settings, progress):
            if found[0].time > span[1]:
                return
            if found[0].time >= span[0]:
                yield found


def _report(
    capture: "CaptureFile",
    settings: list["Setting"],
    span: tuple[float, float],
    names: "GsdNames | None",
    *,
    summary: bool,
    as_json: bool,
    plot: Path | None,
    pcap: Path | None,
) -> None:
    from rig.analysis import listing
    from rig.analysis.pcap import PcapWriter
    from rig.analysis.stations import Stations
    from rig.analysis.summary import summary_entry, summary_lines

    stations = Stations()
    first: list[tuple[Frame, Setting]] = []
    lines: list[str] = []
    line_for = listing.json_line if as_json else listing.table_row
    if not summary and not as_json:
        analog = capture.channel(settings[0].channel).kind == "analog"
        lines += ["", listing.heading(settings[0].bus, analog=analog)]
    with ExitStack() as cleanup:
        writer = PcapWriter(cleanup.enter_context(replacing(pcap))) if pcap else None
        # What was decoded before a flaw in the file is still printed.
        cleanup.callback(_flush, lines)
        # Rows that scroll by on the terminal are their own sign of progress.
        for frame, setting in _frames(
            capture, settings, span, quiet=sys.stdout.isatty() and not summary
        ):
            stations.add(frame, setting)
            if writer:
                writer.add(frame, setting)
            if plot and len(first) < _PLOTTED:
                first.append((frame, setting))
            if not summary:
                lines.append(line_for(frame, setting))
                if names and not frame.error and setting.bus is not Bus.BCSP:
                    words = names.words(*listing.parts_of(frame.octets, setting.bus))
                    lines[-1] = listing.with_names(lines[-1], words, as_json=as_json)
                if len(lines) >= _LINES_PER_WRITE:
                    _flush(lines)
        if not stations.frames:
            lines.clear()
            raise capture.error(
                "no telegram begins in this span of time. Widen --start and --stop."
            )

    if summary and as_json:
        click.echo(json.dumps(summary_entry(stations, settings)))
    else:
        click.echo("\n".join(["", *summary_lines(stations, settings[0])]), err=as_json)
    if plot:
        from rig.analysis.plot import write_plot

        write_plot(capture, first, plot)
        click.echo(f"Drew the first {len(first)} in {plot}. --start picks others.", err=as_json)
    if pcap:
        click.echo(f"Wrote {pcap}. Wireshark reads it after `rig install wireshark`.", err=as_json)


def _flush(lines: list[str]) -> None:
    if lines:
        sys.stdout.write("\n".join(lines) + "\n")
        sys.stdout.flush()
        lines.clear()
