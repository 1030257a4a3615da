"""The SCPI dialect of the Keysight 33500B. The order of commands is untried on real hardware."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from rig.drivers.scpi import ScpiSession
from rig.errors import RigError
from rig.signals.capture import Trace, Volts

_FULL_SCALE = 32767
_MIN_VPP = 1e-3
_NAME = "fieldrig"
_MEMORY_BLOCK = 128
_CACHE_BLOCK = 1 << 16


class Keysight33500:
    IDENTITY = re.compile(r"(agilent|keysight) technologies, *335\d\d[ab]\b", re.I)

    def __init__(self, scpi: ScpiSession, channel: int, load: float) -> None:
        self._scpi = scpi
        self._output, self._source = f"OUTP{channel}", f"SOUR{channel}"
        self._trigger = f"TRIG{channel}"
        scpi.write(
            "*CLS",
            f"{self._output} OFF",
            # The load only rescales the numbers, so it must come before any amplitude.
            f"{self._output}:LOAD {'INF' if math.isinf(load) else f'{load:g}'}",
            f"{self._output}:POL NORM",
            "FORM:BORD SWAP",
            f"{self._source}:VOLT:UNIT VPP",
            f"{self._source}:DATA:VOL:CLE",
        )
        scpi.check_errors("setting up")
        free = int(scpi.query_number(f"{self._source}:DATA:VOL:FREE?"))
        self.max_points = free - free % _MEMORY_BLOCK

    def load(self, trace: Trace) -> None:
        scpi, source = self._scpi, self._source
        codes, vpp, offset = _full_scale_codes(trace.volts)
        # A name cannot be used twice, and clearing the memory is the only way to free it.
        scpi.write(f"{self._output} OFF", f"{source}:DATA:VOL:CLE")
        scpi.write_block(f"{source}:DATA:ARB:DAC {_NAME},", codes)
        scpi.query("*OPC?")
        scpi.check_errors("taking the waveform")
        scpi.write(
            f"{source}:FUNC:ARB {_NAME}",
            f"{source}:FUNC ARB",
            f"{source}:FUNC:ARB:FILT STEP",
            f"{source}:FUNC:ARB:SRAT {trace.rate:.10g}",
            # The last offset might not leave room for the new amplitude.
            f"{source}:VOLT:OFFS 0",
            f"{source}:VOLT {vpp:.6g}",
            f"{source}:VOLT:OFFS {offset:.6g}",
            f"{source}:BURS:MODE TRIG",
            f"{source}:BURS:NCYC 1",
            f"{source}:BURS:PHAS 0",
            f"{self._trigger}:SOUR BUS",
            f"{source}:BURS:STAT ON",
        )
        scpi.check_errors("arming")
        self._confirm(f"{source}:FUNC:ARB:SRAT?", trace.rate, 1e-6)
        self._confirm(f"{source}:VOLT?", vpp, 2e-3)

    def output_on(self) -> None:
        self._scpi.write(f"{self._output} ON")
        self._scpi.check_errors("turning the output on")

    def trigger(self) -> None:
        self._scpi.write("*TRG")

    def finish(self) -> None:
        self._scpi.query("*OPC?")
        self._scpi.check_errors("playing")

    def output_off(self) -> None:
        self._scpi.write(f"{self._output} OFF")

    def _confirm(self, query: str, wanted: float, tolerance: float) -> None:
        found = self._scpi.query_number(query)
        if not math.isclose(found, wanted, rel_tol=tolerance):
            raise RigError(
                f"The {self._scpi.name} answers {query} with {found:g}, but was set to {wanted:g}. "
                "Reset it, and check that its limits allow this value."
            )


def _full_scale_codes(volts: Volts) -> tuple[NDArray[np.int16], float, float]:
    """DAC codes, amplitude and offset.

    Sources differ on whether the amplitude spans the DAC's range or the data's. Data that fills
    the range comes out the same either way.
    """
    lowest, highest = float(volts.min()), float(volts.max())
    vpp, offset = max(highest - lowest, _MIN_VPP), (highest + lowest) / 2
    codes = np.empty(len(volts), dtype=np.int16)
    for first in range(0, len(volts), _CACHE_BLOCK):
        scaled = volts[first : first + _CACHE_BLOCK] - np.float32(offset)
        scaled *= np.float32(2 * _FULL_SCALE / vpp)
        # Round and clip first: a cast would truncate and wrap without a word.
        np.rint(scaled, out=scaled).clip(-_FULL_SCALE, _FULL_SCALE, out=scaled)
        codes[first : first + _CACHE_BLOCK] = scaled
    return codes, vpp, offset
