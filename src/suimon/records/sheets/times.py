"""The time of each cell of a calendar sheet, from its column, its row and its title."""

import datetime
import re
from collections.abc import Iterator
from typing import NamedTuple

from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.records.sheets.blocks import (
    MONTH_AND_DAY,
    Block,
    date_in,
    is_time_label,
    part_of_header,
)
from suimon.records.sheets.labels import (
    BEGINS_IN_ITS_YEAR,
    EPOCH,
    Year,
    month_in_title,
    number_of,
    year_of_label,
    years_in_title,
)
from suimon.records.table import line_of
from suimon.records.timing.dates import days_by_order, orders_that_fit
from suimon.records.timing.water_years import NAMES_WATER_YEARS, years_to_beginning


class Dated(NamedTuple):
    """The year, month, day and hour of the cells in each row of a block, by its line.

    A sheet of months alone has its days on the first. `is_assumed` says that the sheet spans New
    Year, and that nothing says whether it begins or ends in its year.
    """

    parts: dict[int, list[tuple[int, int, int, int]]]
    has_hours: bool
    is_assumed: bool


def dated(block: Block, name: str, sheet_title: str, first: Block) -> Dated | None:
    """The times of a block, or None if its rows are not labelled as a calendar's are.

    The title of the `first` block holds for another that has the rest of its months.
    """
    labels = _labels(block, name)
    if not labels:
        return None
    known = {block.axis.part, *next(iter(labels.values()))}
    if "day" not in known and ("hour" in known or not {"year", "month"} <= known):
        return None
    corner = [header for header in block.headers[: block.first] if header]
    titles = [[*block.title, *corner], [sheet_title]]
    if block.axis.numbers[0] > first.axis.numbers[-1] >= first.axis.numbers[0]:
        titles.insert(1, first.title)
    if "month" not in known:
        month = next(filter(None, map(month_in_title, titles)), None)
        if month is None:
            raise _no_month(name, block)
        labels = {line: {**parts, "month": month} for line, parts in labels.items()}

    months = [parts["month"] for parts in labels.values() if "month" in parts]
    if block.axis.part == "month":
        months = list(block.axis.numbers)
    elif "year" in known and block.axis.part != "year" and not _has_water_years(block):
        months = [1]
    first_month = months[0] if months != sorted(months) else 1

    if block.axis.first_year:
        year = Year(block.axis.first_year, is_first=True)
    elif "year" in known:
        year = Year(0, bool(BEGINS_IN_ITS_YEAR.search("".join([*first.title, *titles[0]]))))
    else:
        year = _year_in_titles(block, titles, name, runs_over=first_month > 1)
    is_assumed = False
    parts_by_line = {}
    for line, parts in labels.items():
        shift = 0
        if first_month > 1 and not (year.is_first or parts.get("is_first")):
            is_assumed = True
            shift = years_to_beginning(first_month)
        parts_by_line[line] = list(
            _across(block, {"year": year.number, **parts}, shift, first_month)
        )
    return Dated(parts_by_line, "hour" in known, is_assumed)


def _has_water_years(block: Block) -> bool:
    corner = " ".join(block.headers[: block.first])
    return bool(re.search(NAMES_WATER_YEARS, corner))


def _across(
    block: Block, labels: dict[str, int], shift: int, first_month: int
) -> Iterator[tuple[int, int, int, int]]:
    parts = {"day": 1, "hour": 0, **labels}
    for number in block.axis.numbers:
        parts[block.axis.part] = number
        year = parts["year"] + shift + (parts["month"] < first_month)
        yield year, parts["month"], parts["day"], parts["hour"]


def _year_in_titles(block: Block, titles: list[list[str]], name: str, runs_over: bool) -> Year:
    for title in titles:
        years = years_in_title(title, runs_over)
        if len(years) == 1:
            return years[0]
        if years:
            raise InputError(
                "{place}: the sheet's title has the years {years}. Leave its own year alone "
                'there, or name that as in "Year {example}".',
                place=line_of(name, block.line),
                years=listing([year.number for year in years[:5]], last=" and "),
                example=years[0].number,
            )
    raise InputError(
        "{place}: this is a calendar sheet, but it has no year. Write it in a line above the "
        'headers, as in "Year 2021".',
        place=line_of(name, block.line),
    )


def _no_month(name: str, block: Block) -> InputError:
    return InputError(
        "{place}: this is a sheet of days and hours, but it has no month. Write it in a line "
        'above the headers, as in "July 2021".',
        place=line_of(name, block.line),
    )


def _labels(block: Block, name: str) -> dict[int, dict[str, int]]:
    """The parts of a date that label each row. Rows of totals and the like have none."""
    columns: dict[str, dict[int, str]] = {}
    for column in range(block.first):
        cells = {line: row[column] for line, row in block.rows.items() if column < len(row)}
        part = _part_of_column(block, column, list(cells.values()), taken=list(columns))
        if part:
            columns[part] = cells
    if not columns:
        return {}
    finest = next(part for part in ("hour", "date", "day", "month", "year") if part in columns)
    dates = _dates(columns.get("date", {}), block, name)
    if "date" in columns and not dates:
        return {}

    labels: dict[int, dict[str, int]] = {}
    above: dict[str, int] = {}
    for line in block.rows:
        if not is_time_label(columns[finest].get(line, "")):
            _refuse_slip(line, columns[finest].get(line, ""), name)
            continue
        parts = dict(above)  # a year or a month may be written once for all its rows
        for part, cells in columns.items():
            cell = cells.get(line, "")
            own = dates.get(cell) if part == "date" else _parts_of_label(cell, part)
            if own is None and (cell or not above):
                raise _not_a_label(name, line, cell)
            parts |= own or {}
        if labels and parts.keys() - {"is_first"} != above.keys() - {"is_first"}:
            raise _not_a_label(name, line, columns[finest][line])
        labels[line] = above = parts
    return labels


def _refuse_slip(line: int, label: str, name: str) -> None:
    """A label of figures that is no time is a slip, and no row of totals."""
    if re.fullmatch(r"\d[\d/.-]*\w?", label) and label.isascii() and not year_of_label(label[:4]):
        raise _not_a_label(name, line, label)
    if re.fullmatch(r"\d{4}[/.-]\d\d?[/.-]\d+", label):
        raise _not_a_label(name, line, label)


def _not_a_label(name: str, line: int, cell: str) -> InputError:
    return InputError(
        "{place}: '{text}' is not {expected}. Correct it.",
        place=line_of(name, line),
        text=cell[:40],
        expected=Message("part of a date"),
    )


def _part_of_column(block: Block, column: int, cells: list[str], taken: list[str]) -> str | None:
    """The part of a date in a column of labels: by its cells, its header, or what is lacking."""
    filled = [cell for cell in cells if cell]
    labels = [cell for cell in filled if is_time_label(cell)]
    if not labels or 2 * len(labels) < len(filled) - 10:
        return None
    header = block.headers[column]
    headed = part_of_header(header)
    has_rival = any(map(part_of_header, block.headers[: block.first]))
    if (has_rival and not headed and header) or headed in ("minute", "day_of_year"):
        return None
    if headed == "time" and block.axis.part != "day":
        return None
    label = number_of(labels[0])
    part: str | None
    if year_of_label(labels[0]) and (headed == "year" or all(map(year_of_label, labels))):
        part = "year"
    elif label is None:
        part = "date"
    elif label[1]:
        part = label[1]
    elif headed in ("month", "day", "hour") and headed != block.axis.part:
        part = headed
    elif "year" in (headed, block.axis.part):
        return None
    elif block.axis.part != "day":
        part = "day"
    else:
        largest = max(number[0] for number in map(number_of, labels) if number)
        part = "month" if largest <= 12 and "month" not in taken else "hour"
    return None if part in taken or part == block.axis.part else part


def _parts_of_label(cell: str, part: str) -> dict[str, int] | None:
    if part == "year":
        year = year_of_label(cell)
        return {"year": year.number, "is_first": year.is_first} if year else None
    label = number_of(cell)
    least, most = {"month": (1, 12), "day": (1, 31), "hour": (0, 24)}[part]
    return {part: label[0]} if label and least <= label[0] <= most else None


def _dates(cells: dict[int, str], block: Block, name: str) -> dict[str, dict[str, int]]:
    """The parts of each date among the labels, in the one order that fits them all."""
    dates: dict[str, dict[str, int]] = {}
    readings = {}
    for cell in cells.values():
        short = MONTH_AND_DAY.fullmatch(cell)
        if short and 1 <= int(short[1]) <= 12:
            dates[cell] = {"month": int(short[1]), "day": int(short[2])}
        elif days := days_by_order(date_in(cell)):
            readings[cell] = days
    if not readings:
        return dates
    if block.axis.part in ("year", "month"):
        return {}  # beside whole dates, these are the names of gauges
    orders = orders_that_fit(list(readings.values()))
    by_order = {
        order: {
            cell: EPOCH + datetime.timedelta(days[order])
            for cell, days in readings.items()
            if order in days
        }
        for order in orders
    }
    if block.axis.part == "day":  # each row is a month, which is dated by its first day
        orders = [each for each in orders if all(day.day == 1 for day in by_order[each].values())]
        if not orders:
            return {}
    if len(orders) > 1:
        raise InputError(
            "{place}: the sheet's dates could be in more than one order of day, month and year. "
            "Write them as 2021-07-01.",
            place=line_of(name, next(iter(cells))),
        )
    for cell, date in by_order[orders[0]].items():
        dates[cell] = {"year": date.year, "month": date.month, "day": date.day}
    return dates
