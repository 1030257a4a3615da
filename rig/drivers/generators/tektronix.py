"""Tektronix AFG3000 and AFG31000."""

import re

from rig.drivers.generators.base import (
    LEVEL_TOLERANCE,
    RATE_TOLERANCE,
    GeneratorDialect,
    full_scale,
)
from rig.signals.capture import Trace

_TOP = 16382
_MEMORY = 131_072


class Tektronix(GeneratorDialect):
    IDENTITY = r"tektronix,afg3\d{3,4}[a-c]?,"
    PRODUCTS = "Tektronix AFG3000 and AFG31000"
    OUTPUT_QUERY = "OUTP{channel}?"

    def prepare(self, load: str) -> int:
        # The AFG3101 and AFG3102 belong to the older series.
        one_for_each_channel = re.search(r"AFG31\d{3}", self.scpi.identity, re.I)
        self._memory = f"EMEM{self.channel}" if one_for_each_channel else "EMEM"
        output = f"OUTP{self.channel}"
        self.scpi.write(
            "*CLS",
            f"{output}:IMP {load}",
            f"{output}:POL NORM",
            f"SOUR{self.channel}:VOLT:UNIT VPP",
        )
        self.scpi.check_errors("setting up")
        return _MEMORY

    def load(self, trace: Trace) -> None:
        scpi, source, points = self.scpi, f"SOUR{self.channel}", len(trace.volts)
        scaled = full_scale(trace.volts, 0, _TOP)
        scpi.write(f"DATA:DEF {self._memory},{points}")
        scpi.write_block(f"DATA {self._memory},", scaled.codes.astype(">u2").data)
        scpi.query("*OPC?")
        scpi.check_errors("taking the waveform")
        scpi.write(
            f"{source}:FUNC {self._memory}",
            f"{source}:FREQ:FIX {trace.rate / points:.12g}",
            *scaled.level_commands(source),
            f"{source}:BURS:MODE TRIG",
            f"{source}:BURS:NCYC 1",
            # There is no BUS source. EXT stops the timer, and *TRG then forces a burst.
            "TRIG:SEQ:SOUR EXT",
            f"{source}:BURS:STAT 1",
        )
        scpi.check_errors("arming")
        scpi.confirm(f"DATA:POIN? {self._memory}", points, 0)
        scpi.confirm(f"{source}:FREQ:FIX?", trace.rate / points, RATE_TOLERANCE)
        scpi.confirm(f"{source}:VOLT?", scaled.vpp, LEVEL_TOLERANCE)
