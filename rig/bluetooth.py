"""Bluetooth for test authors: what the other side can do wrong, and BCSP on captured pins."""

from rig.protocols.bluetooth.bcsp import Channel
from rig.protocols.bluetooth.errors import NoConnectionError, ProtocolError
from rig.signals.bcsp_traffic import bcsp_traffic

__all__ = ["Channel", "NoConnectionError", "ProtocolError", "bcsp_traffic"]
