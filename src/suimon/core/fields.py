"""The keys of a table in words, for help() and the manual: kind, unit, default and meaning."""

import datetime
import inspect
import json
import textwrap
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_PLAIN_KINDS = {
    str: "text",
    float: "number",
    int: "whole number",
    bool: "true or false",
    Path: "path",
    datetime.datetime: "date and time",
    datetime.date: "date",
}


@dataclass(frozen=True)
class Kind:
    """`Annotated[Any, Kind("corners in m")]` says what a key takes, where its type cannot.

    Any other marker with an attribute `kind` does the same.
    """

    kind: str


@dataclass(frozen=True)
class Key:
    """One key of a table. `default` is as a user would write it, and empty if there is none."""

    name: str
    kind: str
    required: bool
    default: str
    meaning: str
    tables: tuple[type[BaseModel], ...]
    """The classes of the tables that it holds."""


def keys_of(table: type[BaseModel]) -> list[Key]:
    """The keys of a table: its own, and then those that it shares with other tables."""
    own = inspect.get_annotations(table)
    fields = sorted(table.model_fields.items(), key=lambda pair: pair[0] not in own)
    return [
        Key(
            name=name,
            kind=_kind(field.annotation, field.metadata),
            required=field.is_required(),
            default=_default(field),
            meaning=field.description or "",
            tables=tuple(_tables(field.annotation)),
        )
        for name, field in fields
    ]


def _kind(annotation: Any, markers: Any = ()) -> str:
    for marker in reversed(markers):
        if hasattr(marker, "kind"):
            return str(marker.kind)
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin is Annotated:
        return _kind(parts[0], parts[1:])
    if origin is Literal:
        return " or ".join(json.dumps(part) for part in parts)
    if origin in (Union, types.UnionType):
        kinds = [_kind(part) for part in parts if part is not types.NoneType]
        return " or ".join(dict.fromkeys(kinds))
    if origin is list or (origin is tuple and parts[-1] is Ellipsis):
        return f"list of {_kind(parts[0])}"
    if origin is tuple:
        return f"[{', '.join(map(_kind, parts))}]"
    if origin is dict:
        return f"table of {_kind(parts[1])}"
    if annotation is Any:
        return "any value"
    return _PLAIN_KINDS.get(annotation) or str(getattr(annotation, "__name__", annotation))


def _tables(annotation: Any) -> list[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for part in get_args(annotation) for table in _tables(part)]


def unit_of(annotation: Any, markers: Any = ()) -> str:
    """The unit in which a key's numbers are held, or nothing."""
    for part in (*markers, *get_args(annotation)):
        unit = getattr(part, "unit", "") or unit_of(part)
        if isinstance(unit, str) and unit:
            return unit
    return ""


def with_unit(value: Any, unit: str) -> Any:
    """A held number, or a list of them, as a user would write it."""
    if isinstance(value, tuple | list):
        return [with_unit(each, unit) for each in value]
    if unit and isinstance(value, int | float):
        return f"{float(value)!r}".removesuffix(".0") + f" {unit}"
    return value


def _default(field: FieldInfo) -> str:
    default = field.default
    if not isinstance(default, str | int | float | tuple) or default in ((), ""):
        return ""
    written = with_unit(default, unit_of(field.annotation, field.metadata))
    return json.dumps(written, ensure_ascii=False, default=str)


def documented(table: type[BaseModel], docstring: str) -> str:
    """A class's docstring with a section on its keys, which comes before any other section."""
    lines = ["Parameters", "----------"]
    for key in keys_of(table):
        kind = key.kind
        if key.default:
            kind += f", default {key.default}"
        elif not key.required:
            kind += ", optional"
        lines.append(f"{key.name} : {kind}")
        lines += textwrap.wrap(key.meaning, 92, initial_indent="    ", subsequent_indent="    ")
    return with_section(docstring, "\n".join(lines))


def with_section(docstring: str, section: str) -> str:
    paragraphs = inspect.cleandoc(docstring).split("\n\n")
    headed = [number for number, text in enumerate(paragraphs) if "\n---" in text]
    paragraphs.insert(headed[0] if headed else len(paragraphs), section)
    return "\n\n".join(paragraphs).strip()
