"""The identifiers of a configuration, in the general and the special format."""

from rig.errors import InputError
from rig.protocols.profibus.framing import hex_octets

MAX_DATA = 244


def io_lengths(config: bytes) -> tuple[int, int]:
    """The octets of input and of output."""
    inputs = outputs = at = 0
    while at < len(config):
        head, at = config[at], at + 1
        if head & 0x30:
            length = (head & 0x0F) + 1 << bool(head & 0x40)
            inputs, outputs = (
                inputs + length * bool(head & 0x10),
                outputs + length * bool(head & 0x20),
            )
            continue
        end = at + (head >> 6).bit_count()
        lengths = [(octet & 0x3F) + 1 << bool(octet & 0x40) for octet in config[at:end]]
        if (at := end + (head & 0x0F) % 15) > len(config):
            raise InputError(f"the identifiers {hex_octets(config[-12:])} end too soon.")
        outputs += lengths[0] if head & 0x80 else 0
        inputs += lengths[-1] if head & 0x40 else 0
    return inputs, outputs
