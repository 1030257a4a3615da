"""Named ways for a slave to be wrong. Each is something that the suite must catch."""

from enum import Enum


class Fault(Enum):
    CLAIMS_MASTER = "it answers a status request as a master"
    IGNORES_FCB = "it obeys a repeated request again"
    NO_FCS_CHECK = "it answers telegrams with a wrong checksum"
    TWO_ADDRESSES = "it also answers to the next address"
    ANY_SAP = "it acknowledges services that it lacks"
    SLOW_REPLY = "it replies later than its GSD file says"
    LOOKS_READY = "it does not ask for parameters when it has none"
    HIDES_MASTER = "its diagnosis never names its master"
    ANY_IDENT = "it takes parameters for any ident"
    ANY_PARAMETERS = "it takes more parameters than its GSD file allows"
    ANY_CONFIG = "it takes any configuration"
    EAGER = "it exchanges data before it is configured"
    SHORT_CONFIG = "Get_Cfg lacks its last octet"
    NO_LOCK = "a second master can take it over"
    STAYS_LOCKED = "it ignores an unlock"
    SHORT_INPUTS = "its inputs lack their last octet"
    DEAD_OUTPUTS = "its outputs stay at zero"
    ANY_LENGTH = "it takes outputs of any length"
    RARE_SILENCE = "it misses one request in 300"
    NO_WATCHDOG = "its watchdog never expires"
    HASTY_WATCHDOG = "its watchdog expires after a quarter of the time"
    UNSAFE_OUTPUTS = "its outputs stay on when the watchdog expires"
    NO_CLEAR = "it ignores CLEAR"
    HIDES_SYNC = "its diagnosis does not show sync"
    NO_SYNC = "its outputs do not wait for SYNC"
    NO_FREEZE = "its inputs move while they are frozen"
    BAD_DIAGNOSIS = "the bit that is always 1 is 0"
    NO_DPV1_ERRORS = "it reports success for a record that it lacks"
    BAD_STATUS = "its PA values have a status that is not defined"

    @property
    def description(self) -> str:
        return self.value


FAULTS = {fault.name.lower().replace("_", "-"): fault for fault in Fault}
