"""Calendar sheets, such as a year's days by its months (年表), as tables with one row a time."""

import calendar
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing, warning
from suimon.records.files.body import Text
from suimon.records.files.lines import looks_like_a_date
from suimon.records.headers.meanings import understand
from suimon.records.headers.stations import STATION_HEADER
from suimon.records.patterns import phrase
from suimon.records.remarks.phrases import units_in_phrase, variables_in
from suimon.records.remarks.preamble import UNIT_KEY, VARIABLE_KEY
from suimon.records.sheets.blocks import (
    Block,
    blocks_of,
    date_in,
    does_not_line_up,
    is_time_label,
    separator_of_sheet,
)
from suimon.records.sheets.margins import check_totals, notes_on_columns
from suimon.records.sheets.times import Dated, dated
from suimon.records.table import Table, line_of
from suimon.records.text import plain
from suimon.records.timing.seconds import DAY_S, HOUR_S
from suimon.records.timing.yyyymmdd import date_of, days_since_1970
from suimon.records.values.marks import holds_a_measurement
from suimon.records.values.numbers import decimal_mark, is_number
from suimon.records.variables import VARIABLES

VALUE = "value"
"""The header of a sheet's values, where its own headers give them no name."""

_LINES_TO_TELL = 200
_LARGEST_SHEET = 2**24  # bytes
_MOST_CELLS = 3_000_000
_CARRIED = phrase(rf"{VARIABLE_KEY} | {UNIT_KEY}")
_PARTS = {
    "year": Message("years"),
    "month": Message("months"),
    "day": Message("days"),
    "hour": Message("hours"),
}


@dataclass
class _Cells:
    """The cells of a sheet that have a time, as they are gathered."""

    lines: list[int] = field(default_factory=list)
    times: list[tuple[int, int, int, int]] = field(default_factory=list)
    columns: dict[str, list[str | None]] = field(default_factory=dict)
    impossible: list[tuple[int, str]] = field(default_factory=list)


def read_sheet(
    text: Text, name: str, origin: str, wanted: Collection[str], title: str = ""
) -> Table | None:
    """The table of a calendar sheet, or None if the text is not one.

    `wanted` are the headers that the user has named, and `title` is that of a workbook's sheet.
    """
    first_lines = text.head.split("\n")[:_LINES_TO_TELL]
    separator = separator_of_sheet(first_lines)
    if separator is None:
        return None
    blocks = [block for block in blocks_of(first_lines, separator) if block.rows]
    if not blocks or _is_ordinary(blocks[0], wanted):
        return None
    content = text.read(_LARGEST_SHEET + 1)
    if len(content) > _LARGEST_SHEET:
        raise _too_large(name)
    lines = content.decode(errors="replace").split("\n")
    blocks = [block for block in blocks_of(lines, separator) if block.rows]
    if sum(len(block.rows) * len(block.headers) for block in blocks) > _MOST_CELLS:
        raise _too_large(name)

    cells = _Cells()
    notes: list[str] = []
    values_lines: set[int] = set()
    for block in blocks:
        times = dated(block, name, title, blocks[0])
        if times is None and block is blocks[0]:
            return None
        if times is None or block.axis.series.keys() != blocks[0].axis.series.keys():
            notes.append(warning(_left_out(name, block)))
            continue
        if block is blocks[0]:
            first_times = times
        _check_one_variable(name, blocks[0], block)
        rows = {line: _fitted(block, line, times, separator, name) for line in times.parts}
        notes += check_totals(name, block, rows)
        _gather(cells, block, times, rows)
        values_lines.update(block.rows)
        values_lines.add(block.line)
    if not cells.lines:
        return None

    layout = Message(
        "{origin}, a calendar sheet with its {part} across",
        origin=origin,
        part=_PARTS[blocks[0].axis.part],
    )
    table = _table(cells, name, layout)
    table.form.preamble = ["" if at in values_lines else line for at, line in enumerate(lines, 1)]
    table.form.preamble[blocks[0].line - 1] = " ".join(blocks[0].headers[: blocks[0].first])
    table.notes += _notes(table, cells, blocks[0], first_times) + list(dict.fromkeys(notes))
    return table


def _is_ordinary(block: Block, wanted: Collection[str]) -> bool:
    """Whether the rows are no calendar's, or the user or a known header picks one column."""
    labels = [cell for row in block.rows.values() for cell in row[: block.first]]
    has_clocks = any(":" in date_in(cell) and looks_like_a_date(cell) for cell in labels)
    if has_clocks or not any(map(is_time_label, labels)):
        return True
    named = {plain(header).lower() for header in wanted}
    if VALUE in named:
        return False
    across = block.axis.all_columns
    headers = [header for header in block.headers[block.first :] if header]
    if any(header.lower() in named for header in headers):
        return True
    others = [each for column, each in enumerate(block.headers) if column and column not in across]
    return block.axis.part != "month" and any(understand(each)[0] in VARIABLES for each in others)


def _too_large(name: str) -> InputError:
    return InputError("{name} is too large for a calendar sheet. Split it by period.", name=name)


def _left_out(name: str, block: Block) -> str:
    return Message(
        "{place}: this table is unlike the first, and is left out.", place=line_of(name, block.line)
    )


def _subject(title: Sequence[str]) -> tuple[set[str], set[str]]:
    """The variables and the units that a title names."""
    lines = [plain(line[:400]) for line in title if line]
    variables = {variable for line in lines for variable in variables_in(line)}
    units = {unit for line in lines for unit in units_in_phrase(re.sub("[:=]", " in ", line))}
    return variables, units


def _differ(title: Sequence[str], other: Sequence[str]) -> bool:
    """Whether two titles name different variables or different units."""
    pairs = zip(_subject(title), _subject(other), strict=True)
    return any(one and another and one.isdisjoint(another) for one, another in pairs)


def _check_one_variable(name: str, first: Block, block: Block) -> None:
    if block is not first and _differ(first.title[-20:], block.title[-20:]):
        raise InputError(
            "{place}: this table has another variable or unit than the first. Put each in a file "
            "of its own, and give both files.",
            place=line_of(name, block.line),
        )


def _exists(time: tuple[int, int, int, int]) -> bool:
    year, month, day, _ = time
    return 1 <= day <= 28 or 1 <= day <= calendar.monthrange(year, month)[1]


def _fitted(block: Block, line: int, times: Dated, separator: str, name: str) -> list[str]:
    """A row with a cell for each header. One that skips 30 February and the like gets blanks."""
    row = block.rows[line]
    end = max(block.axis.all_columns) + 1
    width = max(len(block.headers), end)
    skipped = sorted(
        columns[position]
        for columns in block.axis.series.values()
        for position, time in enumerate(times.parts[line])
        if not _exists(time)
    )
    is_closed_up = len(row) + len(skipped) in (width, end) and all(row[block.first :])
    if skipped and len(row) < width and is_closed_up:
        row = list(row)
        for column in skipped:
            row.insert(column, "")
    elif separator == " " and len(row) not in (width, end):
        raise does_not_line_up(name, line, block)
    beyond = row[width:]  # one word there is a remark
    if any(beyond) and (len(beyond) > 1 or is_number(beyond[0])):
        raise does_not_line_up(name, line, block)
    return row + [""] * (width - len(row))


def _gather(cells: _Cells, block: Block, times: Dated, rows: Mapping[int, list[str]]) -> None:
    """Add a block's cells. Blanks stay as empty texts, but for those of a month with no entry."""
    carried = {
        header: column
        for column, header in enumerate(block.headers[: block.first])
        if _CARRIED.fullmatch(header) or STATION_HEADER.search(header)
    }
    written_months = {
        time[:2]
        for line, row in rows.items()
        for time, column in zip(times.parts[line], block.axis.columns, strict=True)
        if row[column]
    }
    for line, row in rows.items():
        for position, time in enumerate(times.parts[line]):
            value = row[block.axis.columns[position]]
            if not _exists(time):
                if re.fullmatch(r"[\d.,]+", value) and holds_a_measurement(value):
                    cells.impossible.append((line, "{}-{:02}-{:02}".format(*time)))
                continue
            own = {name: row[columns[position]] for name, columns in block.axis.series.items()}
            own |= {header: row[column] for header, column in carried.items()}
            for header, cell in own.items():
                column = cells.columns.setdefault(header, [])
                column += [None] * (len(cells.lines) - len(column))
                column.append(cell if cell or time[:2] in written_months else None)
            cells.lines.append(line)
            cells.times.append(time)


def _table(cells: _Cells, name: str, layout: str) -> Table:
    years, months, days, hours = np.array(cells.times).T
    midnights_s = days_since_1970(date_of(years, months, days)) * DAY_S
    times = (midnights_s + hours * HOUR_S).astype("datetime64[s]")
    texts = [each + [None] * (len(times) - len(each)) for each in cells.columns.values()]
    frame = pd.DataFrame(dict(enumerate(texts, 1)), index=cells.lines, dtype=object)
    frame.insert(0, 0, times)
    headers = ["date", *(header or VALUE for header in cells.columns)]
    units = [understand(header)[1] for header in headers]
    table = Table(name, headers, units, frame.iloc[np.argsort(times, kind="stable")], layout)
    table.form.is_sheet = True
    table.form.decimal = decimal_mark(cell for cell in dict.fromkeys(texts[0]) if cell)
    if hours.max() == 24:
        table.clock.stamp = "end"
    return table


def _notes(table: Table, cells: _Cells, block: Block, times: Dated) -> list[str]:
    notes = notes_on_columns(table, block)
    if times.is_assumed:
        row = next(iter(times.parts.values()))
        doubt = Message(
            "{place}: the sheet's year spans New Year, and is taken to begin in {year}-{month:02}. "
            'If it does not, write both its years, as in "2020/21".',
            place=table.place(block.line),
            year=row[0][0],
            month=row[0][1],
        )
        notes.append(warning(doubt))
    if cells.impossible:
        line, date = cells.impossible[0]
        doubt = Message(
            "{place} has a value for {date}, which is no date. Such values are left out, "
            "{count:,} in all. Check the year, and that the cells are in their columns.",
            place=table.place(line),
            date=date,
            count=len(cells.impossible),
        )
        notes.append(warning(doubt))
    return notes


def stacked(tables: Mapping[str, Table]) -> Table | None:
    """The calendar sheets of a workbook as one table, if they continue one another in time."""
    first_title, first = next(iter(tables.items()))
    for title, table in tables.items():
        differs = _differ([first_title, *first.form.preamble], [title, *table.form.preamble])
        if not table.form.is_sheet or table.headers != first.headers or differs:
            return None
    # A row is named as a workbook's own formulas do, such as 2021!5.
    frames = [
        table.cells.set_axis([f"{title}!{line}" for line in table.cells.index])
        for title, table in tables.items()
    ]
    if pd.concat([frame[0].drop_duplicates() for frame in frames]).duplicated().any():
        return None
    cells = pd.concat(frames)
    decimals = [table.form.decimal for table in tables.values()]
    return replace(
        first,
        cells=cells.iloc[np.argsort(cells[0].to_numpy(), kind="stable")],
        layout=Message("workbook, calendar sheets {titles}", titles=listing(tables)),
        notes=[note for table in tables.values() for note in table.notes],
        form=replace(first.form, decimal=next(filter(None, decimals), None)),
    )
