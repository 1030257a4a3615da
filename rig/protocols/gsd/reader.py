"""Reads a GSD file as vendors write it. A mistake costs its statement, and leaves a warning."""

from functools import lru_cache
from pathlib import Path

from rig.errors import InputError
from rig.protocols.dp.identifiers import io_lengths
from rig.protocols.gsd.description import (
    BAUD_RATES,
    DiagnosisText,
    Gsd,
    Module,
    Parameter,
    ParameterBlock,
)
from rig.protocols.gsd.statements import MistakeError, Statement, numbers, statements
from rig.support.shipped import path_or_config
from rig.support.textfile import read_text

MAX_MEGABYTES = 5
MAX_USER_PARAMETERS = 237

_SIZES = {"8": 1, "16": 2, "32": 4}
_NUMBERS_THAT_MATTER = ("ident_", "max_", "maxtsdr_", "modular_", "station_", "user_prm_")


def read_gsd(given: str | Path) -> Gsd:
    path = path_or_config(given, "gsd", "GSD file")
    return parse_gsd(read_text(path, "GSD file", MAX_MEGABYTES), path)


@lru_cache(maxsize=4)  # Each test asks twice: for its model, and for its master.
def parse_gsd(text: str, path: Path) -> Gsd:
    if text.lstrip().startswith("<"):
        raise InputError(
            f"{path}: this is XML, probably the GSDML file of a PROFINET device. "
            "Ask the vendor for the PROFIBUS one, which ends in .gsd, .gse or .gsg."
        )
    reader = _Reader(Gsd(path))
    found = list(statements(text))
    start = next((at for at, s in enumerate(found) if s.keyword == "#profibus_dp"), None)
    for statement in found[(start or 0) :]:
        reader.take(statement)
    gsd = reader.finish()
    if gsd.numbers.get("ident_number") not in range(0x10000):
        lacks = "the line #Profibus_DP" if start is None else "an Ident_Number from 0 to 0xFFFF"
        raise InputError(f"{path}: this is no GSD file, for it lacks {lacks}. Check the path.")
    return gsd


class _Reader:
    def __init__(self, gsd: Gsd) -> None:
        self._gsd = gsd
        self._lines: dict[str, int] = {}
        self._text_lists: dict[int, dict[int, str]] = {}
        self._definitions: dict[int, Parameter] = {}
        self._texts: dict[int, str] = {}
        self._parameter = Parameter("")
        self._module: Module | None = None
        self._area: DiagnosisText | None = None
        self._block_type: int | None = None
        self._plain_parameters = b""
        self._references: list[tuple[Statement, ParameterBlock]] = []

    def take(self, statement: Statement) -> None:
        keyword = statement.keyword.removeprefix("x_").removeprefix("f_")
        try:
            if keyword.rstrip("0123456789") in ("unsigned", "signed", "bit", "bitarea"):
                self._data_type(statement)
            elif self._module and keyword.isdecimal() and not statement.rest:
                self._module.reference = self._module.reference or int(keyword[:9])
            else:
                getattr(self, f"_on_{keyword}", self._setting)(statement)
        except MistakeError as mistake:
            self._warn(statement, f"{mistake}, so this line is left out")

    def finish(self) -> Gsd:
        gsd = self._gsd
        for statement, block in self._references:  # A definition may come after its use.
            if parameter := self._definitions.get(statement.value):
                block.parameters.append((statement.subscript, parameter))
            else:
                self._warn(statement, f"there is no ExtUserPrmData {statement.value}")
        if not gsd.block.length:
            length = min(gsd.numbers.get("user_prm_data_len", 0), MAX_USER_PARAMETERS)
            gsd.block = ParameterBlock(length, [(0, self._plain_parameters[:MAX_USER_PARAMETERS])])
        for name, baud in BAUD_RATES.items():
            if gsd.is_slave and gsd.max_tsdr.get(baud, 0) is None:
                problem = f"{baud} bit/s is supported, but MaxTsdr_{name.upper()} is missing"
                gsd.warnings.append((self._lines[f"{name}_supp"], problem))
        gsd.warnings.sort()
        return gsd

    def _warn(self, statement: Statement, problem: str) -> None:
        self._gsd.warnings.append((statement.line, problem))

    @property
    def _block(self) -> ParameterBlock:
        return self._module.block if self._module else self._gsd.block

    def _setting(self, statement: Statement) -> None:
        """Vendors add keywords of their own, so one that we do not know is no mistake."""
        if self._module:
            return
        keyword = statement.keyword
        self._lines[keyword] = statement.line
        try:
            self._gsd.numbers[keyword] = statement.value
        except MistakeError:
            if keyword.startswith(_NUMBERS_THAT_MATTER) or keyword.endswith("_supp"):
                raise
            self._gsd.texts.setdefault(keyword, statement.text)

    def _on_module(self, statement: Statement) -> None:
        if self._module:
            self._warn(statement, f"the module before, '{self._module.name}', lacks its EndModule")
        self._module = Module(statement.text, b"")
        self._module.config = config = statement.octets
        try:
            io_lengths(config)
        except InputError as error:
            raise MistakeError(str(error).rstrip(".")) from None
        if not config:
            raise MistakeError("this module has no identifier")
        self._gsd.modules.append(self._module)

    def _on_endmodule(self, _: Statement) -> None:
        self._module = None

    def _on_preset(self, statement: Statement) -> None:
        if self._module:
            self._module.is_preset = bool(statement.value)

    def _on_slot(self, statement: Statement) -> None:
        self._gsd.slot_defaults += statement.values[:1]

    def _on_user_prm_data(self, statement: Statement) -> None:
        self._plain_parameters = statement.octets

    def _on_ext_module_prm_data_len(self, statement: Statement) -> None:
        self._block.declared_length = max(self._block.declared_length, _offset(statement.value))

    def _on_ext_user_prm_data_const(self, statement: Statement) -> None:
        self._block.constants.append((_offset(statement.subscript), statement.octets))

    def _on_ext_user_prm_data_ref(self, statement: Statement) -> None:
        _offset(statement.subscript)
        if statement.value >= 0:
            self._references.append((statement, self._block))

    def _on_prmtext(self, statement: Statement) -> None:
        self._texts = self._text_lists.setdefault(statement.value, {})

    def _on_text(self, statement: Statement) -> None:
        self._texts[statement.subscript] = statement.text

    def _on_extuserprmdata(self, statement: Statement) -> None:
        self._definitions[statement.value] = self._parameter = Parameter(statement.text)

    def _on_prm_text_ref(self, statement: Statement) -> None:
        self._parameter.texts = self._text_lists.setdefault(statement.value, {})

    def _data_type(self, statement: Statement) -> None:
        parameter, keyword = self._parameter, statement.keyword
        if keyword.startswith("bit"):
            bits = numbers(statement.index_text)
            if not bits or not bits[0] <= bits[-1] <= 7:
                raise MistakeError("the bits of a parameter are 0 to 7, the lower first")
            parameter.first_bit, parameter.bits = bits[0], bits[-1] - bits[0] + 1
        elif size := _SIZES.get(keyword.rpartition("signed")[2]):
            parameter.size, parameter.bits = size, 8 * size
            parameter.is_signed = keyword.startswith("signed")
        if not (values := numbers(statement.rest, signed=parameter.is_signed)):
            raise MistakeError(f"'{parameter.name}' has no default")
        parameter.default, *allowed = values
        is_range = len(allowed) == 2 and "," not in statement.rest
        parameter.allowed = range(allowed[0], allowed[1] + 1) if is_range else allowed or values
        if parameter.default not in parameter.allowed:
            problem = f"the default of '{parameter.name}', {parameter.default}, is not among"
            self._warn(statement, f"{problem} its values, {parameter.choices}")

    def _on_unitdiagtype(self, statement: Statement) -> None:
        self._block_type = statement.value

    def _on_endunitdiagtype(self, _: Statement) -> None:
        self._block_type = None

    def _on_unit_diag_bit(self, statement: Statement) -> None:
        bit = _bit(statement.subscript)
        self._gsd.diagnosis_texts.append(
            DiagnosisText(bit, bit, 1, statement.text, self._block_type)
        )

    def _on_unit_diag_area(self, statement: Statement) -> None:
        self._area = None
        if not (bits := statement.values) or bits[0] > bits[-1]:
            raise MistakeError("an area is its first bit and its last")
        self._area = DiagnosisText(bits[0], _bit(bits[-1]), 0, "", self._block_type)

    def _on_value(self, statement: Statement) -> None:
        if self._area:
            entry = self._area._replace(value=statement.subscript, text=statement.text)
            self._gsd.diagnosis_texts.append(entry)

    def _on_channel_diag(self, statement: Statement) -> None:
        self._gsd.channel_texts.setdefault(statement.subscript, statement.text)


def _offset(offset: int) -> int:
    if not 0 <= offset <= MAX_USER_PARAMETERS:
        raise MistakeError(f"user parameters end at octet {MAX_USER_PARAMETERS}")
    return offset


def _bit(bit: int) -> int:
    if not 0 <= bit < 8 * 244:
        raise MistakeError(f"a diagnosis has no bit {bit}")
    return bit
