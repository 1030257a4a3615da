"""A DP master's services, free of I/O. The token is not their business.

Each service is a generator. It yields a request, and is sent the reply or None.
"""

from collections.abc import Generator, Iterable
from enum import StrEnum
from typing import TypeVar

from rig.errors import DeviceError, InputError
from rig.protocols.dp import services
from rig.protocols.dp.diagnosis import Diagnosis, Flag
from rig.protocols.dp.services import Control, Parameters, RecordError, Reply, Sap
from rig.protocols.profibus.fdl import Kind, Telegram, recurring
from rig.protocols.profibus.framing import hex_octets
from rig.protocols.profibus.meaning import BROADCAST, DATA_EXCHANGE, FCB, FCV, SERVICES

Outcome = TypeVar("Outcome")
Dialogue = Generator[Telegram, Telegram | None, Outcome]

_MOST_POLLS = 200
_EXPLANATIONS: dict[int, str] = {
    Reply.RS: "RS: that service is not open. The slave lacks it, is not in data exchange, "
    "or belongs to another master",
    Reply.RR: "RR: it has no room for the request, which may be too long",
    Reply.UE: "UE: its application has failed",
}
_REMEDIES = {
    Flag.PARAMETER_FAULT: "refuses the parameters. Check the GSD file and dp_slave.parameters",
    Flag.NOT_SUPPORTED: "lacks sync, freeze or something else that was asked of it",
    Flag.CONFIGURATION_FAULT: "refuses the configuration. Check dp_slave.modules and their order",
}


class SilentError(DeviceError):
    """No valid reply has come, retries included."""


class RefusedError(DeviceError):
    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code
        """The reply's function, such as 3 for RS, or the first code of a DP-V1 error."""


class Mode(StrEnum):
    STOP = "stop"
    CLEAR = "clear"
    OPERATE = "operate"


class Master:
    def __init__(self, address: int, retries: int = 1) -> None:
        self.address, self.mode, self._retries = address, Mode.OPERATE, retries
        self.has_news: set[int] = set()
        """The slaves whose last data has asked for their diagnosis to be read."""
        self.unanswered = 0
        self._frame_count: dict[int, int] = {}

    def request(
        self, slave: int, sap: int | None, data: bytes = b"", *, as_repeat: bool = False
    ) -> Dialogue[Telegram]:
        """With `as_repeat` it has the frame count bit of the request before."""
        last = self._frame_count.pop(slave, None)
        bits = FCB if last is None else FCV | (last if as_repeat else last ^ FCB)
        own_sap = None if sap is None else sap if sap == Sap.ACYCLIC else services.MASTER_SAP
        telegram = recurring(
            slave,
            self.address,
            services.SEND_AND_REQUEST | bits,
            bytes(data),
            dsap=sap,
            ssap=own_sap,
        )
        name = DATA_EXCHANGE if sap is None else SERVICES.get(sap, f"SAP {sap}")
        for _ in range(1 + self._retries):
            if (reply := (yield telegram)) is not None:
                break
            self.unanswered += 1
        else:
            raise SilentError(
                f"Slave {slave} does not answer {name}. Check its power, address and baud rate, "
                "the lines A and B, and the terminators."
            )
        self._frame_count[slave] = bits & FCB
        if reply.kind is not Kind.SHORT_ACK and (code := reply.fc & 0x0F) in _EXPLANATIONS:
            raise RefusedError(f"Slave {slave} answers {name} with {_EXPLANATIONS[code]}.", code)
        return reply

    def live_list(self, addresses: Iterable[int] = range(127)) -> Dialogue[dict[int, int]]:
        """The function code with which each station answers: 0 is a slave's."""
        found = {}
        for address in addresses:
            request = Telegram(address, self.address, services.FDL_STATUS)
            if address != self.address and (reply := (yield request)):
                found[address] = reply.fc
        return found

    def fetch(self, slave: int, sap: Sap) -> Dialogue[bytes]:
        """Get_Cfg, Rd_Inp or Rd_Outp."""
        return (yield from self.request(slave, sap)).data

    def diagnose(self, slave: int) -> Dialogue[Diagnosis]:
        self.has_news.discard(slave)
        return Diagnosis.read((yield from self.fetch(slave, Sap.SLAVE_DIAG)))

    def start_up(self, slave: int, parameters: Parameters, config: bytes) -> Dialogue[Diagnosis]:
        before = yield from self.diagnose(slave)
        if before.ident != parameters.ident:
            raise DeviceError(
                f"Slave {slave} has the ident {before.ident:#06x}, and the GSD file is for "
                f"{parameters.ident:#06x}. Check dp_slave.gsd and dp_slave.address."
            )
        if before.master not in (None, self.address):
            raise DeviceError(f"Slave {slave} belongs to master {before.master}. Disconnect that.")
        yield from self.request(slave, Sap.SET_PRM, parameters.packed())
        yield from self.request(slave, Sap.CHK_CFG, config)
        diagnosis = yield from self.settled_diagnosis(slave)
        if not diagnosis.is_ready:
            problems = (text for flag, text in _REMEDIES.items() if flag in diagnosis.flags)
            raise DeviceError(f"Slave {slave} {next(problems, 'does not become ready')}.")
        return diagnosis

    def settled_diagnosis(self, slave: int) -> Dialogue[Diagnosis]:
        """A slave may need a while to judge its parameters and its configuration."""
        for _ in range(_MOST_POLLS):
            diagnosis = yield from self.diagnose(slave)
            if diagnosis.is_settled:
                break
        return diagnosis

    def exchange(self, slave: int, outputs: bytes) -> Dialogue[bytes]:
        if self.mode is Mode.STOP:
            raise InputError("The master is in STOP, where it exchanges no data.")
        sent = bytes(len(outputs)) if self.mode is Mode.CLEAR else outputs
        reply = yield from self.request(slave, None, sent)
        if reply.fc & 0x0F == Reply.DH:
            self.has_news.add(slave)
        return reply.data

    def control(self, command: int, groups: int = 0, slave: int = BROADCAST) -> Dialogue[None]:
        payload = bytes([command | Control.CLEAR * (self.mode is not Mode.OPERATE), groups])
        sap = Sap.GLOBAL_CONTROL
        yield Telegram(
            slave, self.address, services.SEND, payload, dsap=sap, ssap=services.MASTER_SAP
        )

    def set_mode(self, mode: Mode) -> Dialogue[None]:
        self.mode = mode
        yield from self.control(0)

    def set_address(self, slave: int, new: int, ident: int) -> Dialogue[None]:
        if new not in range(126):
            raise InputError(f"A slave can be given the addresses 0 to 125, not {new}.")
        yield from self.request(slave, Sap.SET_SLAVE_ADD, bytes([new, *ident.to_bytes(2), 0]))

    def read(self, slave: int, slot: int, index: int, length: int) -> Dialogue[bytes]:
        return (yield from self._acyclic(slave, services.READ, slot, index, length, b""))

    def write(self, slave: int, slot: int, index: int, data: bytes) -> Dialogue[None]:
        yield from self._acyclic(slave, services.WRITE, slot, index, len(data), data)

    def _acyclic(
        self, slave: int, function: int, slot: int, index: int, length: int, data: bytes
    ) -> Dialogue[bytes]:
        if slot not in range(256) or index not in range(256) or length > services.MAX_RECORD:
            raise InputError("Slot and index are 0 to 255, and a record has up to 240 octets.")
        head = bytes([function, slot, index])
        answer = (yield from self.request(slave, Sap.ACYCLIC, head + bytes([length]) + data)).data
        for _ in range(_MOST_POLLS):
            answer = answer or (yield from self.request(slave, Sap.ACYCLIC)).data
        if len(answer) == 4 and answer[:2] == bytes([function | services.FAILED, 0x80]):
            code = answer[2]
            why = RecordError(code).name.lower() if code in set(RecordError) else f"code {code:#x}"
            what = f"slot {slot}, index {index}: {why.replace('_', ' ')}"
            raise RefusedError(f"Slave {slave} refuses {what}.", code)
        is_whole = len(answer) >= 4 and (function == services.WRITE or answer[3] == len(answer) - 4)
        if not answer.startswith(head) or not is_whole:
            raise DeviceError(
                f"Slave {slave} answers a DP-V1 request with '{hex_octets(answer[:12])}'."
            )
        return answer[4:]
