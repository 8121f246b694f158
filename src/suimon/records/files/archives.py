"""Zip archives, in which publishers pack a record together with notes on it."""

import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing
from suimon.core.text import as_utf8
from suimon.records.files.body import Text
from suimon.records.files.lines import begins_with_date
from suimon.records.files.texts import Hints, read_text
from suimon.records.files.workbooks import has_record
from suimon.records.table import Table

_PARTS_OF_WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype", "content.xml"}
_NO_TABLES = (".html", ".htm", ".pdf", ".xml", ".png", ".jpg", ".md")
_BYTES_FOR_DATES = 20_000
_MOST_FILES = 30
"""In a larger archive the files are not all read, and the user must choose."""
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,  # a password, or an unknown method
)


def is_archive(raw: bytes) -> bool:
    """Whether a zip file holds files of the user's, and is no workbook."""
    return _PARTS_OF_WORKBOOKS.isdisjoint(zipfile.ZipFile(io.BytesIO(raw)).namelist())


def read_archive(raw: bytes, name: str, hints: Hints, member: str | None) -> Table:
    """The table in that `member` of an archive, or else in the only one that has a record."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    members = [path for path in archive.namelist() if _may_hold_a_table(path)]
    if member is not None:
        if member not in members:
            fault = unknown("file", member, members[:_MOST_FILES])
            raise InputError("{place}: {fault}", place=name, fault=fault)
        members = [member]
    if not members:
        raise InputError("{name} is a zip archive with no table in it.", name=name)
    if len(members) > _MOST_FILES:
        raise _several(name, members)

    # The notes in an archive are small, so the largest file's fault is the one that matters.
    members.sort(key=lambda path: -archive.getinfo(path).file_size)
    outcomes: dict[str, Table | InputError] = {}
    faulty_records = []
    for path in members:
        content = _unpacked(archive, path, name)
        outcomes[path] = _read_member(content, path, name, hints)
        if isinstance(outcomes[path], InputError) and _has_dated_rows(content):
            faulty_records.append(path)
    tables = {path: table for path, table in outcomes.items() if isinstance(table, Table)}
    records = [path for path, table in tables.items() if not table.form.users_own]
    if not records:
        records = [path for path, table in tables.items() if has_record(table, hints)]
        records += faulty_records  # or else a fault in one year would leave it out unnoticed
    if len(records) > 1:
        raise _several(name, records)
    outcome = outcomes[(records or members)[0]]
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _may_hold_a_table(path: str) -> bool:
    is_hidden = path.startswith("__MACOSX") or PurePosixPath(path).name.startswith(".")
    return not (is_hidden or path.endswith("/") or path.lower().endswith(_NO_TABLES))


def _has_dated_rows(raw: bytes) -> bool:
    lines = raw[:_BYTES_FOR_DATES].decode(errors="ignore").splitlines()
    return 2 * sum(map(begins_with_date, lines)) > len(lines)


def _unpacked(archive: zipfile.ZipFile, path: str, name: str) -> bytes:
    try:
        return archive.read(path)
    except _DAMAGE as error:
        raise InputError(
            "{name} cannot be unpacked ({cause}). Unpack it yourself, or download it again.",
            name=name,
            cause=error,
        ) from None


def _read_member(raw: bytes, path: str, name: str, hints: Hints) -> Table | InputError:
    """A member's table, or the reason why it has none."""
    place = f"{name}/{path}"
    try:
        text, encoding = as_utf8(raw, place)
        origin = Message("zip archive, {encoding}", encoding=encoding)
        table = read_text(Text(text), place, origin, hints)
    except InputError as error:
        return error
    table.form.sheet = path
    return table


def _several(name: str, members: list[str]) -> InputError:
    return InputError(
        "{name} holds several files ({members}). Choose one with {option}.",
        name=name,
        members=listing(members[:_MOST_FILES]),
        option=Option("sheet", members[0]),
    )
