"""PROFIBUS DP for test authors."""

from rig.protocols.dp.diagnosis import Flag
from rig.protocols.dp.master import RefusedError, SilentError
from rig.protocols.dp.services import Reply, Sap
from rig.protocols.profibus.meaning import is_defined_status
from rig.signals.reply_times import reply_times

__all__ = [
    "Flag",
    "RefusedError",
    "Reply",
    "Sap",
    "SilentError",
    "is_defined_status",
    "reply_times",
]
