"""What the other side can do wrong. Our own misuse is an InputError."""

from rig.errors import DeviceError


class ProtocolError(DeviceError):
    """The module on the UART broke BCSP or BlueStack, or fell silent."""


class NoConnectionError(DeviceError):
    """The device across the radio link was not found, refused, or went away."""
