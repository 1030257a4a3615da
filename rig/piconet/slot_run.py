"""Plays a schedule slot by slot: whether it keeps the rules, and how each flow fares."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from rig.piconet.air import Air
from rig.piconet.description import MAX_UNSYNCHRONISED, Flow, Piconet
from rig.piconet.schedule import Broadcast, Packet, Role, Schedule
from rig.support.spread import Spread


@dataclass
class Fate:
    """Of the values of one flow or variable. Times are in slots."""

    due: int = 0
    delay: Spread = field(default_factory=Spread)
    interval: Spread = field(default_factory=Spread)
    """Between two values that arrived."""
    late: int = 0
    _last: int | None = None

    @property
    def lost(self) -> int:
        return self.due - self.delay.count

    def arrive(self, born: int, now: int) -> None:
        self.delay.add(now - born)
        if self._last is not None:
            self.interval.add(now - self._last)
        self._last = now


def violations(schedule: Schedule, piconet: Piconet, air: Air) -> list[str]:
    """It trusts nothing that the scheduler has worked out."""
    by_slot: dict[int, list[Packet]] = defaultdict(list)
    for packet in schedule.packets:
        by_slot[packet.slot].append(packet)
    found = [
        f"slot {slot}: {problem}"
        for slot, packets in sorted(by_slot.items())
        for problem in _clashes(packets, by_slot.get(slot - 1, []), schedule, piconet, air)
    ]
    carried = {
        (p.sender, name, flow)
        for p in schedule.packets
        for name in p.receivers
        for flow in p.carries
    }
    for flow in piconet.flow_list:
        relayed = {(flow.producer, piconet.master, flow), (piconet.master, flow.consumer, flow)}
        if (*flow, flow) not in carried and not relayed <= carried:
            found.append(f"nothing carries {flow}")
    return found


def _clashes(
    packets: list[Packet], before: list[Packet], schedule: Schedule, piconet: Piconet, air: Air
) -> Iterator[str]:
    radios = Counter(name for packet in packets for name in (packet.sender, *packet.receivers))
    yield from (f"{name} is needed twice" for name, uses in radios.items() if uses > 1)
    if len({air.channel(packet.slot, packet.skew) for packet in packets}) < len(packets):
        yield "two packets are on one channel"
    rings = {p.ring: p.receivers for p in schedule.packets if p.ring and p.role is Role.BROADCAST}
    for packet in packets:
        if packet.sender == piconet.master and packet.slot % 2:
            yield "the master sends in an odd slot"
        polled = [name for p in before if p.role is Role.POLL for name in p.receivers]
        if packet.role is Role.REPLY and packet.sender not in polled:
            yield f"{packet.sender} replies without a poll"
        if packet.role is Role.RING and not _is_its_turn(packet, piconet, packet.ring in rings):
            yield f"{packet.sender} does not hold the virtual token"
        for ring, members in rings.items():
            if packet.slot in ring.slots and packet.ring != ring:
                away = set(members) & {packet.sender, *packet.receivers}
                yield from (f"{name} is away in a ring" for name in sorted(away))


def _is_its_turn(packet: Packet, piconet: Piconet, was_broadcast: bool) -> bool:
    ring = packet.ring
    if not ring or not was_broadcast or packet.slot not in ring.slots:
        return False
    holder = ring.am_addr[(packet.slot - ring.slots.start) % len(ring.am_addr)]
    is_in_step = packet.slot - ring.slot <= MAX_UNSYNCHRONISED
    return is_in_step and holder == piconet.addresses[packet.sender]


def play(schedule: Schedule, piconet: Piconet, air: Air) -> dict[Flow, Fate]:
    """Nothing is sent again. A slave that misses a poll or a broadcast stays silent."""
    fates = {flow: Fate() for flow in piconet.flow_list}
    held: dict[Flow, int | None] = {}
    """At the master, with when each value was sent. None if it should be there, and is not."""
    cycle = schedule.cycle_slots
    for begin in range(0, piconet.slots, cycle):
        heard: dict[Broadcast | None, set[str]] = {}
        for packet in schedule.packets:
            slot = begin + packet.slot
            reached = {name for name in packet.receivers if air.spares(slot, packet.skew)}
            if packet.role in (Role.POLL, Role.BROADCAST):
                heard[packet.ring] = reached
            elif packet.sender not in heard[packet.ring]:
                reached = set()
            elif packet.role is Role.RING:
                reached &= heard[packet.ring]
            for flow in packet.carries:
                if packet.sender != flow.producer and flow not in held:
                    continue  # Feedback, which is first fetched later in the first cycle.
                born = slot if packet.sender == flow.producer else held[flow]
                if flow.consumer not in packet.receivers:
                    held[flow] = born if reached else None
                    continue
                fates[flow].due += 1
                if reached and born is not None:
                    fates[flow].arrive(born, slot + 1)
    return fates
