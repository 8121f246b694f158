"""A table of a case, as a frozen and validated object.

A section holds each quantity as a number in its key's unit, for the kernels. It also remembers what
was written, so that it can be changed, saved and read again without loss.
"""

import inspect
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import core_schema

from suimon.core.errors import InputError, unknown
from suimon.core.faults import faults_of
from suimon.core.fields import documented, keys_of, unit_of, with_unit
from suimon.core.messages import Message, as_keys, listing
from suimon.core.provenance import note_named
from suimon.core.spelling import on_disk
from suimon.core.units import as_written, convert

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_NUMBERS = (float, int, float | None, int | None)
_RESOLVED: ContextVar[list[tuple[Any, Any]] | None] = ContextVar("resolved", default=None)
"""While a table is validated: each relative path or fit in it, with what it stands for."""


class _SectionType(ModelMetaclass):
    """Makes a section's class behave for a reader of help(), and fail with an InputError."""

    def __call__(cls, *positional: Any, **keys: Any) -> Any:
        if positional:
            raise InputError(
                "{name} takes its values by name. Its keys are: {keys}.",
                name=cls.__name__,
                keys=listing(cls.model_fields),  # type: ignore[attr-defined]
            )
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            raise InputError(faults_of(error, cls.__name__)) from None

    @property
    def __signature__(cls) -> inspect.Signature:
        """The keys alone. Their kinds, units and defaults are in the docstring."""
        table: Any = cls
        keys = []
        for key in keys_of(table):
            field = table.model_fields[key.name]
            default = inspect.Parameter.empty if key.required else _shown_default(field)
            keys.append(
                inspect.Parameter(key.name, inspect.Parameter.KEYWORD_ONLY, default=default)
            )
        return inspect.Signature(keys)

    @__signature__.setter
    def __signature__(cls, pydantics: Any) -> None:
        """pydantic's own shows the validators of each key, and is not kept."""

    def __dir__(cls) -> list[str]:
        """help() leaves out pydantic's own machinery."""
        hidden = set(dir(BaseModel))
        return [name for name in super().__dir__() if name not in hidden and name[0] != "_"]


def _shown_default(field: Any) -> Any:
    unit = unit_of(field.annotation, field.metadata)
    return with_unit(field.default, unit) if unit and field.default != () else field.default


class Section(BaseModel, metaclass=_SectionType):
    """A table of a case. It cannot be changed, and a key that it does not know is refused."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)
    _written: dict[str, Any] = PrivateAttr(default_factory=dict)

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        super().__pydantic_init_subclass__(**keywords)
        if cls.model_fields:
            cls.__doc__ = documented(cls, cls.__doc__ or "")

    @model_validator(mode="wrap")
    @classmethod
    def _remember(cls, table: Any, validated: Any) -> Any:
        if not isinstance(table, Mapping):
            return validated(table)
        for key in table:
            if key not in cls.model_fields:
                raise InputError(unknown("key", key, cls.model_fields))
        given = {key: as_written(value) for key, value in table.items() if value is not None}
        for key, value in given.items():
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and annotation in _NUMBERS:
                raise InputError("{key} must be a number, and not true or false.", key=key)
            if isinstance(value, Section) and get_origin(annotation) is tuple:
                given[key] = [value]  # one table, where there may be several
        with _resolving() as resolved:
            section = validated(given)
        for key, value in given.items():
            if key != "name":  # which may happen to be that of a file
                # One result may stand for a model under one key, and for a state under another.
                held = getattr(section, key)
                own = [pair for pair in resolved if pair[1] is held]
                given[key] = _substituted(value, own + resolved)
        section._written = given
        return section

    def to_tables(self) -> dict[str, Any]:
        """The keys that were given, as dictionaries and lists, with quantities as written.

        Returns
        -------
        dict
            A copy, which may be changed. Its paths are absolute.
        """
        tables = {}
        for key, written in self._written.items():
            held = getattr(self, key)
            tables[key] = as_tables(held if _is_tables(held) else written)
        return tables

    def replace(self, **keys: Any) -> Self:
        """A copy with other values for some keys, which is validated again.

        Parameters
        ----------
        **keys
            The new values, written as for a new object. None removes a key.
        """
        return type(self)(**(self.to_tables() | keys))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """pydantic's copy, which takes numbers in their keys' units and does not validate them."""
        copied = super().model_copy(update=update, deep=deep)
        copied._written = dict(self._written)
        for key, value in (update or {}).items():
            field = type(self).model_fields[key]
            copied._written[key] = with_unit(value, unit_of(field.annotation, field.metadata))
            if value is None:
                del copied._written[key]
        return copied

    def __setattr__(self, name: str, value: Any) -> None:
        if name in type(self).model_fields:
            raise InputError(
                "A {table} cannot be changed. Make another, with replace({name}=...).",
                table=type(self).__name__,
                name=name,
            )
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        """Sections are equal where each key holds the same value, or was written alike."""
        if not isinstance(other, Section) or type(other) is not type(self):
            return NotImplemented
        for key in type(self).model_fields:
            if _same(getattr(self, key), getattr(other, key)):
                continue
            if key not in self._written or not _same(self._written[key], other._written.get(key)):
                return False
        return True

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        for key, written in self._written.items():
            held = getattr(self, key)
            yield key, held if _is_tables(held) else written

    def __str__(self) -> str:
        return repr(self)


def _same(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except ValueError:  # arrays and frames have no one truth
        return False


def _is_tables(held: Any) -> bool:
    """Whether a key holds a table, or a list of them."""
    if isinstance(held, tuple) and held:
        return all(isinstance(each, Section) for each in held)
    return isinstance(held, Section)


def as_tables(value: Any) -> Any:
    """A copy in dictionaries and lists. A DataFrame or a model that stands for a file is kept."""
    if isinstance(value, Section):
        return value.to_tables()
    if isinstance(value, Mapping):
        return {key: as_tables(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_tables(each) for each in value]
    return as_written(value)


@contextmanager
def _resolving() -> Iterator[list[tuple[Any, Any]]]:
    resolved: list[tuple[Any, Any]] = []
    token = _RESOLVED.set(resolved)
    try:
        yield resolved
    finally:
        _RESOLVED.reset(token)
    for given, meant in resolved:  # a value may be validated as a table of its own
        stands_for(given, meant)


def stands_for(given: Any, meant: Any) -> None:
    """In a validator: remember `meant` in place of what was given, such as a shape's corners."""
    resolved = _RESOLVED.get()
    if resolved is not None:
        resolved.append((given, meant))


def _substituted(value: Any, resolved: list[tuple[Any, Any]]) -> Any:
    if not resolved:
        return value
    path = Path(value) if isinstance(value, str | os.PathLike) else None
    for given, meant in resolved:
        if given is value or (isinstance(given, Path) and given == path):
            return meant
    if type(value) is dict:
        return {key: _substituted(each, resolved) for key, each in value.items()}
    if type(value) in (list, tuple):
        return [_substituted(each, resolved) for each in value]
    return value


def one_of(section: Section, *keys: str, optional: bool = False) -> str:
    """Which of several keys is given. Two are an error, and so is none unless it is `optional`."""
    given = [key for key in keys if key in section.model_fields_set]
    if len(given) > 1:
        raise InputError("Give only one of {keys}.", keys=listing(keys))
    if not given and not optional:
        raise InputError("Give one of {keys}.", keys=listing(keys))
    return given[0] if given else ""


@dataclass(frozen=True)
class Unit:
    """`Annotated[float, Unit("mm")]` is written as a quantity, and held in millimetres."""

    unit: str

    @property
    def kind(self) -> str:
        return "number" if self.unit in ("", "-") else f"quantity ({self.unit})"

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        name = Message("The value")
        return core_schema.no_info_before_validator_function(
            lambda text: convert(text, self.unit, name), handler(source)
        )


def beside_case(path: str | os.PathLike[str], folder: Path | None) -> Path:
    """In a validator: the file that a case names. `folder` is the validation's context."""
    whole = on_disk(Path(folder or "") / path)
    note_named(whole)
    stands_for(Path(path), whole.absolute())
    return whole


def _beside_case(path: Path, info: ValidationInfo) -> Path:
    return beside_case(path, info.context)


CasePath = Annotated[Path, AfterValidator(_beside_case)]
"""A path that is written relative to its case file."""


@dataclass(frozen=True)
class PathOr:
    """`Annotated[Path | Model, PathOr(Model, "model")]` takes a file, or the object in its place.

    With `attribute` it also takes whatever has such an object under that name, as a fit has its
    model. `CaseFile.save` writes the object beside the case: a DataFrame as CSV, and any other
    with its method `to_toml()`.
    """

    accepted: type
    attribute: str = ""

    @property
    def kind(self) -> str:
        return f"path or {self.accepted.__name__}"

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validated)

    def _validated(self, given: Any, info: Any) -> Any:
        if isinstance(given, str | os.PathLike):
            return beside_case(given, info.context)
        if isinstance(given, self.accepted):
            return given
        if isinstance(given, Mapping) and issubclass(self.accepted, Section):
            return self.accepted.model_validate(given, context=info.context)
        held = getattr(given, self.attribute, None)
        if not isinstance(held, self.accepted):
            raise InputError(
                "It must be a path, or in Python a {name}.", name=self.accepted.__name__
            )
        stands_for(given, held)
        return held


Schema = TypeVar("Schema", bound=Section)


def validate(
    schema: type[Schema], data: Mapping[str, Any], source: str, folder: Path | None = None
) -> Schema:
    """The data as the schema's object, or an error that names the file and each faulty key."""
    try:
        return schema.model_validate(data, context=folder)
    except ValidationError as error:
        raise InputError(as_keys(faults_of(error, source))) from None
