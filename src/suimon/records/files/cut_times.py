"""A long column of times, held as its distinct dates and its distinct times of day.

As strings, a million times take more memory than all the rest of a record. Cut in two they take 8
bytes a row, and each half has to be read only once. To pandas the column still gives its texts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from suimon.core.arrays import Array
from suimon.records.files.iso_times import DIGITS_AS_ZEROS, NO_VALUE
from suimon.records.patterns import pattern
from suimon.records.timing.dates import date_and_clock, dates_by_order

LATER_DECIMALS = pattern(r"(?<=:\d\d[.,]\d)\d+")
"""Of a second's decimals only the first counts, or no two times of day would be alike."""

_WORD = 8  # bytes
_SPARE_BYTES = 16
_MOST_SHAPES = 1000
_EMPTY = -1
_CLOCK_BITS = 31


class _CutDtype(ExtensionDtype):
    name = "cut times"
    type = str
    na_value = np.nan

    @classmethod
    def construct_array_type(cls) -> Any:
        return CutTimes


class CutTimes(ExtensionArray):
    """Each row is one of the `days` followed by one of the `clocks`. `pairs` has both codes."""

    def __init__(self, pairs: Array, days: list[str], clocks: list[str]) -> None:
        self.pairs = pairs
        self.days = days
        self.clocks = clocks

    def halves(self) -> tuple[tuple[Array, list[str]], tuple[Array, list[str]]]:
        """The codes and the distinct texts of the dates, and of the clocks, of the rows it has."""
        day_codes, days = pd.factorize((self.pairs >> _CLOCK_BITS).astype(np.int32))
        clock_codes, clocks = pd.factorize((self.pairs % 2**_CLOCK_BITS).astype(np.int32))
        return (
            (day_codes.astype(np.int32), [self.days[code] for code in days.tolist()]),
            (clock_codes.astype(np.int32), [self.clocks[code] for code in clocks.tolist()]),
        )

    def _text(self, pair: int) -> str | float:
        if pair == _EMPTY:
            return np.nan
        day, clock = divmod(pair, 2**_CLOCK_BITS)
        return str(self.days[day] + self.clocks[clock])

    def _with(self, pairs: Array) -> "CutTimes":
        return CutTimes(pairs, self.days, self.clocks)

    # The rest is what pandas asks of a column.

    @property
    def dtype(self) -> ExtensionDtype:
        return _CutDtype()

    @property
    def nbytes(self) -> int:
        return self.pairs.nbytes

    def __len__(self) -> int:
        return self.pairs.size

    def __getitem__(self, rows: Any) -> Any:
        pairs = self.pairs[rows]
        return self._with(pairs) if np.ndim(pairs) else self._text(int(pairs))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        texts = np.array([self._text(pair) for pair in self.pairs.tolist()], object)
        return texts.astype(dtype or object, copy=False)

    def __eq__(self, other: Any) -> Any:
        return np.asarray(self) == other

    def isna(self) -> Any:
        return self.pairs == _EMPTY

    def isin(self, values: Any) -> Any:
        texts = [value for value in values if isinstance(value, str)]
        beginnings = {date_and_clock(text)[0] for text in texts}
        may_be = np.array([day in beginnings for day in self.days] + [False])
        is_in = may_be[self.pairs >> _CLOCK_BITS]
        is_in[is_in] = [text in texts for text in np.asarray(self[is_in])]
        return is_in | (self.isna() & pd.isna(values).any())

    def take(self, indexer: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Any:
        return self._with(
            np.asarray(take(self.pairs, indexer, allow_fill=allow_fill, fill_value=_EMPTY))
        )

    def copy(self) -> Any:
        return self._with(self.pairs.copy())

    def _values_for_factorize(self) -> tuple[Array, int]:
        return self.pairs, _EMPTY

    def unique(self) -> Any:
        return self._with(pd.unique(self.pairs))

    def duplicated(self, keep: Any = "first") -> Any:
        return pd.Series(self.pairs).duplicated(keep).to_numpy()

    @classmethod
    def _from_factorized(cls, values: Array, original: "CutTimes") -> "CutTimes":
        return original._with(values)

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> "CutTimes":
        days: dict[str, int] = {}
        clocks: dict[str, int] = {}
        pairs = np.full(len(scalars), _EMPTY)
        for row, text in enumerate(scalars):
            if isinstance(text, str):
                day, clock = date_and_clock(text)
                day_code = days.setdefault(day, len(days))
                pairs[row] = day_code << _CLOCK_BITS | clocks.setdefault(clock, len(clocks))
        return cls(pairs, list(days), list(clocks))

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence["CutTimes"]) -> "CutTimes":
        return cls._from_sequence(np.concatenate([np.asarray(part) for part in to_concat]))


def as_plain_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells with any cut column as strings, for code that edits the texts of times."""
    cut = [column for column in cells if isinstance(cells[column].array, CutTimes)]
    return cells.astype(dict.fromkeys(cut, object)) if cut else cells


def can_be_cut(cell: str) -> bool:
    """Whether a cell is a date followed by a time of day."""
    day, clock = date_and_clock(cell)
    return bool(clock and day + clock == cell and dates_by_order(day))


class Cutter:
    """Cuts the cells of a column chunk by chunk. It takes them as bytes, of the type `dtype`."""

    def __init__(self, first_cell: str) -> None:
        self.width = (len(first_cell.encode()) + _SPARE_BYTES) // _WORD * _WORD
        self.dtype = f"S{self.width}"
        self._days: dict[bytes, int] = {}
        self._clocks: dict[bytes, int] = {}

    def column(self, pairs: Array) -> CutTimes:
        days = [text.decode() for text in self._days]
        return CutTimes(pairs, days, [text.decode() for text in self._clocks])

    def pairs(self, cells: Array) -> Array | None:
        """The codes of the cells' halves, or None if the cells are not simply times.

        Cells that differ only in their digits have one shape, and are cut at the same place.
        """
        cells = np.ascontiguousarray(cells, self.dtype)
        letters = cells.view(np.uint8).reshape(-1, self.width).copy()
        if letters[:, -1].any():  # the cell may have been longer
            return None
        shapes = np.frombuffer(cells.tobytes().translate(DIGITS_AS_ZEROS), np.uint8)
        shape_codes, rows = _distinct_rows(shapes.reshape(letters.shape))
        if rows.size > _MOST_SHAPES:
            return None
        is_date = np.zeros((rows.size, self.width), bool)
        is_decimal = np.zeros_like(is_date)
        for shape, cell in enumerate(cells[rows].tolist()):
            day, clock = date_and_clock(cell.decode())
            if (day + clock).encode() != cell:
                return None
            is_date[shape, : len(day.encode())] = True
            if decimals := LATER_DECIMALS.search(cell.decode("latin-1")):  # a letter for each byte
                is_decimal[shape, decimals.start() : decimals.end()] = True
        if is_decimal.any():
            letters[is_decimal[shape_codes]] = ord("0")
        days = letters * is_date[shape_codes]
        pairs = _codes(days, self._days) << _CLOCK_BITS | _codes(letters - days, self._clocks)
        is_empty = np.array([cell in NO_VALUE for cell in cells[rows].tolist()])
        return np.where(is_empty[shape_codes], _EMPTY, pairs)


def _codes(letters: Array, known: dict[bytes, int]) -> Array:
    """The code of each row's text among those `known`, which gains the new ones."""
    codes, rows = _distinct_rows(letters)
    texts = letters[rows].view(f"S{letters.shape[1]}").ravel().tolist()
    return np.array([known.setdefault(text.lstrip(b"\0"), len(known)) for text in texts])[codes]


def _distinct_rows(letters: Array) -> tuple[Array, Array]:
    """A code for each row that is the same for equal rows, and one row with each code."""
    codes = np.zeros(len(letters), np.int64)
    for word in letters.view(np.uint64).T:
        if (word != word[0]).any():
            word_codes, words = pd.factorize(word)
            codes = pd.factorize(codes * words.size + word_codes)[0] if codes.any() else word_codes
    rows = np.empty(codes.max() + 1, np.int64)
    rows[codes] = np.arange(codes.size)
    return codes, rows
