"""Downloads from MLIT's Water Information System (水文水質データベース).

A title says what was measured. Each value is followed by its flag, and stands as 0 or −9999.99
where that flag says that there is none.
"""

import calendar
import re
from collections.abc import Iterator, Sequence

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.records.publishers._cut_off import cut_off
from suimon.records.publishers._japan import Row, filled_rows, japanese_table, padded
from suimon.records.publishers._meanings import keep_only_date
from suimon.records.table import Flag, Meaning, Table, line_of
from suimon.records.values.flags import MISSING, PROVISIONAL

SIGNATURE = re.compile(
    r"""
    # A user may copy the station's number, but hardly MLIT's words on its flags.
    \A(?=[\s\S]{0,3000}?(?:\$[:：]欠測|フラグの意味|量属性|データ\W{1,3}フラグ))
    (?:.*\n){0,20}?"?観測所記号"?[,;\t]"?\d
    """,
    re.VERBOSE,
)

_FLAGS = {
    "*": PROVISIONAL,
    "$": MISSING,
    "#": Flag(Message("station closed"), "missing"),
    "-": Flag(Message("not registered"), "missing"),
}
_DAM_FLAGS = _FLAGS | {"-": Flag(Message("not received"), "missing")}

_BY_TITLE = {
    "地下水位": {"地下水位(m)": Meaning("head", "m")},
    "流量": {"流量(m3/s)": Meaning("discharge", "m3/s")},
    "雨量": {"雨量(mm)": Meaning("precip", "mm")},
    "水位": {"水位(m)": Meaning("stage", "m")},
}
"""The header and the meaning of the values, by the first of these words that the title has."""
_DAM = {
    "流域平均雨量": Meaning("precip", "mm"),
    "貯水量": Meaning(None, "1000 m3"),
    "流入量": Meaning("inflow", "m3/s"),
    "放流量": Meaning(None, "m3/s"),
    "貯水率": Meaning(None, "%"),
}
_TIMES = {"date": Meaning("date"), "time": Meaning("time")}

_YEAR = re.compile(r"([12]\d{3})年")
_MONTH = re.compile(r"(0?[1-9]|1[0-2])月")


def read(text: bytes, name: str, origin: str) -> Table:
    rows = filled_rows(text, name)
    is_dam = any("ダム諸量" in row.cells[0] or "貯水量" in row.cells for row in rows[:12])
    meanings = _dam_meanings(rows) if is_dam else _meanings_by_title(rows[0], name)
    notes = []
    if not text.endswith(b"\n") and _lacks_last_flag(rows[-1].cells):
        rows[-1].cells.pop()
        notes.append(cut_off(name))
    body = list(_one_time_a_row([row for row in rows if row.cells], name, len(meanings)))
    if not body:
        raise InputError(
            "{name} looks like an MLIT download, but has no values. Download another period.",
            name=name,
        )

    station = next((row.cells[1:2] for row in rows if row.cells[:1] == ["観測所名"]), [])
    layout = Message(
        "MLIT Water Information System, {station}; {origin}",
        station="".join(station),
        origin=origin,
    )
    headers = [*_TIMES, *(each for header in meanings for each in (header, ""))]
    table = japanese_table(name, headers, body, layout)
    keep_only_date(table)
    for header, meaning in (_TIMES | meanings).items():
        column = headers.index(header)
        table.meanings[column], table.units[column] = meaning
    table.notes += notes
    flags = _DAM_FLAGS if is_dam else _FLAGS
    for column in range(len(_TIMES), len(headers), 2):
        table.flag_by_codes(column, column + 1, flags)
        table.flag_by_codes(column, column, flags)
    if "流入量" in headers:
        _explain_dam(table)
    return table


def _meanings_by_title(title_row: Row, name: str) -> dict[str, Meaning]:
    title = title_row.cells[0]
    for word, meanings in _BY_TITLE.items():
        if word in title:
            return meanings
    raise InputError(
        "{place}: the title '{title}' names no flow, rain or level. Download it again.",
        place=line_of(name, title_row.line),
        title=title,
    )


def _dam_meanings(rows: Sequence[Row]) -> dict[str, Meaning]:
    """The quantities of a dam, in the order of the file's own header if it has one."""
    for _, cells in rows:
        if cells[0].lstrip("# ") == "年月日" and any(cells[2::2]):
            return {header: _DAM.get(header, Meaning(None)) for header in cells[2::2] if header}
    return _DAM


def _explain_dam(table: Table) -> None:
    note = Message(
        "{name}: a dam's release (放流量) is regulated, and is no discharge unless it is named. "
        "The runoff of the catchment is the inflow, which {option} takes as the discharge.",
        name=table.name,
        option=Option("columns", {"discharge": "流入量"}),
    )
    table.remark(table.headers.index("流入量"), note)


def _lacks_last_flag(cells: list[str]) -> bool:
    """Whether a row of values ends inside its time or inside a value."""
    if not cells[0][:1].isdigit():
        return False
    time_cells = 2 if ":" in "".join(cells[1:2]) else 1
    ends_with_value = (len(cells) - time_cells) % 2 == 1 and cells[-1] != ""
    return ends_with_value or len(cells) <= time_cells


def _one_time_a_row(rows: Sequence[Row], name: str, quantities: int) -> Iterator[Row]:
    """The date, the time and the pairs. A line holds a month's days, a day's hours, or one time."""
    year = None
    for line, (first, *pairs) in rows:
        written_year = _YEAR.fullmatch(first)
        written_month = _MONTH.fullmatch(first)
        if written_year:
            year = int(written_year[1])
            continue
        if not first[:1].isdigit():
            continue

        if written_month:
            if year is None:
                raise InputError(
                    "{place}: no line such as 2023年 comes before {month}. Add the year.",
                    place=line_of(name, line),
                    month=first,
                )
            times = _days_of_month(year, int(written_month[1]))
        elif pairs and ":" in pairs[0]:
            times = [(first, pairs.pop(0))]
        elif pairs:
            times = [(first, f"{hour}:00") for hour in range(1, 25)]
        else:
            continue

        width = 2 * quantities
        pairs = padded(pairs, width * len(times))  # this drops the mean that follows a month's days
        for position, time in enumerate(times):
            yield Row(line, [*time, *pairs[position * width : (position + 1) * width]])


def _days_of_month(year: int, month: int) -> list[tuple[str, str]]:
    """Each date of a month, with no time of day."""
    _, length = calendar.monthrange(year, month)
    return [(f"{year}-{month}-{day}", "") for day in range(1, length + 1)]
