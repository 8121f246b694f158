"""Reading and writing the TOML files that describe cases, models and states."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import core_schema

from suimon.core.errors import InputError, unknown
from suimon.core.text import as_utf8, read_bytes
from suimon.core.units import convert

FORMAT = 1


class Section(BaseModel):
    """A table of a file. It cannot be changed, and a key that it does not know is refused."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise InputError(unknown("key", key, cls.model_fields))
        return table


@dataclass(frozen=True)
class Unit:
    """`Annotated[float, Unit("mm")]` is written as a quantity and held as a number of millimetres."""

    unit: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda text: convert(text, self.unit, "The value"), handler(source)
        )


Schema = TypeVar("Schema", bound=Section)


def load_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A file's tables, once its format is known to be one that this release reads."""
    text, _ = as_utf8(read_bytes(path), str(path))
    try:
        data = tomllib.loads(text.decode())
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Each line is key = value, with straight quotes around text and "
            'quantities, as in height = "1.5 mm".'
        ) from None
    if (version := data.pop("format", 1)) != FORMAT:
        raise InputError(f"{path} has format = {version!r}, and this release reads format {FORMAT}. Upgrade suimon.")
    return data


def validate(schema: type[Schema], data: Mapping[str, Any], source: str) -> Schema:
    """The data as the schema's object, or an error that names the file and each faulty key."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        faults = []
        for fault in error.errors()[:5]:
            key = ".".join(map(str, fault["loc"]))
            cause = "It is missing; add it." if fault["type"] == "missing" else fault["msg"]
            faults.append(f"{source}{key and ', '}{key}: {cause.removeprefix('Value error, ')}")
        raise InputError("\n".join(faults)) from None


def toml_text(data: Mapping[str, Any]) -> str:
    return tomli_w.dumps({"format": FORMAT, **data})
