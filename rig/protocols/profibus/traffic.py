"""The telegrams that a test sends: a user's log, or a seeded mix like that of a running segment."""

import random
from collections.abc import Iterator, Sequence
from itertools import cycle, islice

from rig.protocols.profibus.fdl import Kind, Telegram

_MASTER = 1
_FDL_STATUS = 0x49
_SEND_AND_REQUEST = (0x5D, 0x7D)
_DATA_LOW = 0x08
_SLAVE_DIAG = 60
_MASTER_SAP = 62
_MIX_LENGTH = 100


class Traffic:
    def __init__(self, seed: int, log: Sequence[Telegram] = ()) -> None:
        self._random = random.Random(seed)
        self._log = log
        self._endless = cycle(log) if log else self._running_segment()

    def take(self, count: int) -> list[Telegram]:
        """The next telegrams. A log starts again when it runs out."""
        return list(islice(self._endless, count))

    def all(self) -> list[Telegram]:
        """The whole log, once. Without a log, 100 telegrams of the mix."""
        return list(self._log) or self.take(_MIX_LENGTH)

    def make(self, kind: Kind = Kind.VARIABLE, size: int = 5) -> Telegram:
        """A random telegram of one kind, whatever the log holds. `size` is for a variable one."""
        da, sa = self._random.sample(range(126), 2)
        if kind is Kind.SHORT_ACK:
            return Telegram.short_ack()
        if kind is Kind.TOKEN:
            return Telegram.token(da, sa)
        if kind is Kind.NO_DATA:
            return Telegram(da, sa, _FDL_STATUS)
        data = self._random.randbytes(8 if kind is Kind.FIXED else size)
        return Telegram(da, sa, _DATA_LOW, data, kind=kind)

    def _running_segment(self) -> Iterator[Telegram]:
        chance, octets = self._random, self._random.randbytes
        slaves = chance.sample(range(3, 126), 4)
        for fc in cycle(_SEND_AND_REQUEST):
            transmitter, analyser, valve, diagnosed = slaves
            yield Telegram(transmitter, _MASTER, fc)
            yield Telegram(_MASTER, transmitter, _DATA_LOW, octets(5 * chance.randint(1, 4)))
            yield Telegram(analyser, _MASTER, fc)
            yield Telegram(_MASTER, analyser, _DATA_LOW, octets(8), kind=Kind.FIXED)
            yield Telegram(valve, _MASTER, fc, octets(5))
            yield Telegram.short_ack()
            yield Telegram(diagnosed, _MASTER, fc, dsap=_SLAVE_DIAG, ssap=_MASTER_SAP)
            diagnosis = octets(chance.choice([6, 14, 32]))
            yield Telegram(
                _MASTER, diagnosed, _DATA_LOW, diagnosis, dsap=_MASTER_SAP, ssap=_SLAVE_DIAG
            )
            yield Telegram(chance.randrange(2, 127), _MASTER, _FDL_STATUS)
            yield Telegram.token(_MASTER, _MASTER)
