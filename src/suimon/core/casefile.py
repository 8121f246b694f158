"""Reading and writing the TOML files that describe cases, models and states."""

import copy
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import core_schema

from suimon.core.errors import InputError, unknown
from suimon.core.provenance import note_named
from suimon.core.spelling import on_disk, readable
from suimon.core.text import as_utf8, read_bytes
from suimon.core.units import convert

CaseSource = str | os.PathLike[str] | Mapping[str, Any]
"""A case file, or its tables."""

FORMAT = 1
_CAUSES = {
    "missing": "It is missing; add it.",
    "tuple_type": "It must be a list. Put the values in [ ], or write the table's name in [[ ]].",
}
# Word processors and Japanese input put these between words. Inside quotes and comments they stay.
_ODD_SPACES = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)|[\xa0\u3000]""")
_STRINGS = re.compile(r'''(?s:""".*?""")|"(?P<double>(?:\\"(?=.*")|\\\\|[^"\n])*)"|'[^'\n]*'|#.*''')
_PATH = re.compile(r"^([A-Za-z]:|\.\.?)\\|\\[^\\]*\.[A-Za-z]\w{1,6}$")
_READING_FLAG = re.compile(
    r"(pass )?--(column|unit|missing|date-format|decimal|stamp|sheet|absent|latitude|evaporation|gaps|area)\b"
    r"""(?: ('[^']*'|"[^"]*"|(?!says\b)[^\s,;]*[^\s,;.)]))?"""
)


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


def one_of(section: Section, *keys: str, optional: bool = False) -> str:
    """Which of several keys is given. It is an error to give two, or none unless that is `optional`."""
    given = [key for key in keys if key in section.model_fields_set]
    if len(given) > 1 or not (given or optional):
        raise InputError(f"Give {'only ' * bool(given)}one of {', '.join(keys)}.")
    return given[0] if given else ""


@dataclass(frozen=True)
class Unit:
    """`Annotated[float, Unit("mm")]` is written as a quantity and held as a number of millimetres."""

    unit: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda text: convert(text, self.unit, "The value"), handler(source)
        )


def _beside_case(path: Path, info: ValidationInfo) -> Path:
    note_named(whole := on_disk(Path(info.context or "") / path))
    return whole


CasePath = Annotated[Path, AfterValidator(_beside_case)]
"""A path that is written relative to its case file."""

Schema = TypeVar("Schema", bound=Section)


def load_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A file's tables, once its format is known to be one that this release reads."""
    text, _ = as_utf8(read_bytes(path), str(path))
    try:
        data = tomllib.loads(_ODD_SPACES.sub(lambda found: found[1] or " ", text.decode()))
    except tomllib.TOMLDecodeError as error:
        _refuse_backslashes(text.decode(), path)
        raise InputError(
            f"{path} is not valid TOML: {error}. Each line is key = value, with straight quotes around text and "
            'quantities, as in height = "1.5 mm".'
        ) from None
    _refuse_backslashes(
        text.decode(), path
    )  # \n in "data\new.csv" is valid TOML, and not what was meant
    if (version := data.pop("format", 1)) != FORMAT:
        raise InputError(
            f"{path} has format = {version!r}, and this release reads format {FORMAT}. Upgrade suimon."
        )
    return data


def _refuse_backslashes(text: str, path: str | os.PathLike[str]) -> None:
    """Refuse a Windows path in double quotes, where TOML takes each backslash as the start of a code."""
    for found in _STRINGS.finditer(text) if "\\" in text else ():
        written = found["double"] or ""
        bare = re.sub(r'\\(\\|"(?!$)|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})', "", written)
        if "\\" in bare and (_PATH.search(written) or re.search(r"\\(?![btnfr])", bare)):
            line = text.count("\n", 0, found.start()) + 1
            mended = re.sub(r"\\", "/", written)
            raise InputError(
                f'{path}, line {line}: "{written}" has backslashes, which between double quotes are codes in TOML. '
                f"Write the path with forward slashes, \"{mended}\", or in single quotes, '{written}'."
            )


def validate(
    schema: type[Schema], data: Mapping[str, Any], source: str, folder: Path | None = None
) -> Schema:
    """The data as the schema's object, or an error that names the file and each faulty key."""
    try:
        return schema.model_validate(data, context=folder)
    except ValidationError as error:
        faults = []
        for fault in error.errors()[:5]:
            key = ".".join(map(str, fault["loc"]))
            if fault["type"] == "too_short" and len(error.errors()) > 1:
                continue  # its entries are there, but faulty
            cause = _CAUSES.get(fault["type"], fault["msg"])
            faults.append(
                f"{source}{key and ', '}{key}: {_as_keys(cause.removeprefix('Value error, '))}"
            )
        raise InputError("\n".join(faults)) from None


def case_tables(source: CaseSource, overrides: Sequence[str] = ()) -> tuple[dict[str, Any], Path]:
    """A case's tables after the overrides, and the folder from which its paths start: its own, or its key `folder`."""
    if isinstance(source, Mapping):
        data, folder = copy.deepcopy(dict(source)), Path.cwd()
    else:
        data, folder = load_toml(source), Path(source).absolute().parent
    for override in overrides:
        _override(data, override)
    return data, on_disk(folder / str(data.pop("folder", "")))


def read_case(source: CaseSource, schema: type[Schema], overrides: Sequence[str] = ()) -> Schema:
    """A case file, or its tables, after overrides such as "layer.0.anisotropy=1"."""
    data, folder = case_tables(source, overrides)
    return validate(
        schema, data, "The case" if isinstance(source, Mapping) else str(source), folder
    )


def case_name(source: CaseSource) -> str:
    return "the case" if isinstance(source, Mapping) else Path(source).name


@contextmanager
def blaming(source: CaseSource) -> Iterator[None]:
    """Put the case's name before an error that is found after reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{'The case' if isinstance(source, Mapping) else source}: {_as_keys(str(error))}"
        ) from None


def _as_keys(message: str) -> str:
    """A reader's remedies name flags. In a case file, the same is said by keys."""

    def key(found: re.Match[str]) -> str:
        verb, name, value = (
            "set " * bool(found[1]),
            found[2].replace("-", "_"),
            (found[3] or "").strip("'\""),
        )
        if name in ("column", "unit"):
            variable, _, value = value.partition("=")
            return f"{verb}{name}s" + f' = {{ {variable} = "{value}" }}' * bool(value)
        return (
            verb
            + name
            + (f' = ["{value}"]' if name == "missing" else f' = "{value}"') * bool(value)
        )

    return _READING_FLAG.sub(key, message)


def _override(data: dict[str, Any], override: str) -> None:
    path, _, text = (part.strip() for part in override.partition("="))
    if not path or not text:
        raise InputError(
            f"--set {override} is not understood. Write --set KEY=VALUE, as in layer.0.anisotropy=1."
        )
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text  # the shell has taken the quotes off a quantity or a name
    if re.fullmatch(r'"[^"]*"', text) and "\\\\" not in text and _PATH.search(text[1:-1]):
        value = text[1:-1]  # a Windows path, whose backslashes are no codes
    keys = path.split(".")
    node: Any = data
    for depth, key in enumerate(keys):
        parent, last = ".".join(keys[:depth]), depth == len(keys) - 1
        if isinstance(node, list):
            if not key.isdecimal() or int(key) >= len(node):
                raise InputError(
                    f"--set {path}: {parent} has {len(node)} entries. Choose one by number, from 0."
                )
        elif not isinstance(node, dict):
            raise InputError(
                f"--set {path}: {parent} is a single value. Write --set {parent}=VALUE."
            )
        elif not last:
            node.setdefault(key, {})
        place = int(key) if isinstance(node, list) else key
        if last:
            node[place] = value
        else:
            node = node[place]


def toml_text(data: Mapping[str, Any]) -> str:
    return tomli_w.dumps(_written({"format": FORMAT, **data}))


def _written(value: Any) -> Any:
    """Tables that were given in Python may hold paths and NumPy's numbers.

    A name in cp932 is decoded before TOML escapes it, since half of a letter may be the byte of a backslash.
    """
    if isinstance(value, Mapping):
        return {readable(key): _written(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_written(each) for each in value]
    if isinstance(value, str | os.PathLike):
        return readable(str(os.fspath(value)))
    return getattr(value, "tolist", lambda: value)()


def case_text(tables: Mapping[str, Any], folder: Path, saved_in: Path | None = None) -> str:
    """A case whose paths start from `folder`. Saved below that folder, it moves with it."""
    start = folder.resolve()
    if saved_in and saved_in.resolve().is_relative_to(start):
        start = Path(os.path.relpath(start, saved_in.resolve()))
    return toml_text({"folder": start.as_posix(), **tables})
