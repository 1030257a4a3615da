"""A CAN data frame."""

from typing import NamedTuple

LAST_STANDARD_ID, LAST_EXTENDED_ID = 0x7FF, 0x1FFF_FFFF


class CanFrame(NamedTuple):
    identifier: int
    is_extended: bool
    data: bytes

    @property
    def bits(self) -> int:
        """On the bus, with the pause after it and without stuff bits."""
        return (67 if self.is_extended else 47) + 8 * len(self.data)

    @property
    def priority(self) -> tuple[int, bool]:
        """The lower wins the arbitration."""
        return self.identifier if self.is_extended else self.identifier << 18, self.is_extended
