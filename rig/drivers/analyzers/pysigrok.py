"""Any pysigrok hardware driver, in a child process.

That keeps the GPL out of the rig, and lets us time out a driver, whose `acquire` has no limit.
"""

import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from rig.drivers.analyzer import AnalyzerAddress
from rig.drivers.analyzers.process import Acquisition, acquiring, complaint
from rig.errors import AbsentError, InputError, RigError
from rig.signals.capture import Capture, Edges
from rig.support.clock import WallClock
from rig.support.extras import missing_extra

_ACQUIRING = re.compile("^fieldrig: acquiring", re.M)
_START_DELAY = 0.3
"""A driver does not say when it samples, so we allow this long from calling it."""
_SAMPLES_PER_SECOND = 2e5
"""The least that a driver unpacks, which it does in Python."""


class Pysigrok:
    def __init__(self, address: AnalyzerAddress) -> None:
        self._address = address
        self._name = f"analyzer '{address.device}'"
        with self._run(address.channels, rate=0, count=0) as probe:
            probe.wait_for_end(0)
            self.identity = f"{self._result(probe)['name']} through pysigrok"

    @contextmanager
    def sampling(self, channels: Sequence[str], rate: float, count: int) -> Iterator[Capture]:
        delay = _START_DELAY if self._address.start_delay is None else self._address.start_delay
        count += round(delay * rate)
        capture = Capture(rate)
        with self._run(channels, rate, count) as acquisition:
            acquisition.wait_for(_ACQUIRING)
            WallClock().sleep(delay)
            yield capture
            acquisition.wait_for_end(count / rate + count / _SAMPLES_PER_SECOND)
            result = self._result(acquisition)
            acquisition.check_count(result["samples"], count)
        for name in channels:
            initial, *changes = result["channels"][name]
            capture.logic[name] = Edges(
                np.array(changes) / rate, bool(initial), 0.0, result["samples"] / rate
            )

    def _run(
        self, channels: Sequence[str], rate: float, count: int
    ) -> AbstractContextManager[Acquisition]:
        address = self._address
        device = ":".join(filter(None, [address.device, address.config]))
        arguments = [device, ",".join(channels), str(round(rate)), str(count)]
        command = [sys.executable, "-P", "-m", "rig.plugins.pysigrok.acquire", *arguments]
        return acquiring(self._name, command, address.timeout)

    def _result(self, acquisition: Acquisition) -> dict[str, Any]:
        try:
            result: dict[str, Any] = json.loads(acquisition.output.read_bytes())
        except ValueError:
            raise RigError(f"The {self._name} failed{complaint(acquisition.log)}.") from None
        match result.get("problem"), result.get("text"):
            case "no pysigrok", _:
                raise missing_extra("sigrok", f"The {self._name}, through pysigrok,")
            case "settings", text:
                raise InputError(f"analyzer: pysigrok refuses the {self._name}: {text}")
            case "absent", text:
                raise AbsentError(f"no {self._name} ({text})")
        return result
