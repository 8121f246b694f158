"""The time of each row of a table, from one column or several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.unused import not_used
from suimon.records import dates
from suimon.records.table import Table
from suimon.records.variables import plain

_DAY = 86400
_SERIAL_1970 = 25569
_CLOCK_START = re.compile(
    r"(?:(?<=\d)T|[ _,]+|(?<=日))(?=\d\d?[:時]|\d\d? ?[AaPp][Mm])|(?<=\d)T(?=\d)|(?<=^\d{8}) +"
)


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 on one clock, whose offset from UTC is known if the file gives it."""

    seconds: Array
    utc_offset: int | None = None
    hour_24: bool = False


def read_times(table: Table, parts: Mapping[str, int], date_format: str | None) -> Times:
    """`parts` gives the column of each of `TIME_PARTS` that the table has."""
    if "date" not in parts and {"year", "day_of_year"} <= parts.keys():
        years, count = (
            (_whole(table, parts["year"]) - 1970).astype("M8[Y]"),
            _whole(table, parts["day_of_year"]),
        )
        days = years.astype("M8[D]") + (count - 1).astype("m8[D]")
        if (bad := days.astype("M8[Y]") != years).any():
            raise _refuse(table, int(bad.argmax()), count[bad.argmax()], "a day of that year")
        times, used = Times(days.astype(np.int64) * _DAY), "year"
    elif "date" not in parts and {"year", "month"} <= parts.keys():
        day = _whole(table, parts["day"]) if "day" in parts else 1
        packed = _whole(table, parts["year"]) * 10000 + _whole(table, parts["month"]) * 100 + day
        codes, distinct = pd.factorize(packed)
        spelled = [f"{number // 10000}-{number // 100 % 100}-{number % 100}" for number in distinct]
        times, used = Times(_days(table, codes, spelled) * _DAY), "year"
    else:
        used = next(part for part in ("date", "time", "day", "month") if part in parts)
        times = _stamps(table, table.cells[parts[used]], date_format)
    if (times.seconds[:2] % _DAY).any() or (times.seconds % _DAY).any():
        return times
    if "time" in parts and used != "time":
        return _with_clock(table, times.seconds, *_distinct(table.cells[parts["time"]], pad=True))
    if "hour" in parts and "minute" in parts:
        codes, distinct = pd.factorize(
            _whole(table, parts["hour"]) * 100 + _whole(table, parts["minute"])
        )
        return _with_clock(table, times.seconds, codes, [f"{number:04d}" for number in distinct])
    if "hour" in parts:
        return _with_clock(table, times.seconds, *_distinct(table.cells[parts["hour"]], pad=True))
    return times


def _refuse(table: Table, row: int, text: object, kind: str = "a date") -> InputError:
    if str(text) in ("", "nan", "NaT"):
        return InputError(
            f"{table.place(table.cells.index[row])} has values but no time. Add it, or remove the row."
        )
    return InputError(
        f"{table.place(table.cells.index[row])}: '{str(text)[:40]}' is not {kind}. Correct it, or say how times are "
        "written with --date-format, as in --date-format '%d/%m/%Y %H:%M'."
    )


def _whole(table: Table, column: int) -> Array:
    cells = table.cells[column]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = pd.to_numeric(
            cells.map(lambda cell: plain(cell).rstrip("年月日時分")), errors="coerce"
        )
    values = cells.to_numpy(float)
    if (bad := ~((values >= 0) & (values < 10000) & (values == np.round(values)))).any():
        raise _refuse(
            table, int(bad.argmax()), table.cells[column].iloc[int(bad.argmax())], "part of a date"
        )
    return values.astype(np.int64)


def _distinct(cells: pd.Series, pad: bool = False) -> tuple[Array, list[str]]:
    """Codes and distinct texts. With `pad`, whole numbers that reach 100 are hours and minutes."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = ["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in distinct]
    if pad and all(text.isdigit() for text in texts) and max(map(len, texts)) > 2:
        texts = [text.zfill(4) for text in texts]
    return codes, texts


def _stamps(table: Table, cells: pd.Series, date_format: str | None) -> Times:
    if pd.api.types.is_datetime64_any_dtype(cells):
        if date_format and not date_format.startswith("%Y-%m-%d"):
            table.notes += not_used(
                ["--date-format"], f"The dates of {table.name} are read as year, month and day."
            )
        return _from_pandas(table, cells, cells)
    if date_format:
        codes, texts = _distinct(cells)
        try:
            parsed = pd.to_datetime(
                pd.Series(texts).str.strip(), format=date_format, errors="coerce"
            )
        except (ValueError, re.error) as error:
            raise InputError(f"--date-format '{date_format}' cannot be used: {error}") from None
        return _from_pandas(table, parsed.iloc[codes], cells)
    first = plain(cells.iloc[0])
    if re.fullmatch(r"\d+([.,]\d+)?", first):
        numbers = (
            cells
            if pd.api.types.is_numeric_dtype(cells)
            else cells.map(lambda c: plain(c).replace(",", "."))
        )
        return _from_numbers(table, pd.to_numeric(numbers, errors="coerce").to_numpy(float), cells)
    # Any other spelling: each distinct date and each distinct time of day is read once.
    days: dict[str, int] = {}
    clocks: dict[str, int] = {}
    day_codes, clock_codes = [], []
    for cell in cells.tolist():
        text = cell if isinstance(cell, str) else str(cell)
        day, _, time = text.partition(" ")
        if day not in days or time not in clocks:
            day, time = [*_CLOCK_START.split(plain(text), maxsplit=1), ""][:2]
        day_codes.append(days.setdefault(day, len(days)))
        clock_codes.append(clocks.setdefault(time, len(clocks)))
    return _with_clock(
        table,
        _days(table, np.array(day_codes), list(days)) * _DAY,
        np.array(clock_codes),
        list(clocks),
    )


def _from_pandas(table: Table, parsed: pd.Series, cells: pd.Series) -> Times:
    index = pd.DatetimeIndex(parsed)
    if index.hasnans:
        raise _refuse(table, int(index.isna().argmax()), cells.iloc[int(index.isna().argmax())])
    if index.tz is None:
        return Times(np.asarray(index, "datetime64[s]").view(np.int64))
    local = index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    return _on_one_clock(
        table, local, local - index.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    )


def _from_numbers(table: Table, numbers: Array, cells: pd.Series) -> Times:
    if 3000 < numbers[0] < 100_000:
        if (bad := ~((numbers > 3000) & (numbers < 100_000))).any():
            raise _refuse(table, int(bad.argmax()), cells.iloc[int(bad.argmax())])
        table.notes.append(
            f"{table.name}: the dates are read as a spreadsheet's serial numbers, counted from 1900."
        )
        return Times(np.round((numbers - _SERIAL_1970) * 1440).astype(np.int64) * 60)
    digits = len(f"{numbers[0]:.0f}")
    bad = ~(
        (numbers >= 10 ** (digits - 1)) & (numbers < 10**digits) & (numbers == np.round(numbers))
    )
    if bad.any() or digits not in (6, 8, 10, 12, 14):
        raise _refuse(table, int(bad.argmax()), cells.iloc[int(bad.argmax())])
    padded = numbers.astype(np.int64) * 10 ** (14 - digits) + (10**6 if digits == 6 else 0)
    days = _days(table, *_distinct(pd.Series(padded // 10**6)))
    codes, clocks = pd.factorize(padded % 10**6)
    return _with_clock(table, days * _DAY, codes, [f"{number:06d}" for number in clocks])


def _days(table: Table, codes: Array, texts: list[str]) -> Array:
    all_readings = [dates.readings(text) for text in texts]
    orders = dates.orders_that_fit(all_readings)
    for code, each in enumerate(all_readings):
        if orders[0] not in each:
            raise _refuse(table, int(np.argmax(codes == code)), texts[code])
    short_years = not re.search(r"\d{4}|^[^\d\s]{1,2}[\d元]", plain(texts[0]))
    if len(orders) > 1:
        marks = re.findall(r"[./-]", texts[0]) or ["/"]
        forms = (
            dates.ORDERS[order].replace("/", marks[0]).replace("Y", "Yy"[short_years])
            for order in orders
        )
        raise InputError(
            f"{table.place(table.cells.index[0])}: dates such as '{texts[0]}' could be in more than one order of day, "
            f"month and year. Settle it with {' or '.join(f'--date-format {form}' for form in forms)}, "
            "followed by %H:%M if the cells have times."
        )
    days = np.array([each[orders[0]] for each in all_readings])
    if short_years:
        table.notes.append(
            f"{table.name}: years have two digits; '{texts[0]}' is read as {days[0].astype('M8[D]')}."
        )
    return np.asarray(days[codes])


def _with_clock(table: Table, midnights: Array, codes: Array, texts: list[str]) -> Times:
    seconds: list[int] = []
    offsets: list[int | None] = []
    for code, text in enumerate(texts):
        if (found := dates.clock(text)) is None or (
            offsets and (found[1] is None) != (offsets[0] is None)
        ):
            raise _refuse(
                table, int(np.argmax(codes == code)), text, "a time of day like the others"
            )
        seconds.append(found[0])
        offsets.append(found[1])
    local = midnights + np.array(seconds)[codes]
    if offsets[0] is None:
        return Times(local, None, _DAY in seconds)
    return _on_one_clock(table, local, np.array(offsets)[codes], _DAY in seconds)


def _on_one_clock(table: Table, local: Array, offsets: Array, hour_24: bool = False) -> Times:
    standard = int(offsets.min())
    if (offsets == standard).all() or not (
        local % _DAY
    ).any():  # a day is a day, in summer time too
        return Times(local, standard, hour_24)
    table.notes.append(
        f"{table.name}: the offset from UTC changes, so all times are given at UTC{standard / 3600:+g}."
    )
    return Times(local - offsets + standard, standard, hour_24)
