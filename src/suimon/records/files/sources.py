"""Opening a file as a table, whether it is text, gzip, a zip archive or a workbook.

The content of a file decides how it is read, and its name does not.
"""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path

from suimon.core.errors import InputError
from suimon.core.messages import Option, listing
from suimon.core.spelling import on_disk
from suimon.core.text import LARGEST_FILE, as_utf8, read_bytes
from suimon.records.files.archives import is_archive, read_archive
from suimon.records.files.body import Text, spooled
from suimon.records.files.foreign import check_not_foreign
from suimon.records.files.texts import Hints, read_text
from suimon.records.files.workbooks import read_workbook, unreadable_workbook
from suimon.records.table import Table

# The first bytes of each kind of file.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOKS = (_ZIP, _OLD_EXCEL)

_SPOOLED = 2**26
"""A text of more bytes than this is parsed from a temporary file."""
_BLOCK = 2**22  # bytes


def load_table(
    path: str | os.PathLike[str],
    wanted: Collection[str] = (),
    sheet: str | None = None,
    *,
    skip: int | None = None,
    is_alone: bool = True,
) -> Table:
    """The table in a file. `wanted`, `skip` and `is_alone` are those of `Hints`."""
    if skip is not None and skip < 0:
        raise InputError("{option} must not be below zero.", option=Option("skip", skip))
    hints = Hints(wanted, skip or 0, is_alone)
    name = str(path)
    raw = read_bytes(path)
    is_gzip = raw.startswith(_GZIP)
    size = _gzip_size(raw, name) if is_gzip else len(raw)
    if size > _SPOOLED:
        with ExitStack() as cleanup:
            in_file = spooled(_stream(raw), cleanup)
            if in_file:
                del raw  # it would double the memory that parsing takes
                text, encoding = in_file
                return read_text(text, name, _origin(encoding, is_gzip), hints)

    if is_gzip:
        raw = gzip.decompress(raw)
    if raw.startswith(_ZIP):
        _check_size(_zip_size(raw, name), name)
        if is_archive(raw):
            return read_archive(raw, name, hints, sheet)
    if raw.startswith(_WORKBOOKS):
        return read_workbook(raw, name, hints, sheet)
    check_not_foreign(raw, name)
    raw, encoding = as_utf8(raw, name)
    return read_text(Text(raw), name, _origin(encoding, is_gzip), hints)


def is_workbook(part: object) -> bool:
    """Whether a part of a record is the path of a workbook. Only its first bytes are read."""
    if not isinstance(part, str | os.PathLike):
        return False
    path = on_disk(Path(part))
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_ZIP)) in _WORKBOOKS


def _origin(encoding: str, is_gzip: bool) -> str:
    return listing(["gzip", encoding]) if is_gzip else encoding


def _stream(raw: bytes) -> io.BufferedIOBase:
    """The content of a file, unpacked as it is read."""
    if raw.startswith(_GZIP):
        return gzip.GzipFile(fileobj=io.BytesIO(raw))
    return io.BytesIO(raw)


def _gzip_size(raw: bytes, name: str) -> int:
    """The unpacked size. The text is not kept, so a huge one is refused in little memory."""
    size = 0
    try:
        with _stream(raw) as file:
            while block := file.read(_BLOCK):
                size += len(block)
                _check_size(size, name)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "{name} is a damaged or incomplete gzip file. Download or pack it again.", name=name
        ) from None
    return size


def _zip_size(raw: bytes, name: str) -> int:
    try:
        parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise unreadable_workbook(name, error) from None
    return sum(part.file_size for part in parts)


def _check_size(unpacked_size: int, name: str) -> None:
    if unpacked_size > LARGEST_FILE:
        raise InputError(
            "{name} unpacks to more than the limit of {megabytes} MB. Split it by period.",
            name=name,
            megabytes=LARGEST_FILE // 2**20,
        )
