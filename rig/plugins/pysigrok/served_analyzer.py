"""The analyzer of `rig serve` as a pysigrok hardware driver: fieldrig:conn=127.0.0.1/PORT."""

import socket
from collections.abc import Sequence
from typing import Any

import numpy as np
from sigrokdecode import OUTPUT_PYTHON, cond_matches
from sigrokdecode.input import Input

from rig.protocols.beaglelogic import CHANNELS

_TIMEOUT = 10.0


class ServedAnalyzer(Input):  # type: ignore[misc]  # pysigrok has no types.
    name = "fieldrig"
    longname = "fieldrig-model logic analyzer"

    def __init__(
        self, channels: str | None = None, conn: str = "", samplerate: str = "1000000"
    ) -> None:
        super().__init__()
        self.logic_channels = channels.split(",") if channels else list(CHANNELS)
        self.analog_channels: list[str] = []
        if unknown := [name for name in self.logic_channels if name not in CHANNELS]:
            raise ValueError(f"it has no channel {unknown[0]}, but {', '.join(CHANNELS)}")
        host, _, port = conn.partition("/")
        if not port.isdecimal():
            raise ValueError("give conn=127.0.0.1/PORT, with the analyzer's port from rig serve")
        self._address = host, int(port)
        self.samplerate = int(samplerate)
        self.samplenum = -1
        self.matched: list[bool] = []
        socket.create_connection(self._address, _TIMEOUT).close()

    def acquire(
        self, sample_count: int, triggers: Any = None, pretrigger_data: bool = True
    ) -> None:
        if triggers:
            raise ValueError("this analyzer has no triggers")
        with (
            socket.create_connection(self._address, _TIMEOUT) as connection,
            connection.makefile("rb") as stream,
        ):
            connection.sendall(f"samplerate {self.samplerate}\nget\n".encode())
            if stream.readline().strip() != b"ok":
                raise ValueError(f"it cannot sample at {self.samplerate} Hz")
            raw = np.frombuffer(stream.read(sample_count), dtype=np.uint8)
        self._samples = np.zeros_like(raw)
        for bit, name in enumerate(self.logic_channels):
            self._samples |= (raw >> CHANNELS.index(name) & 1) << bit
        self._changes = np.append(np.flatnonzero(np.diff(self._samples)) + 1, len(raw))
        self._run_start = 0

    def wait(self, conds: Sequence[dict[Any, Any]] | None = None) -> tuple[int, ...]:
        """Jumps from edge to edge, since nothing but a skip can begin to match in between."""
        conds = conds or [{"skip": 1}]
        began = self.samplenum
        goals = [max(began + cond["skip"], 0) if "skip" in cond else None for cond in conds]
        at = began if began in goals else began + 1
        while at < len(self._samples):
            before, sample = int(self._samples[max(at - 1, 0)]), int(self._samples[at])
            self.samplenum = at
            self._report_runs(at)
            self.matched = [
                cond_matches(cond, before, sample) if goal is None else goal == at
                for cond, goal in zip(conds, goals, strict=True)
            ]
            if any(self.matched):
                return tuple(sample >> bit & 1 for bit in range(len(self.logic_channels)))
            next_change = at + 1 if sample != before else self._next_change(at)
            at = min([next_change, *(goal for goal in goals if goal is not None)])
        self.samplenum = len(self._samples)
        self._report_runs(self.samplenum)
        raise EOFError

    def _next_change(self, at: int) -> int:
        return int(self._changes[self._changes.searchsorted(at, side="right")])

    def _report_runs(self, until: int) -> None:
        """pysigrok's output formats take the samples from these calls."""
        while (
            self._run_start < len(self._samples)
            and (end := self._next_change(self._run_start)) <= until
        ):
            self.put(
                self._run_start, end, OUTPUT_PYTHON, ["logic", int(self._samples[self._run_start])]
            )
            self._run_start = end
