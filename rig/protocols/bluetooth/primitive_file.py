"""Reads the shipped table of primitives, and a user's corrections to it."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator
from pydantic import Field as Bounds

from rig.errors import suggestion
from rig.protocols.bluetooth.bcsp import Channel
from rig.protocols.bluetooth.primitives import Field, Form, Layout, PrimitiveTable
from rig.support.shipped import path_or_config
from rig.support.tomlfile import Table, TomlFile

FORMAT = 1
_WHAT = "table of primitives"
_CHANNELS = {"DM": Channel.DM, "RFC": Channel.RFCOMM, "SDC": Channel.SDP, "SDS": Channel.SDP}


def _fields(given: object) -> list[Field]:
    if not isinstance(given, str):
        raise ValueError('write the fields as one text, like "phandle remote:address".')
    fields = []
    for item in given.lower().split():
        name, _, form = item.partition(":")
        if form and form not in set(Form):
            raise ValueError(f"'{form}' is not a form of field. {suggestion(form, list(Form))}")
        fields.append(Field(name, Form(form or Form.WORD)))
    for name, form in fields:
        if name == "_" and form not in (Form.WORD, Form.LONG):
            raise ValueError("an unused field, _, is a word or a long.")
        if form is Form.POINTER and Field(name, Form.SIZE) not in fields:
            raise ValueError(f"{name}:pointer needs a field {name}:size.")
    return fields


class _Entry(Table):
    id: int | None = Bounds(default=None, ge=0, le=0xFFFF)
    fields: Annotated[list[Field] | None, BeforeValidator(_fields)] = None

    @model_validator(mode="before")
    @classmethod
    def _a_number_is_the_id(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"id": given}


class _File(Table):
    format: int = FORMAT
    primitives: dict[str, _Entry]


def load_primitives(corrections: str | Path | None = None) -> PrimitiveTable:
    layouts = dict(_shipped())
    if corrections:
        file, entries = _read(Path(corrections))
        for key, entry in entries.items():
            if (old := layouts.get(key.upper())) is None:
                hint = suggestion(key.upper(), layouts, list_all=False)
                raise file.error(["primitives", key], f"the rig uses no such primitive. {hint}")
            if problem := _misfit(old.fields, entry.fields or []):
                raise file.error(["primitives", key], problem)
            number = old.number if entry.id is None else entry.id
            fields = old.fields if entry.fields is None else entry.fields
            layouts[old.name] = Layout(old.name, old.channel, number, fields, old.fields)
        for key in entries:
            new = layouts[key.upper()]
            for other in layouts.values():
                if other is not new and (other.channel, other.number) == (new.channel, new.number):
                    problem = f"{other.name} has the id {new.number:#x} too. Give each its own."
                    raise file.error(["primitives", key], problem)
    return PrimitiveTable(list(layouts.values()))


def _misfit(old: Sequence[Field], new: Sequence[Field]) -> str | None:
    """A number may grow a word, but code that reads an address cannot take octets."""
    known = {field.name: field for field in old}
    for field in new:
        if field.name != "_" and field.name not in known:
            return f"it has no field '{field.name}'. {suggestion(field.name, [*known, '_'])}"
        if field.default != (was := known.get(field.name, field)).default:
            return f"keep {was.name} as it is: {was.form}."
    return None


@cache
def _shipped() -> dict[str, Layout]:
    _, entries = _read(path_or_config("classic", "bluestack", _WHAT))
    return {
        name: Layout(name, _CHANNELS[name.split("_")[0]], entry.id or 0, entry.fields or [], [])
        for name, entry in entries.items()
    }


def _read(path: Path) -> tuple[TomlFile, dict[str, _Entry]]:
    file = TomlFile.read(path, _WHAT)
    file.require_format(FORMAT)
    return file, file.validate(_File).primitives
