"""Which columns hold the time. Headers suggest them, and the values decide.

A column is the time because it holds times that advance. So a station's number is never a date,
whatever its place, and nor is the date on which a file was made.
"""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.records.headers.first_rows import FirstRows
from suimon.records.headers.time_parts import (
    ADVANCING_SHARE,
    MOST_COLUMNS,
    clock_after,
    dates_in_parts,
    in_range,
)
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.timing.times import WHOLE_DATES

_OF_A_CLOCK = ("time", "hour", "minute")
_NOT_OF_THE_READING = pattern(r"modif|updat|creat|prod|export|download|issue|更新|作成", re.I)


def time_columns(
    table: Table,
    by_header: Mapping[str, Sequence[int]],
    named: Collection[str],
    variables: Collection[int],
    date_format: str | None = None,
) -> dict[str, int]:
    """The column of each part of the time.

    `by_header` has the columns whose headers suggest each part, and `named` those parts that the
    user chose. The columns in `variables` are not searched for numbers that could be times.
    """
    sample = FirstRows(table)
    parts = {part: columns[0] for part, columns in by_header.items()}
    if (
        "hour" in parts
        and "minute" not in parts
        and parts["hour"] + 1 in by_header.get("month", ())
    ):
        parts["minute"] = parts["hour"] + 1  # as in YYYY MM DD hh mm
    is_settled = not table.form.users_own or any(part != "time" for part in named)
    if not (is_settled and _has_dates(parts)):
        parts = _with_dates(sample, parts, by_header, variables, date_format)
    if table.form.users_own and "time" not in parts and "hour" not in parts:
        parts |= clock_after(sample, parts, variables)
    return parts


def _is_in_parts(parts: Collection[str]) -> bool:
    return "year" in parts and ("month" in parts or "day_of_year" in parts)


def _has_dates(parts: Collection[str]) -> bool:
    return _is_in_parts(parts) or any(part in parts for part in WHOLE_DATES)


def _with_dates(
    sample: FirstRows,
    parts: dict[str, int],
    by_header: Mapping[str, Sequence[int]],
    variables: Collection[int],
    date_format: str | None,
) -> dict[str, int]:
    """The parts that the headers suggest, put right where the values say otherwise."""
    table = sample.table
    if "date" not in parts and _is_in_parts(parts) and _is_complete(sample, parts):
        return parts
    headed = [column for part in WHOLE_DATES for column in by_header.get(part, ())]
    others = [column for column in range(len(table.headers)) if column not in headed]
    others = others[:MOST_COLUMNS]
    free = [column for column in others if column not in variables]

    column = _written_dates(sample, headed, others)
    is_one_date = column is not None and sample.distinct(column) == 1
    if column is None or is_one_date:
        if _is_in_parts(parts):
            return _with_day_of_month(sample, parts, free)
        in_figures = _dates_in_figures(sample, [*headed, *free], date_format)
        if in_figures is not None:
            column = in_figures
    if column is not None:
        clock = {part: at for part, at in parts.items() if part in _OF_A_CLOCK and at != column}
        return {"date": column, **clock}
    return dates_in_parts(sample, variables) or _as_a_last_resort(sample, parts, free)


def _is_complete(sample: FirstRows, parts: Mapping[str, int]) -> bool:
    """Whether the parts give the day, or else a month that comes only once."""
    if "day" in parts:
        return not sample.has_dates(parts["day"])
    if "day_of_year" in parts:
        return True
    return not sample.cells.duplicated([parts["year"], parts["month"]]).any()


def _with_day_of_month(sample: FirstRows, parts: dict[str, int], free: list[int]) -> dict[str, int]:
    """Beside a year and a month, a column headed "date" or not at all may be the day."""
    day = parts.pop("date", parts.get("month", -1) + 1)
    is_free = day in free or sample.table.meaning(min(day, len(sample.table.headers) - 1)) == "date"
    if "day" not in parts and is_free and in_range(sample.numbers(day), "day"):
        parts["day"] = day
    return parts


def _written_dates(sample: FirstRows, headed: list[int], others: list[int]) -> int | None:
    """Of the columns that are written as dates, the one that best tells the rows apart."""
    headers = sample.table.headers
    dated = [column for column in headed if sample.has_dates(column)]
    if dated and max(map(sample.distinct, dated)) > 1:
        return max(dated, key=sample.distinct)

    def merit(column: int) -> tuple[bool, int, bool, bool]:
        is_of_the_reading = not _NOT_OF_THE_READING.search(headers[column])
        is_whole_day = not any(":" in text for text in sample.texts(column))
        return is_of_the_reading, sample.distinct(column), column in headed, is_whole_day

    dated += [column for column in others if sample.has_dates(column)]
    if not dated:
        return None
    chosen = max(dated, key=merit)
    if len(dated) > 1 and chosen not in headed:
        note = Message(
            "{name} has several columns of dates, and '{header}' is taken as the time. To take "
            "another, pass {option}.",
            name=sample.table.name,
            header=headers[chosen],
            option=Option("columns", {"date": _other_header(sample.table, dated, chosen)}),
        )
        sample.table.notes.append(note)
    return chosen


def _other_header(table: Table, columns: list[int], chosen: int) -> str:
    return table.handle(next(column for column in columns if column != chosen))


def _dates_in_figures(sample: FirstRows, columns: list[int], date_format: str | None) -> int | None:
    """The column of numbers such as 20240131 or 45322 that can be read as times which advance."""
    found = []
    for column in columns:
        if sample.has_dates(column) or sample.has_clocks(column):
            continue
        seconds = sample.seconds(column, date_format)
        if seconds is None:
            continue
        is_headed = sample.table.meaning(column) in WHOLE_DATES
        has_all_digits = len(sample.texts(column)[0].partition(".")[0]) > 5
        if is_headed and (np.ptp(seconds) > 0 or has_all_digits or len(sample.cells) == 1):
            return column
        if has_all_digits and (sample.distinct(column) > 1 or len(sample.cells) == 1):
            return column
        if _has_even_steps(sample, column):
            found.append(column)
    # Any number of four or five digits could be a spreadsheet's serial, so those come last.
    return found[0] if found else None


def _has_even_steps(sample: FirstRows, column: int) -> bool:
    """Whether serial numbers advance. Past the first column, they must also do so evenly."""
    steps = np.diff(sample.numbers(column))
    if column == 0:
        return sample.distinct(column) > 1
    steps = steps[np.isfinite(steps)]
    if not steps.size or not (steps > 0).all():
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=0.11).mean() >= ADVANCING_SHARE)


def _as_a_last_resort(sample: FirstRows, parts: dict[str, int], free: list[int]) -> dict[str, int]:
    """A column that cannot be read as dates, so that its own cells will show what is wrong."""
    if _has_dates(parts):
        return parts
    is_text = 0 in free and not pd.api.types.is_numeric_dtype(sample.cells[0])
    if "year" in parts:
        return {"date": parts["year"]}
    if is_text and any(re.search(r"\d\D+\d", text) for text in sample.texts(0)):
        return {**parts, "date": 0}
    raise InputError(
        "{name} has no column of dates: none holds times that advance. Add one. If the table "
        "begins further down, leave out the lines above it with {option}.",
        name=sample.table.name,
        option=Option("skip"),
    )
