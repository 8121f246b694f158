"""A whole case: from a file, from tables or from objects, and back to a file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, Self, runtime_checkable

from pydantic import PrivateAttr

from suimon.core.arguments import checked, public_name
from suimon.core.errors import InputError
from suimon.core.files import Content, write_files
from suimon.core.messages import Message, as_keys
from suimon.core.overrides import Overrides, as_changes, set_value
from suimon.core.provenance import note_named
from suimon.core.section import Schema, Section, as_tables, validate
from suimon.core.spelling import on_disk
from suimon.core.toml import editable_text, load_toml, toml_text


class CaseFile(Section):
    """The tables of one case file."""

    _path: Path | None = PrivateAttr(default=None)

    @classmethod
    @checked
    def read(cls, path: str | os.PathLike[str], overrides: Overrides = ()) -> Self:
        """Read a case file.

        Parameters
        ----------
        path : str or Path
            A TOML file. The paths in it are relative to it.
        overrides : mapping or list of str, optional
            Values to change, as in ``{"run.duration": "10 d"}``.
        """
        return read_case(path, cls, overrides)

    @checked
    def with_values(self, values: Overrides) -> Self:
        """A copy with other values, at any depth, which is validated again.

        Parameters
        ----------
        values : mapping
            The new values by their paths, as in ``{"well.0.rate": "500 m3/d"}``. Lists count from
            0, and None removes a key.
        """
        return read_case(self, type(self), values)

    @checked
    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the case as a TOML file, which commands and `read` take.

        A DataFrame or a model in the case is written beside it, under a name that begins with the
        case's own.

        Parameters
        ----------
        path : str or Path
            The file to write. One that exists is replaced.

        Returns
        -------
        Path
            That file.
        """
        target = Path(path)
        tables = self.to_tables()
        start = tables.pop("folder", target.parent)  # a batch remembers where its paths start
        to_target = Path(_relative(target, start)).parent
        tables, beside = _set_apart(_relative(tables, start), target.stem, to_target)
        if to_target != Path():
            tables = {"folder": _relative(start, target.parent), **tables}
        write_files(target.parent, beside | {target.name: editable_text(tables)})
        return target


@runtime_checkable
class HasCase(Protocol):
    """A result that yields a case, as a fit yields the fitted one."""

    def to_case(self) -> Any: ...


CaseSource = str | os.PathLike[str] | Mapping[str, Any] | CaseFile | HasCase
"""A case file, its tables, the object, or the fit that made it."""


def _unwrapped(source: CaseSource) -> Any:
    if isinstance(source, str) and "\n" in source:
        raise InputError(
            "This is the text of a case, and not its path. Save it as a file, or pass the fit "
            "itself."
        )
    if isinstance(source, str | os.PathLike | Mapping | Section):
        return source
    case = source.to_case() if isinstance(source, HasCase) else None
    if not isinstance(case, CaseFile):
        raise InputError(
            "A {name} is no case. Give a Case, the path of a case file, or its tables.",
            name=type(source).__name__,
        )
    return case


def case_path(source: CaseSource) -> Path | None:
    """The file from which a case comes, if it has one."""
    source = _unwrapped(source)
    if isinstance(source, str | os.PathLike):
        return Path(source)
    return getattr(source, "_path", None)


def case_tables(source: CaseSource, overrides: Overrides = ()) -> tuple[dict[str, Any], Path]:
    """A case's tables after the overrides, and the folder from which its paths start.

    That folder is the file's own, or else the one that its key `folder` names.
    """
    source = _unwrapped(source)
    if isinstance(source, str | os.PathLike):
        tables = load_toml(source)
        folder = Path(source).absolute().parent
    else:
        tables = as_tables(source)
        folder = Path.cwd()
    for path, value in as_changes(overrides).items():
        set_value(tables, path, as_tables(value))
    return tables, on_disk(folder / str(tables.pop("folder", "")))


def read_case(source: CaseSource, schema: type[Schema], overrides: Overrides = ()) -> Schema:
    """A case as the schema's object, after the overrides.

    An object is validated again, so that the job reads, and records, the files that it names.
    """
    source = _unwrapped(source)
    if isinstance(source, Section) and not isinstance(source, schema):
        raise InputError(
            "This job takes a {wanted}, and was given a {given}.",
            wanted=public_name(schema),
            given=public_name(type(source)),
        )
    tables, folder = case_tables(source, overrides)
    case = validate(schema, tables, _subject(source), folder)
    path = case_path(source)
    if path and isinstance(case, CaseFile):
        note_named(path)
        case._path = path.absolute()
    return case


def case_name(source: CaseSource) -> str:
    """What a title calls the case."""
    path = case_path(source)
    return path.name if path else Message("the case")


def _subject(source: CaseSource) -> str:
    """What an error calls the case."""
    return str(source) if isinstance(source, str | os.PathLike) else Message("The case")


@contextmanager
def blaming(source: CaseSource) -> Iterator[None]:
    """Put the case's name before an error that is found after reading it."""
    try:
        yield
    except InputError as error:
        # In an object, the keys are written as arguments.
        fault = error.message if isinstance(source, Section) else as_keys(error.message)
        raise InputError("{place}: {fault}", place=_subject(source), fault=fault) from None


def case_text(tables: Mapping[str, Any], folder: Path, saved_in: Path | None = None) -> str:
    """A case whose paths start from `folder`. Saved below that folder, it moves with it."""
    start = folder.resolve()
    if saved_in and saved_in.resolve().is_relative_to(start):
        start = Path(os.path.relpath(start, saved_in.resolve()))
    return toml_text({"folder": start.as_posix(), **tables})


def case_files(
    name: str, tables: Mapping[str, Any], folder: Path, saved_in: Path | None
) -> dict[str, Content]:
    """For a result's `files_in`: the case of that name, and the objects in it as files.

    With no `saved_in`, those files are taken to go into the current folder.
    """
    tables, beside = _set_apart(tables, Path(name).stem, Path(saved_in or "").absolute())
    return beside | {name: case_text(tables, folder, saved_in)}


def _relative(value: Any, folder: Path) -> Any:
    """Tables whose absolute paths start from that folder, so that both can move together."""
    if isinstance(value, dict):
        return {key: _relative(each, folder) for key, each in value.items()}
    if isinstance(value, list):
        return [_relative(each, folder) for each in value]
    if not isinstance(value, Path):
        return value
    try:
        return Path(
            os.path.relpath(value.parent.resolve(), folder.resolve()), value.name
        ).as_posix()
    except ValueError:  # on another drive
        return value.as_posix()


def frame_as_csv(frame: Any) -> str:
    """The file that a DataFrame in a case stands for. An index that only counts is left out."""
    has_index = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    label = (frame.index.name or "time") if has_index else None
    return str(frame.to_csv(index=has_index, index_label=label))


def _set_apart(
    tables: Mapping[str, Any], stem: str, folder: Path = Path()
) -> tuple[dict[str, Any], dict[str, Content]]:
    """Tables with a file's name in place of each DataFrame or model, and those files."""
    files: dict[str, Content] = {}

    def named(value: Any, name: str) -> Any:
        if isinstance(value, Mapping):
            return {key: named(each, f"{name}.{key}") for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [named(each, f"{name}.{number}") for number, each in enumerate(value)]
        if hasattr(value, "to_csv"):
            name += ".csv"
            files[name] = frame_as_csv(value)
        elif hasattr(value, "to_toml"):
            name += ".toml"
            files[name] = value.to_toml()
        else:
            return value
        return (folder / name).as_posix()

    return named(tables, stem), files
