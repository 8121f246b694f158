"""Excel and OpenDocument workbooks. Each sheet is turned into text, and read like a CSV file."""

import csv
import datetime
import io
from collections.abc import Mapping
from typing import TYPE_CHECKING

from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing, warning
from suimon.records.files.body import Text
from suimon.records.files.texts import Hints, read_text
from suimon.records.sheets.blocks import separator_of_sheet
from suimon.records.sheets.unfolding import stacked
from suimon.records.table import Table
from suimon.records.text import plain
from suimon.records.variables import VARIABLES

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MOST_CELLS = 50_000_000
_HALF_A_SECOND = datetime.timedelta(seconds=0.5)


def read_workbook(raw: bytes, name: str, hints: Hints, sheet: str | None) -> Table:
    """The table on that sheet, or else on the only one that has a known or a wanted header."""
    from python_calamine import CalamineError, CalamineWorkbook

    tables = {}
    faults = []
    doubts = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            fault = unknown("sheet", sheet, book.sheet_names)
            raise InputError("{place}: {fault}", place=name, fault=fault)
        titles = book.sheet_names if sheet is None else [sheet]
        for title in titles:
            text = _as_text(book.get_sheet_by_name(title), name)
            try:
                tables[title] = _read_sheet(text, name, title, hints)
            except InputError as error:  # a sheet of remarks is no fault if another has a table
                faults.append(error)
                if separator_of_sheet(text.head.split("\n")):  # but a year must not go unnoticed
                    unread = Message(
                        "The sheet {title} is not read: {cause}", title=title, cause=error
                    )
                    doubts.append(warning(unread))
    except CalamineError as error:
        raise unreadable_workbook(name, error) from None
    if not tables:
        raise faults[0]
    table = _chosen(tables, name, hints)
    if table.form.is_sheet:
        table.notes += doubts
    return table


def unreadable_workbook(name: str, cause: Exception) -> InputError:
    return InputError(
        "{name} is not a readable workbook ({cause}). Unpack it, or save it again as .xlsx.",
        name=name,
        cause=cause,
    )


def _read_sheet(text: Text, name: str, title: str, hints: Hints) -> Table:
    origin = Message("workbook, sheet {title}", title=title)
    table = read_text(text, name, origin, hints._replace(sheet_title=title))
    if table.form.users_own and not table.form.is_sheet:
        table.layout = origin  # the commas are ours, and not the workbook's
    table.form.sheet = title
    table.form.row_word = "row"
    return table


def _chosen(tables: Mapping[str, Table], name: str, hints: Hints) -> Table:
    """The one table with a record in it. If none has, an error about the first will follow."""
    titles = [title for title, table in tables.items() if has_record(table, hints)]
    if len(titles) > 1:
        joined = stacked({title: tables[title] for title in titles})
        if joined is not None:
            return joined
        raise InputError(
            "{name} has records on the sheets {titles}. Choose one with {option}.",
            name=name,
            titles=listing(titles),
            option=Option("sheet", titles[0]),
        )
    if titles:
        return tables[titles[0]]
    return next(iter(tables.values()))


def has_record(table: Table, hints: Hints) -> bool:
    """Whether a table has a known variable, or a header that is wanted."""
    named = {plain(header).lower() for header in hints.wanted}
    return table.form.is_sheet or any(
        table.meaning(column) in VARIABLES or header.lower() in named
        for column, header in enumerate(table.headers)
    )


def _as_text(sheet: "CalamineSheet", name: str) -> Text:
    if sheet.height * sheet.width > MOST_CELLS:
        raise InputError(
            "{name}, sheet {title} spans more than {limit:,} cells. Delete stray cells.",
            name=name,
            title=sheet.name,
            limit=MOST_CELLS,
        )
    text = io.StringIO()
    if sheet.height:
        writer = csv.writer(text, lineterminator="\n")
        for row in sheet.to_python(skip_empty_area=False):
            writer.writerow(map(_cell_text, row))
    return Text(text.getvalue().encode())


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        # A time is stored as a rounded fraction of a day, and may fall just short of its second.
        return (cell + _HALF_A_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, datetime.date):
        return f"{cell} 00:00:00"
    if isinstance(cell, datetime.time):
        since_midnight = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
        return _clock_text(since_midnight)
    if isinstance(cell, datetime.timedelta):
        return _clock_text(cell)
    return " ".join(str(cell).splitlines())


def _clock_text(time: datetime.timedelta) -> str:
    hours, minutes = divmod(round(time.total_seconds() / 60), 60)
    return f"{hours}:{minutes:02}"
