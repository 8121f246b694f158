"""Which columns hold the time. Headers suggest them, and the values decide.

A column is the time because it holds times that advance. So a station's number is never a date,
whatever its place, and nor is the date on which a file was made.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, listing
from suimon.records.files.layout import CLOCK, looks_like_a_date
from suimon.records.table import Table
from suimon.records.timing.times import WHOLE_DATES, read_times
from suimon.records.variables import plain

_SAMPLE_ROWS = 400
_ROWS_FOR_FORM = 12
_MOST_COLUMNS = 60
"""Only so many columns without the header of a time are looked at."""
_ADVANCING_SHARE = 0.9  # of the rows, which leaves room for a slip or a second station

_RANGES = {
    "year": (1600, 2400),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "time": (0, 2400),  # as hhmm
}
# The parts of a date in adjacent columns, from the fewest on.
_DATES_IN_PARTS = (
    ("year", "month"),
    ("year", "day_of_year"),
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
)
_CLOCKS_IN_PARTS = ((), ("hour",), ("hour", "minute"), ("time",))
_NOT_OF_THE_READING = re.compile(r"modif|updat|creat|prod|export|download|issue|更新|作成", re.I)


class _Sample:
    """The first rows of a table. Each column is converted only when it is asked for."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.cells = table.cells.iloc[:_SAMPLE_ROWS].dropna(how="all")

    def texts(self, column: int) -> list[str]:
        """The first cells that are filled."""
        texts = map(plain, self.cells[column].dropna().iloc[:_ROWS_FOR_FORM])
        return [text for text in texts if text]

    def numbers(self, column: int) -> Floats:
        return np.asarray(pd.to_numeric(self.cells[column], errors="coerce"), float)

    def distinct(self, column: int) -> int:
        return self.cells[column].nunique()

    def has_dates(self, column: int) -> bool:
        """Whether the cells are written as dates, as no number is."""
        cells = self.cells[column]
        if pd.api.types.is_datetime64_any_dtype(cells):
            return True
        if pd.api.types.is_numeric_dtype(cells):
            return False
        texts = self.texts(column)
        return 2 * sum(map(looks_like_a_date, texts)) > len(texts)

    def has_clocks(self, column: int) -> bool:
        texts = self.texts(column)
        return 2 * sum(1 for text in texts if CLOCK.fullmatch(text)) > len(texts)

    def seconds(self, column: int, date_format: str | None) -> Array | None:
        """The times of the first rows, if the column can be read as times."""
        cells = self.cells[[column]].dropna().iloc[:_ROWS_FOR_FORM]
        if cells.empty:
            return None
        table = Table(self.table.name, self.table.headers, self.table.units, cells, layout="")
        try:
            return read_times(table, {"date": column}, date_format).seconds
        except InputError:
            return None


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
    sample = _Sample(table)
    parts = {part: columns[0] for part, columns in by_header.items()}
    if (
        "hour" in parts
        and "minute" not in parts
        and parts["hour"] + 1 in by_header.get("month", ())
    ):
        parts["minute"] = parts["hour"] + 1  # as in YYYY MM DD hh mm
    is_settled = not table.users_own or any(part != "time" for part in named)
    if not (is_settled and _has_dates(parts)):
        parts = _with_dates(sample, parts, by_header, variables, date_format)
    if table.users_own and "time" not in parts and "hour" not in parts:
        parts |= _clock_after(sample, parts, variables)
    return parts


def holds_dates(table: Table, column: int) -> bool:
    """Whether a column's cells are dates, so that it is no variable whatever its header."""
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return False
    return _Sample(table).has_dates(column)


def holds_clocks(table: Table, column: int) -> bool:
    """Whether a column's cells are times of day."""
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return False
    return _Sample(table).has_clocks(column)


def _is_in_parts(parts: Collection[str]) -> bool:
    return "year" in parts and ("month" in parts or "day_of_year" in parts)


def _has_dates(parts: Collection[str]) -> bool:
    return _is_in_parts(parts) or any(part in parts for part in WHOLE_DATES)


def _with_dates(
    sample: _Sample,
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
    others = others[:_MOST_COLUMNS]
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
        clock = {part: parts[part] for part in ("time", "hour", "minute") if part in parts}
        clock = {part: other for part, other in clock.items() if other != column}
        return {"date": column, **clock}
    return _dates_in_parts(sample, variables) or _as_a_last_resort(sample, parts, free)


def _is_complete(sample: _Sample, parts: Mapping[str, int]) -> bool:
    """Whether the parts give the day, or else a month that comes only once."""
    if "day" in parts:
        return not sample.has_dates(parts["day"])
    if "day_of_year" in parts:
        return True
    return not sample.cells.duplicated([parts["year"], parts["month"]]).any()


def _with_day_of_month(sample: _Sample, parts: dict[str, int], free: list[int]) -> dict[str, int]:
    """Beside a year and a month, a column headed "date" or not at all may be the day."""
    day = parts.pop("date", parts.get("month", -1) + 1)
    is_free = day in free or sample.table.meaning(min(day, len(sample.table.headers) - 1)) == "date"
    if "day" not in parts and is_free and _in_range(sample.numbers(day), "day"):
        parts["day"] = day
    return parts


def _written_dates(sample: _Sample, headed: list[int], others: list[int]) -> int | None:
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


def _dates_in_figures(sample: _Sample, columns: list[int], date_format: str | None) -> int | None:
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


def _has_even_steps(sample: _Sample, column: int) -> bool:
    """Whether serial numbers advance. Past the first column, they must also do so evenly."""
    steps = np.diff(sample.numbers(column))
    if column == 0:
        return sample.distinct(column) > 1
    steps = steps[np.isfinite(steps)]
    if not steps.size or not (steps > 0).all():
        return False
    return bool(np.isclose(steps, np.median(steps), rtol=0.11).mean() >= _ADVANCING_SHARE)


def _dates_in_parts(sample: _Sample, variables: Collection[int]) -> dict[str, int]:
    """Adjacent columns of whole numbers which, as a year, a month and so on, advance row by row."""
    count = min(len(sample.table.headers), _MOST_COLUMNS)
    numbers = {
        column: sample.numbers(column)
        for column in range(count)
        if column not in variables and not sample.has_dates(column)
    }
    fitting = [parts for parts in _arrangements(count) if _advance(numbers, parts)]
    if not fitting:
        return {}
    best, *rivals = fitting
    for rival in rivals:
        if rival.keys() == best.keys() and sorted(rival.values()) == sorted(best.values()):
            raise _unclear_order(sample.table, best, rival)
    _note_parts(sample.table, best)
    return best


def _arrangements(count: int) -> Iterator[dict[str, int]]:
    for clock in _CLOCKS_IN_PARTS:
        for date in _DATES_IN_PARTS:
            if clock and date == ("year", "month"):
                continue
            names = date + clock
            for first in range(count - len(names) + 1):
                yield {part: column for column, part in enumerate(names, first)}


def _in_range(numbers: Floats, part: str) -> bool:
    least, most = _RANGES[part]
    is_valid = (numbers >= least) & (numbers <= most) & (numbers == np.round(numbers))
    return bool(is_valid.size and is_valid.mean() >= _ADVANCING_SHARE)


def _advance(numbers: Mapping[int, Floats], parts: Mapping[str, int]) -> bool:
    """Whether the columns are in range as those parts of a time, and rise or fall throughout."""
    for part, column in parts.items():
        if column not in numbers or not _in_range(numbers[column], part):
            return False
    order = np.zeros(numbers[parts["year"]].size)
    for part, (_, most) in _RANGES.items():
        if part in parts:
            order = order * (most + 1) + numbers[parts[part]]
    steps = np.diff(order[np.isfinite(order)])
    if not steps.size:
        return "day" in parts
    return bool(max((steps > 0).mean(), (steps < 0).mean()) >= 0.98)


def _unclear_order(table: Table, one: Mapping[str, int], other: Mapping[str, int]) -> InputError:
    remedies = [
        Option("columns", {part: table.handle(column) for part, column in parts.items()})
        for parts in (one, other)
    ]
    return InputError(
        "{name}: the columns of the day and of the month could be either way round. Settle it "
        "with {remedies}.",
        name=table.name,
        remedies=listing(remedies, last=" or "),
    )


def _note_parts(table: Table, parts: Mapping[str, int]) -> None:
    named = [
        Message("{part} in column {number}", part=Term(part), number=column + 1)
        for part, column in parts.items()
    ]
    note = Message(
        "{name}: the time is found by its values: {parts}.", name=table.name, parts=listing(named)
    )
    table.notes.append(note)


def _as_a_last_resort(sample: _Sample, parts: dict[str, int], free: list[int]) -> dict[str, int]:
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


def _clock_after(
    sample: _Sample, parts: Mapping[str, int], variables: Collection[int]
) -> dict[str, int]:
    """The time of day in the columns after the date, where it is what tells the rows apart."""
    table = sample.table
    dates = list(parts.values())
    after = [max(dates) + 1, max(dates) + 2]
    after = [column for column in after if column < len(table.headers) and column not in variables]
    if not after:
        return {}
    repeats = sample.cells.duplicated(dates).sum()
    if sample.has_clocks(after[0]) and (repeats or not table.has_header):
        return {"time": after[0]}
    if 2 * repeats < len(sample.cells) - 1 or not repeats:
        return {}
    for names in _CLOCKS_IN_PARTS[1 : len(after) + 2]:
        clock = dict(zip(names, after, strict=False))
        in_range = all(_in_range(sample.numbers(clock[part]), part) for part in clock)
        if in_range and _is_a_clock(sample, dates, clock):
            _note_parts(table, clock)
            return clock
    return {}


def _is_a_clock(sample: _Sample, dates: list[int], clock: Mapping[str, int]) -> bool:
    """Whether the numbers tell a day's rows apart, and span most of a day, as stations do not."""
    if sample.cells.duplicated([*dates, *clock.values()]).any():
        return False
    part, column = next(iter(clock.items()))
    _, most = _RANGES[part]
    return bool(np.nanmax(sample.numbers(column)) >= most / 2)
