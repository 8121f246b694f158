"""Opening a file as a table, whether it is text, packed or a workbook. Its content decides, not its name."""

import csv
import datetime as dt
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Collection
from contextlib import ExitStack

from suimon.core.errors import InputError, unknown
from suimon.core.text import LARGEST_FILE, as_utf8, read_bytes
from suimon.records.agencies import read_agency
from suimon.records.body import Text, spooled
from suimon.records.table import Table, parse_table
from suimon.records.variables import VARIABLES, plain

MOST_CELLS = 50_000_000
_SPOOLED = 2**26  # bytes
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # their first bytes


def load_table(
    path: str | os.PathLike[str], wanted: Collection[str] = (), sheet: str | None = None
) -> Table:
    """`wanted` are headers that the user has named, which help to find the header row."""
    name, raw = str(path), read_bytes(path)
    packing = "gzip, " * raw.startswith(b"\x1f\x8b")
    with ExitStack() as cleanup:
        if (_unpacked_size(raw, name) if packing else len(raw)) > _SPOOLED and (
            found := spooled(
                gzip.GzipFile(fileobj=io.BytesIO(raw)) if packing else io.BytesIO(raw), cleanup
            )
        ):
            del raw
            return _from_text(found[0], name, packing + found[1], wanted)
    raw = gzip.decompress(raw) if packing else raw
    if raw.startswith(_WORKBOOKS):
        return _from_workbook(raw, name, wanted, sheet)
    raw, encoding = as_utf8(raw, name)
    return _from_text(Text(raw), name, packing + encoding, wanted)


def is_workbook(part: object) -> bool:
    """Whether a part of a record is the path of a workbook."""
    return isinstance(part, str | os.PathLike) and read_bytes(part).startswith(_WORKBOOKS)


def _from_text(text: Text, name: str, origin: str, wanted: Collection[str]) -> Table:
    if table := read_agency(text, name, origin):
        table.users_own = False
        return table
    return parse_table(text, name, origin, wanted)


def _check_unpacked(size: int, name: str) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{name} unpacks to more than the limit of {LARGEST_FILE >> 20} MB. Split it by period."
        )


def _unpacked_size(raw: bytes, name: str) -> int:
    """Measured before the text is kept, so that a file past the limit is refused in little memory."""
    try:
        size = 0
        with gzip.GzipFile(fileobj=io.BytesIO(raw)) as file:
            while block := file.read(2**22):
                _check_unpacked(size := size + len(block), name)
        return size
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{name} is a damaged or incomplete gzip file. Download or pack it again."
        ) from None


def _from_workbook(raw: bytes, name: str, wanted: Collection[str], sheet: str | None) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    tables, faults = {}, []
    try:
        if raw.startswith(b"PK"):
            _check_unpacked(
                sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()), name
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{name}: {unknown('sheet', sheet, book.sheet_names)}")
        for title in book.sheet_names if sheet is None else [sheet]:
            page = book.get_sheet_by_name(title)
            if page.height * page.width > MOST_CELLS:
                raise InputError(
                    f"{name}, sheet {title} spans more than {MOST_CELLS:,} cells. Delete stray cells."
                )
            text = io.StringIO()
            rows = page.to_python(skip_empty_area=False) if page.height else []
            csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
            try:
                tables[title] = _from_text(Text(text.getvalue().encode()), name, "workbook", wanted)
            except InputError as fault:
                faults.append(fault)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} is not a readable workbook ({error}). Unpack it, or save it again as .xlsx."
        ) from None
    if not tables:
        raise faults[0]
    named = {plain(header).lower() for header in wanted}
    titles = [
        title
        for title, table in tables.items()
        if any(
            table.meaning(at) in VARIABLES or header.lower() in named
            for at, header in enumerate(table.headers)
        )
    ] or [next(iter(tables))]
    if len(titles) > 1:
        raise InputError(
            f"{name} has records on the sheets {', '.join(titles)}. Choose one with --sheet '{titles[0]}'."
        )
    table = tables[titles[0]]
    table.row_word, table.layout = (
        "row",
        f"{table.layout.split(', separated')[0]}, sheet {titles[0]}",
    )
    return table


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(
        cell, dt.datetime
    ):  # a time is a rounded fraction of a day, and may fall just short
        return (cell + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, dt.date):
        return f"{cell} 00:00:00"
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return " ".join(str(cell).splitlines())
