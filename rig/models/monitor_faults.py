"""Named ways for the monitor and its SIM 1 to be wrong. Each is something a suite must catch."""

from dataclasses import dataclass, field

from rig.models.bluetooth.uplink import UplinkTraits as Uplink
from rig.models.monitor import MonitorTraits as Monitor
from rig.models.monitor import rate_error
from rig.models.sim1 import Sim1Traits as Sim1
from rig.protocols.bluetooth.bcsp import Channel, Packet
from rig.protocols.profibus.framing import Cause, Kind
from rig.signals.manchester import BIT


@dataclass(frozen=True)
class MonitorFault:
    description: str
    monitor: Monitor = field(default_factory=Monitor)
    sim1: Sim1 = field(default_factory=Sim1)
    uplink: Uplink = field(default_factory=Uplink)
    load: int = 0
    """On the line, in terminators."""


def _noisy(frame: bytes, number: int) -> bytes:
    return frame if number % 10 else frame[:3] + frame


def _altered(octets: bytes) -> bytes:
    return octets[:-1] + bytes([octets[-1] ^ 1])


def _early(frame: bytes, number: int) -> bytes:
    return Packet(Channel.DM, b"\0\0\0\x80", reliable=True).framed() * (number == 1) + frame


HEALTHY = MonitorFault("no fault")

FAULTS = {
    "drop-lsb": MonitorFault(
        "bit 0 of each octet is lost",
        Monitor(forwards=lambda octets, _: bytes(octet & 0xFE for octet in octets)),
    ),
    "eats-xon": MonitorFault(
        "flow control swallows the octets 0x11 and 0x13",
        Monitor(forwards=lambda octets, _: octets.translate(None, b"\x11\x13")),
    ),
    "drop-short-ack": MonitorFault(
        "short acknowledgements are not forwarded",
        Monitor(can_read=lambda frame: not frame.octets.startswith(bytes([Kind.SHORT_ACK]))),
    ),
    "rare-loss": MonitorFault(
        "one telegram in 300 is lost",
        Monitor(forwards=lambda octets, number: octets if number % 300 else b""),
    ),
    "repeats": MonitorFault(
        "one telegram in 50 is forwarded twice",
        Monitor(forwards=lambda octets, number: octets if number % 50 else octets * 2),
    ),
    "rare-bit-error": MonitorFault(
        "one telegram in 700 has a wrong bit",
        Monitor(forwards=lambda octets, number: octets if number % 700 else _altered(octets)),
    ),
    "reorders": MonitorFault("the buffer is emptied newest first", Monitor(newest_first=True)),
    "no-crc-check": MonitorFault(
        "telegrams with a wrong CRC are forwarded", Monitor(overlooks=(Cause.CRC,))
    ),
    "no-end-check": MonitorFault(
        "telegrams with no end delimiter are forwarded",
        Monitor(overlooks=(Cause.NO_END_DELIMITER,)),
    ),
    "small-buffer": MonitorFault(
        "the buffer is one octet short of the longest telegram", Monitor(buffer_size=254)
    ),
    "slow-uart": MonitorFault("its UART is slower than a full bus", uplink=Uplink(baud=38_400)),
    "late": MonitorFault("it waits 0.3 s for a frame to fill", Monitor(gathers_for=0.3)),
    "dead-time": MonitorFault(
        "it is deaf for six bit times after a telegram", Monitor(dead_time=6 * BIT)
    ),
    "hangs-on-error": MonitorFault(
        "it is deaf for 2 s after a damaged telegram", Monitor(recovery_time=2.0)
    ),
    "long-preamble": MonitorFault(
        "it needs two octets of preamble", Monitor(can_read=lambda frame: frame.preamble_bits > 12)
    ),
    "one-polarity": MonitorFault(
        "it cannot read swapped wires", Monitor(can_read=lambda frame: not frame.inverted)
    ),
    "tight-jitter": MonitorFault(
        "it tolerates only ±2.8 µs of jitter", Monitor(can_read=lambda frame: frame.jitter < 2.8e-6)
    ),
    "tight-clock": MonitorFault(
        "it loses step when the bit rate is 0.15 % off",
        Monitor(can_read=lambda frame: abs(rate_error(frame)) < 0.0015),
    ),
    "loads-line": MonitorFault("its input has 25 ohm, which halves the signal", load=4),
    "needs-12v": MonitorFault("it needs 12 V", Monitor(works_between=(12.0, 35.0))),
    "hungry": MonitorFault("it draws 31 mA", Monitor(current=0.031)),
    "latches-up": MonitorFault("it does not restart after a dip", Monitor(latches_up=True)),
    "slow-interrupt": MonitorFault(
        "each interrupt takes 14.25 µs", Monitor(interrupt_time=14.25e-6)
    ),
    "slow-wake-up": MonitorFault(
        "the first interrupt of a telegram takes 31 µs", Monitor(first_interrupt_time=31e-6)
    ),
    "bcsp-noise": MonitorFault("one BCSP packet in ten starts twice", uplink=Uplink(spoils=_noisy)),
    "bcsp-hasty": MonitorFault(
        "it resends a packet before its acknowledgement can be back",
        uplink=Uplink(resend_after=5e-4),
    ),
    "bcsp-early": MonitorFault(
        "it sends a request before the BCSP link is established", uplink=Uplink(spoils=_early)
    ),
    "no-reconnect": MonitorFault(
        "it does not call again after a lost link", uplink=Uplink(reconnects=False)
    ),
    "sim1-deaf": MonitorFault("the receiver needs 200 mVpp", sim1=Sim1(hysteresis=0.2)),
    "sim1-no-squelch": MonitorFault("the receiver accepts 50 mVpp", sim1=Sim1(hysteresis=0.05)),
    "sim1-hum": MonitorFault("the band-pass lets mains hum through", sim1=Sim1(low_corner=60.0)),
    "sim1-narrow": MonitorFault("the band-pass ends at 25 kHz", sim1=Sim1(high_corner=25e3)),
    "sim1-skew": MonitorFault("RxS rises 3 µs late", sim1=Sim1(rising_delay=3e-6)),
    "sim1-rxa-late": MonitorFault(
        "RxA comes on after the preamble", sim1=Sim1(rxa_on_delay=9 * BIT)
    ),
    "sim1-rxa-lingers": MonitorFault(
        "RxA stays on for eight bit times", sim1=Sim1(rxa_hold=8 * BIT)
    ),
    "sim1-rxa-chatters": MonitorFault(
        "RxA drops out during every long pulse", sim1=Sim1(rxa_on_delay=2e-6, rxa_hold=24e-6)
    ),
}
