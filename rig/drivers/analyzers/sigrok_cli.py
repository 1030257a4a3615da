"""Any logic analyzer that sigrok supports, through sigrok-cli in a child process."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rig.errors import AbsentError, InputError, MissingSoftwareError, RigError, suggestion
from rig.signals.capture import Capture, Edges
from rig.signals.logic_samples import SampleUnpacker
from rig.support.clock import WallClock
from rig.support.textfile import excerpt

_FOUND = re.compile(r"^\S.*? - (.*) with \d+ channels?: (.*)$", re.M)
# The header is logged before the device starts, so only data proves that it samples.
_FIRST_DATA = re.compile(r"SR_DF_LOGIC \(\d+ bytes, unitsize = (\d+)\)")
_BLOCK = 1 << 22


class SigrokCli:
    def __init__(self, device: str, timeout: float) -> None:
        """Find the device. Only the driver that `device` names is asked to look."""
        program = shutil.which("sigrok-cli")
        if program is None:
            raise MissingSoftwareError(
                f"Cannot look for the analyzer '{device}' without sigrok-cli. Install it, "
                "or remove [analyzer] from the bench file."
            )
        self._command = [program, f"--driver={device}"]
        self._name = f"analyzer '{device}'"
        self._timeout = timeout
        self.identity, self._channels = self._scan()

    def check_channels(self, channels: Sequence[str]) -> None:
        for channel in channels:
            if channel not in self._channels:
                raise InputError(
                    f"analyzer.pins: the {self._name} has no channel '{channel}'. "
                    + suggestion(channel, self._channels)
                )

    @contextmanager
    def sampling(self, channels: Sequence[str], rate: float, count: int) -> Iterator[Capture]:
        bits = {channel: self._channels.index(channel) for channel in channels}
        # Drivers differ on whether they close up unused channels, so leave none out below the top.
        enabled = self._channels[: max(bits.values()) + 1]
        arguments = [
            *self._command,
            "--loglevel=3",
            f"--channels={','.join(enabled)}",
            f"--config=samplerate={round(rate)}",
            f"--samples={count}",
            # Straight to .sr is up to 80 times slower.
            "--output-format=binary",
        ]
        capture = Capture(rate)
        with tempfile.TemporaryDirectory(prefix="fieldrig-") as folder:
            samples, log = Path(folder, "samples"), Path(folder, "log")
            with samples.open("wb") as out, log.open("wb") as err:
                process = subprocess.Popen(
                    arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err
                )
            try:
                unit_size = self._wait_for_data(process, log)
                yield capture
                self._wait_for_end(process, count / rate)
            finally:
                process.kill()
                process.wait()
            # It exits with 0 after a short capture too.
            if (got := samples.stat().st_size // unit_size) < count:
                raise RigError(
                    f"The {self._name} gave {got} of {count} samples{_complaint(_text(log))}. "
                    "Lower analyzer.sample_rate, or give it a USB port of its own."
                )
            capture.logic.update(_edges(samples, SampleUnpacker(bits, unit_size, rate)))

    def _scan(self) -> tuple[str, list[str]]:
        try:
            scan = subprocess.run(
                [*self._command, "--scan"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=self._timeout,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise self._stuck("answer") from None
        if found := _FOUND.search(scan.stdout):
            return found[1], found[2].split()
        if scan.returncode:
            raise InputError(
                f"analyzer.device: sigrok-cli refuses the {self._name}{_complaint(scan.stderr)}. "
                "`sigrok-cli --list-supported` names its drivers."
            )
        if re.search("access|permission|busy|firmware", scan.stderr, re.I):
            raise RigError(
                f"Cannot open the {self._name}{_complaint(scan.stderr)}. Check its firmware "
                "package and udev rules, and close any program that holds it."
            )
        raise AbsentError(f"no {self._name}{_complaint(scan.stderr)}")

    def _wait_for_data(self, process: subprocess.Popen[bytes], log: Path) -> int:
        clock = WallClock()
        deadline = clock.now() + self._timeout
        while clock.now() < deadline:
            ended = process.poll() is not None
            if data := _FIRST_DATA.search(_text(log)):
                return int(data[1])
            if ended:
                raise RigError(
                    f"The {self._name} did not start{_complaint(_text(log))}. "
                    "Check that it supports analyzer.sample_rate."
                )
            clock.sleep(0.005)
        raise self._stuck("start sampling")

    def _wait_for_end(self, process: subprocess.Popen[bytes], duration: float) -> None:
        try:
            process.wait(duration + self._timeout)
        except subprocess.TimeoutExpired:
            raise self._stuck("finish its capture") from None

    def _stuck(self, what: str) -> RigError:
        return RigError(
            f"The {self._name} did not {what} within {self._timeout:g} s. "
            "Plug it in again, or raise analyzer.timeout."
        )


def _text(log: Path) -> str:
    return log.read_text(errors="replace")


def _complaint(log: str) -> str:
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith("cli: ")]
    return f" ({excerpt(lines[-1], 160).rstrip('.')})" if lines else ""


def _edges(samples: Path, unpacker: SampleUnpacker) -> dict[str, Edges]:
    with samples.open("rb") as file:
        blocks = [
            edges for data in iter(lambda: file.read(_BLOCK), b"") if (edges := unpacker.feed(data))
        ]
    return {name: Edges.join([block[name] for block in blocks]) for name in blocks[0]}
