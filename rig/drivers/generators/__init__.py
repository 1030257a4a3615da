"""The dialects of generators. None has been tried on real hardware."""

from rig.drivers.generators.base import GeneratorDialect
from rig.drivers.generators.keysight import Keysight
from rig.drivers.generators.rigol import Rigol
from rig.drivers.generators.siglent import Siglent
from rig.drivers.generators.tektronix import Tektronix

__all__ = ["DIALECTS", "GeneratorDialect"]

DIALECTS = (Keysight, Rigol, Siglent, Tektronix)
