"""The tables of JMA's web pages (過去の気象データ検索), copied or scraped.

Values of 10 minutes can be had in no other way. A page has the date in its title, and only the time
of day in its rows. Scrapers often add a column of dates, which makes an ordinary table.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.records.publishers._columns import columns_under
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.publishers._japan import (
    Row,
    filled_rows,
    in_japan,
    japanese_table,
    padded,
)
from suimon.records.publishers._jma import describe_column
from suimon.records.publishers._lines import other_table
from suimon.records.table import Table, line_of
from suimon.records.text import plain
from suimon.records.variables import VARIABLES

SIGNATURE = re.compile(
    r"""
    \A(?=(?s:.){0,2000}?(?:ごとの値|時分))
    (?:.*\n){0,30}?
    (?!.*(?:年|日付|日時|[Dd]ate))                        # no column of dates
    "?(?:時分|時|日)"?[,;\t]"?(?:現地|気圧|降水量).*\n     # the header
    (?:.*\n){0,20}?
    "?\d\d?(?::\d\d){0,2}"?[,;\t]                        # a row that begins with no date
    """,
    re.VERBOSE,
)

_TIME_HEADERS = ("時分", "時", "日")
_TIME = re.compile(r"\d\d?(?::\d\d){0,2}")
_TITLE = re.compile(r"(?P<year>\d{4})[年/-] ?(?P<month>\d\d?)(?:[月/-] ?(?P<day>\d\d?))?")
_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_年]?(0[1-9]|1[0-2])(?:[-_月]?([0-3]\d))?(?![-_月]?\d)"
)
_TEN_MINUTES = re.compile(r"(?:^| )10分間?降水量(?!の最大)")
_MARKED_VALUE = re.compile(r"-?[\d.]+ ?[)\]]")
_WITHIN_AN_HOUR = re.compile(r"(?<![:+])\b\d\d?:[1-5]0")
_ROWS_AN_HOUR = 6
_MOST_HEADING_ROWS = 20

# A browser copies a header once, though it spans several columns. These are the columns under each
# header up to the sunshine, which is the last that a record needs.
_GROUPS = re.compile("蒸気圧|気圧|降水量|気温|露点温度|湿度|風向・風速|日照")
_COLUMNS_WITHIN_A_DAY = {
    "気圧": ["現地気圧(hPa)", "海面気圧(hPa)"],
    "降水量": ["降水量(mm)"],
    "気温": ["気温(°C)"],
}
_COLUMNS = {
    "時分": _COLUMNS_WITHIN_A_DAY | {"風向・風速": [""] * 4, "日照": ["日照時間(分)"]},
    "時": _COLUMNS_WITHIN_A_DAY | {"風向・風速": [""] * 2, "日照": ["日照時間(h)"]},
    "日": {
        "気圧": _COLUMNS_WITHIN_A_DAY["気圧"],
        "降水量": ["降水量の合計(mm)", "最大1時間降水量(mm)", "最大10分間降水量(mm)"],
        "気温": ["平均気温(°C)", "最高気温(°C)", "最低気温(°C)"],
        "湿度": [""] * 2,
        "風向・風速": [""] * 5,
        "日照": ["日照時間(h)"],
    },
}


class _Page(NamedTuple):
    """The rows of words above a table, and its rows of values."""

    above: list[Row]
    rows: list[Row]


def read(text: bytes, name: str, origin: str) -> Table:
    """One page, or several that were pasted one under another."""
    text, notes = whole_lines(text, name)
    headers: list[str] = []
    body = []
    for page in _pages(filled_rows(text, name)):
        own_headers = _headers(page, name) or headers
        if headers and own_headers != headers:
            raise other_table(name, page.rows[0].line)
        headers = own_headers
        is_daily = headers[:1] == ["日"]
        station, date = _title(page, is_daily) or ("", _date_in_name(page, name, is_daily, notes))
        for line, (time, *values) in page.rows:
            when = [f"{date}-{time}", ""] if is_daily else [date, time]
            body.append(Row(line, [station, *when, *values]))

    layout = Message("Japan Meteorological Agency, table of a web page; {origin}", origin=origin)
    table = japanese_table(name, ["地点", "年月日", "時分", *headers[1:]], body, layout)
    table.notes += notes
    table.site.station_columns = [0]
    for column in range(len(table.headers)):
        describe_column(table, column)
    return table


def _pages(rows: Sequence[Row]) -> Iterator[_Page]:
    page = _Page([], [])
    for row in rows:
        if _TIME.fullmatch(row.cells[0]):
            page.rows.append(row)
            continue
        if page.rows:
            yield page
            page = _Page([], [])
        page.above.append(Row(row.line, [plain(cell) for cell in row.cells]))
    if page.rows:
        yield page


def _title(page: _Page, is_daily: bool) -> tuple[str, str] | None:
    """The station and the date of a page. A page of days has a month for its date."""
    for row in reversed(page.above):
        title = " ".join(row.cells)
        found = _TITLE.search(title)
        if found and (is_daily or found["day"]):
            station = title[: found.start()].strip() if "ごとの値" in title else ""
            month = f"{found['year']}-{found['month']}"
            return station, month if is_daily else f"{month}-{found['day']}"
    return None


def _date_in_name(page: _Page, name: str, is_daily: bool, notes: list[str]) -> str:
    """A scraper often saves each page as a file, and keeps its date only in that file's name."""
    dates = _DATE_IN_NAME.findall(PurePath(name).name)
    if len(dates) != 1 or not (is_daily or dates[0][2]):
        raise _no_date(line_of(name, page.rows[0].line))
    date = "-".join(dates[0][:2] if is_daily else dates[0])
    notes.append(Message("{name} is dated {date} by its name.", name=name, date=date))
    return date


def _no_date(place: str) -> InputError:
    return InputError(
        "{place}: the rows have no date. Add a line such as 2024年7月1日 above each table, as on "
        "JMA's page, or a column 年月日.",
        place=place,
    )


def _headers(page: _Page, name: str) -> list[str]:
    """The header of each column of a page, or none if the page has only a title."""
    heading = [row.cells for row in page.above[-_MOST_HEADING_ROWS:]]
    while heading and heading[0][0] not in _TIME_HEADERS:
        del heading[0]
    if not heading:
        return []
    time_header = heading[0][0]
    heading = [cells for cells in heading if not _TITLE.search(cells[0])]
    if all(cells[0] in ("", time_header) for cells in heading):
        return _from_grid(heading)
    return _from_groups(heading, page.rows, name)


def _from_groups(heading: list[list[str]], rows: list[Row], name: str) -> list[str]:
    """The headers of JMA's usual columns, under a heading that has lost its spans."""
    time_header = heading[0][0]
    words = " ".join(" ".join(cells) for cells in heading).replace("風速・風向", "風向・風速")
    groups = dict.fromkeys(_GROUPS.findall(words))
    headers = [time_header]
    for group in groups:
        headers += _COLUMNS[time_header].get(group, [""])
        if group == "風向・風速" and time_header == "日" and "気圧" not in groups:
            headers.append("")  # an AMeDAS station has the most frequent direction too
    if not _fits(headers, rows):
        raise InputError(
            "{place}: the headers do not stand over their columns, and these are not JMA's usual "
            "ones. Write one header over each column, in one row.",
            place=line_of(name, rows[0].line),
        )
    return headers


def _fits(headers: list[str], rows: list[Row]) -> bool:
    """On every page the wind's direction, which is no number, stands before the sunshine."""
    if not headers[-1].startswith("日照"):
        return False
    direction = len(headers) - 2
    directions = [row.cells[direction] for row in rows if len(row.cells) > direction]
    return bool(directions) and not any(cell[:1].isdigit() for cell in directions)


def _from_grid(heading: list[list[str]]) -> list[str]:
    """Headers that stand over their columns, in one row or in several with merged cells."""
    width = max(map(len, heading))
    headers = []
    group = ""
    for top, *lower in zip(*(padded(cells, width) for cells in heading), strict=True):
        if top or not any(lower):
            group = top
        headers.append("".join(dict.fromkeys([group, *lower])).replace(" ", ""))
    while not headers[-1]:
        headers.pop()
    return headers


def recognises(table: Table) -> bool:
    """Rain, beside headers as JMA words them, or beside values with its marks."""
    headers = " ".join(table.headers)
    if "降水量" not in headers:
        return False
    has_pressures = "現地" in headers and "海面" in headers and "気圧" in headers
    is_of_ten_minutes = "時分" in table.headers or _TEN_MINUTES.search(headers)
    return bool(has_pressures or is_of_ten_minutes) or _has_marks(table)


def _has_marks(table: Table) -> bool:
    return any(
        _MARKED_VALUE.fullmatch(str(cell))
        for column in range(len(table.headers))
        if table.meaning(column) in VARIABLES and table.cells[column].dtype.kind == "O"
        for cell in table.cells[column].unique()
    )


def describe(table: Table) -> Table:
    for column in range(len(table.headers)):
        describe_column(table, column)
    first_row = [str(cell) for cell in table.cells.head(1).to_numpy().ravel()]
    names_dates = not {"date", "day"}.isdisjoint(table.meanings.values())
    has_dates = names_dates or any(map(_TITLE.match, first_row))
    if "時分" in table.headers and first_row and not has_dates:
        raise _no_date(table.name)
    table.site.station_columns = columns_under(table, "地点", "地点名")
    table.layout = Message(
        "Japan Meteorological Agency, table of a web page; {origin}", origin=table.layout
    )
    _count_sunshine_in_minutes(table)
    return in_japan(table)


def _count_sunshine_in_minutes(table: Table) -> None:
    """A page of 10 minutes gives the sunshine in minutes, which a scraper's header may not say."""
    times = table.cells.head(_ROWS_AN_HOUR).to_numpy().ravel()
    if not any(_WITHIN_AN_HOUR.search(str(time)) for time in times):
        return
    for column, meaning in table.meanings.items():
        if meaning == "sunshine_duration" and table.units[column] is None:
            table.units[column] = "min"
            table.unit_guesses[column] = Message(
                "{name}: '{header}' has no unit and is taken as {unit}.",
                name=table.name,
                header=table.headers[column],
                unit="min",
            )
