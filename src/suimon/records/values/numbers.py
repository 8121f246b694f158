"""Cells as numbers, with either decimal mark."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, sentences
from suimon.records.patterns import pattern
from suimon.records.text import plain

_MISSING_WORDS = ("na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none", "nil", "missing")
_NO_DATA_WORDS = ("nd", "n.d.", "nodata", "no data", "x", "m", "欠測", "欠", "未観測")
_MISSING_SIGNS = ("-", "--", "---", "–", "—", ".", "?", "*", "**", "***", "/", "//", "///", "×")
MISSING_MARKS = ("", *_MISSING_WORDS, *_NO_DATA_WORDS, *_MISSING_SIGNS)
"""The texts, in lower case, that always stand for a missing value."""

MOST_QUOTED = 40
"""An error quotes no more characters of a cell than this."""

_MOST_MARKS = 12
"""More different cells than this that are no numbers are not marks of missing values."""

UNCLEAR = "unclear"
"""The likely decimal mark of a file in which a point may well separate thousands."""


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    whole = rf"(?:\d+|{grouped})"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    exponent = r"(?:e[+-]?\d+)"
    return pattern(rf"[+-]?{mantissa}{exponent}?", re.IGNORECASE | re.ASCII)


_NUMBERS = {
    "point": _number_pattern(decimal=".", thousands=","),
    "comma": _number_pattern(decimal=",", thousands="."),
}
_AS_PYTHON_WRITES = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def numbers_of(cells: pd.Series) -> Floats:
    """The cells as numbers, with either decimal mark, to see what they are like. Others are NaN."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return np.full(len(cells), np.nan)
    with suppress(ValueError, TypeError):
        return cells.to_numpy(float, na_value=np.nan)
    codes, distinct = pd.factorize(cells)
    texts = pd.Series([*(plain(cell).replace(",", ".") for cell in distinct), ""], dtype=object)
    return np.asarray(pd.to_numeric(texts, errors="coerce"), float)[codes]  # -1 is an empty cell


def is_number(text: str) -> bool:
    """Whether a text is a number, with either decimal mark."""
    return any(number.fullmatch(text) for number in _NUMBERS.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way: "point", "comma" or None.

    >>> decimal_mark(["12", "1,500", "1,5"])
    'comma'
    """
    for cell in cells:
        if cell.isdigit():
            continue
        fitting = [mark for mark, number in _NUMBERS.items() if number.fullmatch(cell)]
        if len(fitting) == 1:
            return fitting[0]
    return None


def to_numbers(
    cells: pd.Series,
    missing: Collection[str],
    chosen: str | None,
    likely: str | None,
    blame: Callable[[int], str],
) -> Floats:
    """The numbers of a column, with NaN for the usual marks and for those in `missing`.

    The decimal mark is the one `chosen` by the user, or else the column's own, or else the `likely`
    one of the file. `blame` names the cell of a row, for an error.
    """
    declared = [plain(mark) for mark in missing]
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        values = cells.to_numpy(np.float64, na_value=np.nan, copy=True)
    else:
        values = _from_texts(cells, declared, chosen, likely, blame)
    for mark in declared:
        if _NUMBERS["point"].fullmatch(mark) and "," not in mark:
            values[values == float(mark)] = np.nan
    is_infinite = np.isinf(values)
    if is_infinite.any():
        raise InputError(
            "{cell} is infinite. Correct it, or leave the cell empty.",
            cell=blame(int(is_infinite.argmax())),
        )
    return values


def _from_texts(
    cells: pd.Series,
    declared: Collection[str],
    chosen: str | None,
    likely: str | None,
    blame: Callable[[int], str],
) -> Floats:
    """Each distinct text is read only once, since a long record repeats most of them."""
    missing = {plain(mark).lower() for mark in (*MISSING_MARKS, *declared)}
    codes, distinct = pd.factorize(cells)
    texts = {}
    for code, cell in enumerate(distinct):
        text = plain(cell).replace("−", "-").lstrip("'")
        if text.lower() not in missing:
            texts[code] = text

    def first_cell(code: int) -> str:
        return blame(int(np.argmax(codes == code)))

    mark = chosen or decimal_mark(texts.values()) or likely
    is_settled = mark in _NUMBERS
    decimal = "comma" if mark == "comma" else "point"
    numbers = np.full(len(distinct) + 1, np.nan)  # an empty cell has the code -1
    for code, text in texts.items():
        if text.isascii() and text.isdigit():
            numbers[code] = float(text)
            continue
        if not is_settled and _is_ambiguous(text, mark):
            raise _ambiguous(text, first_cell(code))
        if not _NUMBERS[decimal].fullmatch(text):
            others = (each for each in texts.values() if not _NUMBERS[decimal].fullmatch(each))
            marks = list(islice(others, _MOST_MARKS + 1))
            raise unreadable(_not_a_number(text, decimal, first_cell(code)), marks)
        numbers[code] = _number(text, decimal)
    return numbers[codes]


def _is_ambiguous(text: str, mark: str | None) -> bool:
    """Whether a decimal comma would give another number, where nothing settles the mark."""
    has_separator = "," in text or (mark == UNCLEAR and "." in text)
    return has_separator and bool(_NUMBERS["comma"].fullmatch(text))


def _number(text: str, decimal: str) -> float:
    return float(text.translate(_AS_PYTHON_WRITES[decimal]))


def _ambiguous(text: str, cell: str) -> InputError:
    return InputError(
        "{cell} is {text}, where the separator may mark decimals or thousands. Settle it with "
        "{comma} or {point}.",
        cell=cell,
        text=text,
        comma=Option("decimal", "comma"),
        point=Option("decimal", "point"),
    )


def _not_a_number(text: str, decimal: str, cell: str) -> str:
    text = text[:MOST_QUOTED]
    if decimal == "comma":
        return Message(
            "{cell} is '{text}', which is not a number with a decimal comma.", cell=cell, text=text
        )
    return Message(
        "{cell} is '{text}', which is not a number with a decimal point.", cell=cell, text=text
    )


class UnreadableError(InputError):
    """A `fault` in cells that cannot be measurements. Declaring the `marks` would mend it."""

    fault: str
    marks: Sequence[str | float]


def unreadable(fault: str, marks: Sequence[str | float]) -> UnreadableError:
    """The refusal of cells that may mark missing values."""
    error = UnreadableError(sentences(fault, correct_or_declare(*marks)))
    error.fault = fault
    error.marks = marks
    return error


def correct_or_declare(*marks: str | float) -> str:
    """The remedy for cells that cannot be measurements, and may mark missing ones."""
    if len(marks) > _MOST_MARKS or any(len(str(mark)) > MOST_QUOTED for mark in marks):
        return Message(
            "Correct the cells that are like it, or check that the column is the right one."
        )
    written = [
        int(mark) if isinstance(mark, float) and mark.is_integer() else mark for mark in marks
    ]
    option = Option("missing", written)
    if len(marks) == 1:
        return Message("Correct it, or declare it with {option}.", option=option)
    return Message(
        "Correct it, or declare it and the file's other marks with {option}.", option=option
    )
