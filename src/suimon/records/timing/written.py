"""The dates and the times of day in a table's cells, as they are written."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing
from suimon.records.files.cut_times import LATER_DECIMALS, CutTimes
from suimon.records.patterns import pattern
from suimon.records.table import Table
from suimon.records.timing import dates
from suimon.records.timing.date_formats import format_like
from suimon.records.timing.months import month_number
from suimon.records.timing.yyyymmdd import days_since_1970

_CHUNK_ROWS = 20_000
_WORD = pattern(r"[^\W\d_]{3,}")
_ROWS_THAT_SHOW_THE_YEAR = 3
_STRAY_ROWS = 0.02


class NoTimeError(Exception):
    """The cell of a row is not what was expected, by default a date."""

    def __init__(self, row: int, expected: str = "") -> None:
        self.row = row
        self.expected = expected


def require(is_valid: Array, expected: str = "") -> None:
    """Refuse the first row that is not valid."""
    if not is_valid.all():
        raise NoTimeError(int(is_valid.argmin()), expected)


class Texts(NamedTuple):
    """A column as its distinct texts, so that each is read once. Row i has distinct[codes[i]]."""

    codes: Array
    distinct: list[str]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


def texts_of(cells: pd.Series) -> Texts:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = ["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in distinct]
    return Texts(codes, texts)


def dates_and_clocks(cells: pd.Series) -> tuple[Texts, Texts]:
    """Each cell cut into a date and a time of day.

    A cell is first cut where the one before it was, which is right if both halves are known
    already. That spares most rows of a long record the patterns.
    """
    if isinstance(cells.array, CutTimes):
        require(cells.notna().to_numpy())
        of_days, of_clocks = cells.array.halves()
        return Texts(*of_days), Texts(*of_clocks)
    days: dict[str, int] = {}
    clocks: dict[str, int] = {}
    day_codes = np.empty(len(cells), np.int32)
    clock_codes = np.empty(len(cells), np.int32)
    cut = 0
    for first in range(0, len(cells), _CHUNK_ROWS):
        chunk = slice(first, first + _CHUNK_ROWS)
        found_days = []
        found_clocks = []
        for text in _as_texts(cells.iloc[chunk]):
            day_code = days.get(text[:cut])
            clock_code = clocks.get(text[cut:])
            if day_code is None or clock_code is None:
                day, clock = dates.date_and_clock(text)
                cut = len(day)
                day_code = days.setdefault(day, len(days))
                clock_code = clocks.setdefault(clock, len(clocks))
            found_days.append(day_code)
            found_clocks.append(clock_code)
        day_codes[chunk] = found_days
        clock_codes[chunk] = found_clocks
    return Texts(day_codes, list(days)), Texts(clock_codes, list(clocks))


def _as_texts(cells: pd.Series) -> list[str]:
    """The cells as text, without the later decimals of their seconds."""
    texts = list(map(str, cells.to_numpy(object)))
    if not any(map(LATER_DECIMALS.search, texts[:2])):
        return texts
    shortened = LATER_DECIMALS.sub("", "\n".join(texts)).split("\n")
    return shortened if len(shortened) == len(texts) else texts


def read_dates(table: Table, days: Texts, order: str | None, cells: pd.Series) -> Array:
    """The number yyyymmdd of each distinct text, in the `order` given or else the one that fits.

    A date that cannot be mistaken, such as 2024-01-31 or 31 Jan 2024, may stand among any others.
    """
    readings = [dates.dates_by_order(text) for text in days.distinct]
    is_plain = [
        len(by_order) == 1 and _shows_its_order(text, by_order)
        for text, by_order in zip(days.distinct, readings, strict=True)
    ]
    others = [code for code, plain in enumerate(is_plain) if not plain]
    if order is not None and any(order in by_order for by_order in readings):
        table.options_used.add("date_format")
    if order is None and others:
        example = str(cells.iloc[days.first_row(others[0])])
        order = _order(table, [readings[code] for code in others], days, others[0], example)

    found = np.zeros(len(readings), np.int64)
    for code, by_order in enumerate(readings):
        if is_plain[code]:
            (found[code],) = by_order.values()
        elif order in by_order:
            found[code] = by_order[order]
        else:
            raise NoTimeError(days.first_row(code))
    if others and dates.has_short_year(days.distinct[others[0]]):
        note_short_years(table, days.distinct[others[0]], found[others[0]])
    return found


def _shows_its_order(text: str, by_order: dict[str, int]) -> bool:
    if "ymd" not in by_order and not any(map(month_number, _WORD.findall(text))):
        return False
    return text[:4].isdecimal() or not dates.has_short_year(text)


def note_short_years(table: Table, text: str, date: int) -> None:
    note = Message(
        "{name}: years have two digits; '{text}' is read as {date}.",
        name=table.name,
        text=text.strip(),
        date=dates.date_text(date),
    )
    table.notes.append(note)


def _order(
    table: Table, readings: Sequence[dict[str, int]], days: Texts, first: int, example: str
) -> str:
    """The order under which all the texts are dates. `first` is the code of the `example`."""
    orders = dates.orders_that_fit(readings)
    if table.clock.date_order and all(table.clock.date_order in by_order for by_order in readings):
        return table.clock.date_order
    if len(orders) == 1 or not all(orders[0] in by_order for by_order in readings):
        return orders[0]
    days_by_order = {
        order: days_since_1970(np.array([found[order] for found in readings]))
        for order in orders
        if all(order in found for found in readings)
    }
    # A wrong order scatters the rows, so the likeliest has them in order and close together.
    orders = sorted(days_by_order, key=lambda order: np.ptp(days_by_order[order]))
    orders.sort(key=lambda order: _disorder(days_by_order[order]))
    if len(readings) >= _ROWS_THAT_SHOW_THE_YEAR:
        orders = _with_the_year_placed(orders, days_by_order)
    if len(orders) == 1:
        return orders[0]
    formats = [format_like(example, order) for order in orders]
    raise unclear_order(table, days.first_row(first), days.distinct[first].strip(), formats)


def unclear_order(table: Table, row: int, date: str, formats: Iterable[str]) -> InputError:
    """The refusal of dates that each of the formats would read in its own way."""
    return InputError(
        "{place}: dates such as '{date}' could be in more than one order of day, month and year. "
        "Settle it with {remedies}.",
        place=table.place_of_row(row),
        date=date,
        remedies=listing([Option("date_format", each) for each in formats], last=" or "),
    )


def _disorder(days: Array) -> tuple[bool, bool]:
    """Whether more than a few days are out of order, and whether they leap by most of a year."""
    steps = np.diff(days)
    against = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(against > _STRAY_ROWS * steps.size), bool(np.abs(steps).max(initial=0) > 300)


def _with_the_year_placed(orders: list[str], days_by_order: dict[str, Array]) -> list[str]:
    """The orders that have a year of two digits where the likeliest has it, if the rows tell.

    The rows never settle the order of day and month, since one may be as regular as the other.
    """
    best = _disorder(days_by_order[orders[0]])
    if any(best):
        return orders
    alike = [order for order in orders if _disorder(days_by_order[order]) == best]
    places = {order.index("y") for order in alike}
    return [order for order in orders if order.index("y") in places]


class Clocks(NamedTuple):
    """The seconds after midnight of each row, and its zone as it is written, if any row has one."""

    seconds: Array
    zones: Texts | None = None
    twelves: tuple[Array, Array] | None = None
    """The rows at 12 AM and those at 12 PM, where only their order can tell noon from midnight."""


def read_clocks(clocks: Texts) -> Clocks | None:
    """The times of day, or None if no row has one. All of them give a zone, or none."""
    expected = Message("a time of day like the others")
    seconds = []
    texts = []
    zone_codes = []
    zones: dict[str, int] = {}
    has_zones = None
    for code, text in enumerate(clocks.distinct):
        time, zone = dates.clock_and_zone(text)
        after_midnight = dates.seconds_of_day(time)
        if time and has_zones is None:
            has_zones = bool(zone)
        if after_midnight is None or (time and bool(zone) != has_zones):
            raise NoTimeError(clocks.first_row(code), expected)
        seconds.append(after_midnight)
        texts.append(time)
        zone_codes.append(zones.setdefault(zone, len(zones)))
    if has_zones is None:
        return None
    of_rows = np.array(seconds, np.int32)[clocks.codes]
    twelves = None
    if any("午前12" in text or "午後12" in text for text in texts):
        in_morning = np.array(["午前12" in text for text in texts])[clocks.codes]
        in_afternoon = np.array(["午後12" in text for text in texts])[clocks.codes]
        twelves = (in_morning, in_afternoon)
    if not has_zones:
        return Clocks(of_rows, twelves=twelves)
    return Clocks(
        of_rows, Texts(np.array(zone_codes, np.int32)[clocks.codes], list(zones)), twelves
    )
