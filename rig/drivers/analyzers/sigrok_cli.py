"""Any logic analyzer that sigrok supports, through sigrok-cli."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rig.drivers.analyzer import AnalyzerAddress
from rig.drivers.analyzers.process import acquiring, complaint
from rig.errors import AbsentError, InputError, MissingSoftwareError, RigError, suggestion
from rig.signals.capture import Capture, Edges
from rig.signals.logic_samples import SampleUnpacker
from rig.support.clock import WallClock

_FOUND = re.compile(r"^\S.*? - (.*) with \d+ channels?: (.*)$", re.M)
_HEADER = re.compile("SR_DF_HEADER")
_DATA = re.compile(r"SR_DF_LOGIC \(\d+ bytes, unitsize = (\d+)\)")
_BLOCK = 1 << 22


class SigrokCli:
    def __init__(self, address: AnalyzerAddress) -> None:
        """Find the device. Only the driver that the address names is asked to look."""
        self._name = f"analyzer '{address.device}'"
        program = shutil.which("sigrok-cli")
        if program is None:
            raise MissingSoftwareError(
                f"Cannot look for the {self._name} without sigrok-cli. Install it, "
                "or remove [analyzer] from the bench file."
            )
        self._address = address
        self._command = [program, f"--driver={address.device}"]
        product, self._channels = self._scan()
        self.identity = f"{product} through sigrok-cli"
        for channel in address.channels:
            if channel not in self._channels:
                raise InputError(
                    f"analyzer.pins: the {self._name} has no channel '{channel}'. "
                    + suggestion(channel, self._channels)
                )

    @contextmanager
    def sampling(self, channels: Sequence[str], rate: float, count: int) -> Iterator[Capture]:
        address = self._address
        bits = {channel: self._channels.index(channel) for channel in channels}
        # Drivers differ on whether they close up unused channels, so leave none out below the top.
        enabled = self._channels[: max(bits.values()) + 1]
        count += round((address.start_delay or 0) * rate)
        command = [
            *self._command,
            "--loglevel=3",
            f"--channels={','.join(enabled)}",
            "--config=" + ":".join(filter(None, [f"samplerate={round(rate)}", address.config])),
            f"--samples={count}",
            # Straight to .sr is up to 80 times slower.
            "--output-format=binary",
        ]
        capture = Capture(rate)
        with acquiring(self._name, command, address.timeout) as acquisition:
            # The header is logged before the device starts, so only data proves that it samples.
            acquisition.wait_for(_DATA if address.start_delay is None else _HEADER)
            WallClock().sleep(address.start_delay or 0)
            yield capture
            acquisition.wait_for_end(count / rate)
            unit_size = int(data[1]) if (data := _DATA.search(acquisition.log)) else 1
            acquisition.check_count(acquisition.output.stat().st_size // unit_size, count)
            capture.logic.update(_edges(acquisition.output, SampleUnpacker(bits, unit_size, rate)))

    def _scan(self) -> tuple[str, list[str]]:
        with acquiring(self._name, [*self._command, "--scan"], self._address.timeout) as scan:
            scan.wait_for_end(0)
            listing, log = scan.output.read_text(errors="replace"), scan.log
        if found := _FOUND.search(listing):
            return found[1], found[2].split()
        if scan.process.returncode:
            raise InputError(
                f"analyzer.device: sigrok-cli refuses the {self._name}{complaint(log)}. "
                "`sigrok-cli --list-supported` names its drivers."
            )
        if re.search(r"firmware|\.fw\b", log, re.I):
            raise MissingSoftwareError(
                f"The {self._name} needs its firmware{complaint(log)}. For fx2lafw, install the "
                "package sigrok-firmware-fx2lafw; other makes need their vendor's files."
            )
        if re.search("access|permission|busy", log, re.I):
            raise RigError(
                f"Cannot open the {self._name}{complaint(log)}. Install sigrok's udev rules, "
                "and close any program that holds it, such as PulseView."
            )
        raise AbsentError(f"no {self._name}{complaint(log)}")


def _edges(samples: Path, unpacker: SampleUnpacker) -> dict[str, Edges]:
    with samples.open("rb") as file:
        blocks = [
            edges for data in iter(lambda: file.read(_BLOCK), b"") if (edges := unpacker.feed(data))
        ]
    return {name: Edges.join([block[name] for block in blocks]) for name in blocks[0]}
