"""The Inter-Domain Protocol of Ferreira, Tovar and Alves: its frames and its open transactions.

An inter-domain frame (IDF) is a request with the function 0x0A that nobody acknowledges. Its data
are a transaction identifier (TI), the original frame's type (OFT), its function code (EFC), and
its data. An original without data travels in a 0xA2 frame, which zeros fill up.
"""

from dataclasses import dataclass
from typing import NamedTuple

from rig.errors import InputError
from rig.protocols.profibus.fdl import MAX_UNIT, Kind, Telegram
from rig.protocols.profibus.meaning import INTER_DOMAIN, REQUEST

_OVERHEAD = 3
_TYPES = {
    (Kind.NO_DATA, True): 1,
    (Kind.NO_DATA, False): 2,
    (Kind.SHORT_ACK, False): 3,
    (Kind.FIXED, True): 4,
    (Kind.FIXED, False): 5,
    (Kind.VARIABLE, True): 6,
    (Kind.VARIABLE, False): 7,
}
"""The OFT by kind, and by whether it is a request."""
_KINDS = {code: kind for (kind, _), code in _TYPES.items()}
_WITHOUT_DATA = (Kind.NO_DATA, Kind.SHORT_ACK)

MAX_DATA = MAX_UNIT - _OVERHEAD
"""Two fewer with SAPs."""


class Embedded(NamedTuple):
    identifier: int
    original: Telegram


def is_idf(telegram: Telegram) -> bool:
    return telegram.fc & 0xCF == REQUEST | INTER_DOMAIN


def fits(original: Telegram) -> bool:
    return original.kind is not Kind.VARIABLE or original.body[1] - 3 <= MAX_DATA


def embed(original: Telegram, identifier: int, request: Telegram | None = None) -> Telegram:
    """A short acknowledgement has no addresses, so it needs its `request`."""
    if original.kind is Kind.TOKEN or not fits(original):
        raise InputError(
            f"A bridge carries no token, and at most {MAX_DATA} octets of data, or two fewer with "
            f"SAPs. This telegram has {len(original.data)}."
        )
    head = bytes([identifier, _TYPES[original.kind, bool(original.fc & REQUEST)], original.fc])
    da, sa, fc = original.da, original.sa, REQUEST | INTER_DOMAIN
    if original.kind is Kind.SHORT_ACK:
        if request is None:
            raise InputError("A short acknowledgement takes its addresses from its request.")
        da, sa = request.sa, request.da
    if original.kind in _WITHOUT_DATA:
        return Telegram(da, sa, fc, head.ljust(8, b"\0"), kind=Kind.FIXED)
    return _addressed_as(original, fc, head + original.data, Kind.VARIABLE)


def extract(idf: Telegram) -> Embedded:
    if not is_idf(idf) or len(idf.data) < _OVERHEAD or idf.data[1] not in _KINDS:
        raise InputError(f"{idf!r} is no inter-domain frame.")
    identifier, kind, fc = idf.data[0], _KINDS[idf.data[1]], idf.data[2]
    if kind is Kind.SHORT_ACK:
        return Embedded(identifier, Telegram.short_ack())
    data = b"" if kind is Kind.NO_DATA else idf.data[_OVERHEAD:]
    return Embedded(identifier, _addressed_as(idf, fc, data, kind))


def _addressed_as(model: Telegram, fc: int, data: bytes, kind: Kind) -> Telegram:
    extensions = {name: getattr(model, name) for name in ("dsap", "ssap", "dseg", "sseg")}
    return Telegram(model.da, model.sa, fc, data, kind=kind, **extensions)


@dataclass
class Transaction:
    request: Telegram
    identifier: int
    expires_at: float
    response: Telegram | None = None


class OpenTransactions:
    """The LOT of the bridge master in the initiator's ring."""

    def __init__(self, timer: float) -> None:
        self._timer = timer
        self._open: dict[bytes, Transaction] = {}
        self._next_identifier = 0
        self.opened = self.completed = self.expired = 0

    def find(self, request: Telegram, now: float) -> Transaction | None:
        self._expire(now)
        return self._open.get(request.body)

    def open(self, request: Telegram, now: float) -> Transaction | None:
        """None while all identifiers are in use."""
        used = {transaction.identifier for transaction in self._open.values()}
        free = (n % 256 for n in range(self._next_identifier, self._next_identifier + 256))
        if (identifier := next((n for n in free if n not in used), None)) is None:
            return None
        self._next_identifier = identifier + 1
        self.opened += 1
        transaction = self._open[request.body] = Transaction(request, identifier, now + self._timer)
        return transaction

    def store(self, idf: Telegram, now: float) -> None:
        """Keep the response that `idf` carries, if its transaction is still open."""
        self._expire(now)
        identifier, response = extract(idf)
        for transaction in self._open.values():
            request = transaction.request
            if (transaction.identifier, request.sa, request.da) == (identifier, idf.da, idf.sa):
                transaction.response = response

    def close(self, transaction: Transaction) -> None:
        del self._open[transaction.request.body]
        self.completed += 1

    def _expire(self, now: float) -> None:
        for key in [key for key, entry in self._open.items() if entry.expires_at <= now]:
            del self._open[key]
            self.expired += 1
