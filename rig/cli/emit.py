"""rig emit"""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.options import BenchOption, SeedOption, SetOption, option, quantity
from rig.cli.progress import progress_bar
from rig.errors import InputError
from rig.support.units import counted, format_quantity

if TYPE_CHECKING:
    from rig.bench.settings import BenchSettings
    from rig.protocols.profibus.fdl import Telegram
    from rig.signals.disturbances import Disturbance
    from rig.signals.waveform import Waveform

_MAX_TELEGRAMS = 100_000


def emit(
    telegrams: Annotated[
        list[str],
        typer.Argument(
            metavar="TELEGRAMS", help="A telegram log, or hex such as '10 05 02 49 50 16'."
        ),
    ],
    out: Annotated[
        Path | None,
        option("FILE", "A .vcd, .sr or .csv file to write. Without it, the generator plays."),
    ] = None,
    bench: BenchOption = "virtual",
    overrides: SetOption = None,
    sample_rate: Annotated[str | None, option("RATE", "By default the bench's.")] = None,
    amplitude: Annotated[str | None, option("VPP", "By default the bench's.")] = None,
    repeat: Annotated[int, typer.Option(metavar="N", min=1, help="Send all of it N times.")] = 1,
    preamble: Annotated[int, option("N", "Octets of preamble, 1 to 8.")] = 1,
    invert: Annotated[bool, typer.Option("--invert", help="Swap the polarity.")] = False,
    gap: Annotated[str, option("TIME", "Between telegrams.")] = "1.024ms",
    jitter: Annotated[str, option("TIME", "The most that an edge moves, such as 3.2us.")] = "0",
    rate_error: Annotated[str, option("PERCENT", "Error of the bit rate, such as -0.2%.")] = "0",
    rise_time: Annotated[str, option("TIME", "From 10 to 90 %.")] = "4us",
    damage: Annotated[
        str | None, option("HOW", "Spoil every telegram: checksum, truncated, code-violation, ...")
    ] = None,
    noise: Annotated[str | None, option("VRMS", "White noise from 1 to 100 kHz.")] = None,
    ripple: Annotated[str | None, option("VPP@HZ", "A sine, such as 16mV@39kHz.")] = None,
    hum: Annotated[str | None, option("VPP[@HZ]", "Mains hum, at 50 Hz by default.")] = None,
    bursts: Annotated[str | None, option("VOLTS", "Trains of spikes of this height.")] = None,
    dropout: Annotated[str | None, option("TIME@START", "Silence, such as 1ms@3ms.")] = None,
    stimfile: Annotated[str | None, option("FILE", "An EMI script, or 'example'.")] = None,
    seed: SeedOption = 0,
) -> None:
    """Render telegrams as a PA signal, to a file or on the generator."""
    from rig import pa
    from rig.bench.settings import load_bench

    rate = (
        [f"generator.sample_rate={quantity('--sample-rate', sample_rate, 'Hz')}"]
        if sample_rate
        else []
    )
    settings, bench_file = load_bench(bench, [*(overrides or []), *rate])
    sent = _telegrams(telegrams, out)
    if len(sent) * repeat > _MAX_TELEGRAMS:
        raise InputError(f"--repeat: a waveform holds {_MAX_TELEGRAMS} telegrams at most.")

    disturbances: list[Disturbance] = []
    if dropout:
        length, start = _pair("--dropout", dropout, "s", "s")
        disturbances.append(pa.Dropout(start=start, stop=start + length))
    if stimfile:
        disturbances.append(pa.StimFile.read(stimfile))
    if noise:
        disturbances.append(pa.Noise(quantity("--noise", noise, "Vrms")))
    if ripple:
        disturbances.append(pa.Ripple(*_pair("--ripple", ripple, "Vpp", "Hz")))
    if hum:
        level, frequency = _pair("--hum", hum if "@" in hum else f"{hum}@50", "Vpp", "Hz")
        disturbances.append(pa.Hum(level, frequency))
    if bursts:
        disturbances.append(pa.Bursts(quantity("--bursts", bursts, "V")))

    waveform = pa.waveform(
        [pa.damage(telegram, damage) if damage else telegram for telegram in sent] * repeat,
        amplitude=quantity("--amplitude", amplitude or settings.generator.amplitude, "Vpp"),
        preamble=preamble,
        inverted=invert,
        gap=quantity("--gap", gap, "s"),
        jitter=quantity("--jitter", jitter, "s"),
        rate_error=quantity("--rate-error", rate_error, "%") / 100,
        rise_time=quantity("--rise-time", rise_time, "s"),
        disturbances=disturbances,
        seed=seed,
    )
    if out:
        _write(waveform, settings.generator.sample_rate, out)
    else:
        _play(waveform, settings, bench_file)


def _pair(name: str, given: str, unit: str, second_unit: str) -> tuple[float, float]:
    first, at, second = given.partition("@")
    if not at:
        raise InputError(f"{name}: cannot read '{given}'. `rig emit --help` shows its form.")
    return quantity(name, first, unit), quantity(name, second, second_unit)


def _telegrams(arguments: list[str], out: Path | None) -> list["Telegram"]:
    from rig.signals.traffic_file import left_out, parse_traffic, read_traffic

    given = " ".join(arguments)
    # Unlike Path.exists, this takes a long line of hex for what it is: no file.
    if os.path.exists(given) or not re.fullmatch(r"(?i)[\da-fxh\s,;:-]+", given):  # noqa: PTH110
        log, origin = read_traffic(Path(given)), given
        if out and out.exists() and out.samefile(given):
            raise InputError(f"--out {out} would overwrite the telegram log. Name another file.")
    else:
        log, origin = parse_traffic(given, "TELEGRAMS"), "TELEGRAMS"
    for line in left_out(log, origin):
        typer.echo(line, err=True)
    return log.telegrams


def _write(waveform: "Waveform", rate: float, out: Path) -> None:
    from rig.signals.export import export

    with progress_bar(f"Writing {out}") as progress:
        export(waveform, rate, out, progress)
    length = f"{format_quantity(waveform.duration, 's')} at {format_quantity(rate, 'Hz')}"
    typer.echo(f"Wrote {out}: {waveform} ({length}).")


def _play(waveform: "Waveform", settings: "BenchSettings", bench_file: Path) -> None:
    from rig.bench.bench import Bench
    from rig.drivers.generator import Generator, check_level
    from rig.drivers.observer import NoObserver
    from rig.evidence.wording import bench_lines

    check_level(waveform, settings.generator.max_vpp)
    with (
        Bench.survey(settings, bench_file, only=["generator"]) as bench,
        bench.lend(["generator"], waveform.seed, NoObserver()) as lease,
    ):
        typer.echo("\n".join(bench_lines(bench.record)))
        generator = lease.drivers.get("generator")
        if not isinstance(generator, Generator):
            raise InputError(f"{bench_file}: this bench has no generator. Add one, or give --out.")
        with progress_bar("Playing") as progress:
            playback = generator.play(waveform, progress)
    length = f"{format_quantity(waveform.duration, 's')} in {counted(playback.parts, 'upload')}"
    typer.echo(f"Played {waveform} ({length}).")
