"""One master's list of active stations (LAS), kept from the tokens that it sees."""


class RingList:
    def __init__(self, own: int, highest_address: int) -> None:
        self._own, self._highest = own, highest_address
        self._others: set[int] = set()
        self._last_round: set[int] | None = None
        self.is_ready = False
        """It has seen the token go round twice in the same way."""
        self.is_member = False

    @property
    def members(self) -> list[int]:
        return sorted(self._others | ({self._own} if self.is_member else set()))

    @property
    def next(self) -> int:
        return min(self._others, key=self._distance, default=self._own)

    @property
    def previous(self) -> int:
        return max(self._others, key=self._distance, default=self._own)

    def gap(self) -> list[int]:
        """The addresses up to the next master, at which a new one may be waiting."""
        span = self._distance(self.next) or 128
        addresses = ((self._own + step) % 128 for step in range(1, span))
        return [address for address in addresses if address <= self._highest]

    def witness(self, sender: int, receiver: int) -> bool:
        """Note a token, and say whether to take it. From a stranger it is taken the second time."""
        is_ours = receiver == self._own and self.is_ready and sender == self.previous
        span = (receiver - sender) % 128 or 128
        self._others = {other for other in self._others if not 0 < (other - sender) % 128 < span}
        self._others |= {sender, receiver} - {self._own}
        is_passed_over = 0 < (self._own - sender) % 128 < span
        self.is_member = is_ours or (self.is_member and not is_passed_over)
        if receiver <= sender and not self.is_ready:
            self.is_ready, self._last_round = self._others == self._last_round, set(self._others)
        return is_ours

    def found(self) -> None:
        """Begin a ring of one."""
        self._others.clear()
        self.is_ready = self.is_member = True

    def admit(self, address: int) -> None:
        self._others.add(address)

    def drop(self, address: int) -> None:
        self._others.discard(address)

    def _distance(self, address: int) -> int:
        return (address - self._own) % 128
