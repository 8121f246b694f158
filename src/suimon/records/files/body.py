"""The text of a table, and its rows as cells.

A long text waits in a temporary file while it is parsed, so that it is not in memory together with
its numbers.
"""

import csv
import io
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.text import as_utf8
from suimon.records.files.cut_times import Cutter
from suimon.records.files.iso_times import ISO_BYTES, iso_times

CHUNK_ROWS = 100_000
"""A long record is worked on in parts of so many rows, to keep temporary arrays small."""

_ROWS_AT_ONCE = 40_000  # of the text, which then stays in the processor's cache
_BLOCK = 2**18  # bytes
_NUMERIC_KINDS = "iuf"  # NumPy's signed, unsigned and floating numbers


@dataclass(frozen=True)
class Text:
    """UTF-8 text with plain line feeds, in memory or in a file, from the byte `start` on."""

    content: bytes | Path
    start: int = 0

    def open(self) -> BinaryIO:
        file: BinaryIO
        if isinstance(self.content, bytes):
            file = io.BytesIO(self.content)
        else:
            file = self.content.open("rb")
        file.seek(self.start)
        return file

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    @property
    def head(self) -> str:
        """The beginning of the text, which is enough to find its layout."""
        return self.read(_BLOCK).decode(errors="ignore")

    def after(self, lines: int) -> "Text":
        """The text without so many of its first lines."""
        with self.open() as file:
            for _ in range(lines):
                if not file.readline():
                    break
            return replace(self, start=file.tell())

    def counts(self, marks: str) -> list[int]:
        """How often each character of `marks` occurs. The last line always counts as ended."""
        counts = dict.fromkeys(marks, 0)
        is_ended = True
        with self.open() as file:
            while block := file.read(_BLOCK):
                codes = np.frombuffer(block, np.uint8)
                for mark in counts:
                    if ord(mark) in block:  # which is quick to tell, and most marks are not
                        counts[mark] += int(np.count_nonzero(codes == ord(mark)))
                is_ended = block.endswith(b"\n")
        if "\n" in counts and not is_ended:
            counts["\n"] += 1
        return [counts[mark] for mark in marks]

    def rows(self, separator: str) -> Iterator[tuple[list[str], int]]:
        """Each row, and the number of lines up to its end. A quoted cell may span lines."""
        with io.TextIOWrapper(self.open(), "utf-8") as file:
            reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
            for row in reader:
                yield row, reader.line_num


def spooled(source: io.BufferedIOBase, cleanup: ExitStack) -> tuple[Text, str] | None:
    """The text in a temporary file, which `cleanup` removes, and the encoding that it had.

    It is None if the text must be decoded as a whole, or if the disk has no room.
    """
    encodings = set()
    try:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="suimon-"))
        path = Path(folder, "text")
        with path.open("wb") as file:
            while block := source.read(16 * _BLOCK) + source.readline():
                if b"\0" in block:  # UTF-16, whose lines cannot be cut by bytes
                    return None
                text, encoding = as_utf8(block, "")
                if not block.isascii():
                    encodings.add(encoding)
                file.write(text)
    except (OSError, InputError):
        return None
    if len(encodings) > 1:
        return None
    return Text(path), min(encodings, default="utf-8")


class OtherSpellingError(Exception):
    """A column of times did not go on in the form in which it began."""


def cells_of(
    body: Text,
    separator: str,
    shape: tuple[int, int],
    texts: list[int],
    stamps: list[int],
    cutters: Mapping[int, Cutter] | None = None,
) -> pd.DataFrame:
    """The cells of a table's body, which has at most the rows and the columns of `shape`.

    The columns `texts` are kept as text. The columns `stamps` hold ISO times, which are converted
    chunk by chunk, since as strings they would take more memory than all the numbers. The
    columns with `cutters` hold times in another spelling, which are cut in two for that reason.
    """
    cutters = cutters or {}
    dtypes: dict[int, Any] = dict.fromkeys(texts, object) | dict.fromkeys(stamps, ISO_BYTES)
    dtypes |= {column: cutter.dtype for column, cutter in cutters.items()}
    most_rows, width = shape
    columns: dict[int, Array] = {}
    mixed: set[int] = set()
    rows_read = 0
    if most_rows > _ROWS_AT_ONCE:
        _keep_freed_memory()
    with warnings.catch_warnings(), body.open() as file:
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        is_padded = separator != "\t" and f"{separator} " in body.head
        for chunk in _chunks(file, separator, width, is_padded, dtypes):
            for column in range(width):
                part = chunk[column].to_numpy()
                if column in stamps:
                    part = _as_begun(iso_times(part))
                elif column in cutters:
                    part = _as_begun(cutters[column].pairs(part))
                if not rows_read:
                    columns[column] = np.empty(most_rows, part.dtype)
                if _can_be_joined(columns[column], part):
                    columns[column] = _with_part(columns[column], part, rows_read)
                else:
                    mixed.add(column)
            rows_read += len(chunk)
    if mixed:  # columns with both numbers and text are read again, all of them as text
        columns.clear()
        return cells_of(body, separator, shape, [*texts, *mixed], stamps, cutters)
    filled = {
        column: pd.Series(cells[:rows_read], dtype=cells.dtype, copy=False)
        for column, cells in columns.items()
    }
    for column, cutter in cutters.items():
        filled[column] = pd.Series(cutter.column(columns[column][:rows_read]), copy=False)
    return pd.DataFrame(filled, copy=False)


def _keep_freed_memory() -> None:
    """Once glibc has freed so large a block, it keeps smaller ones for reuse.

    Otherwise the system has to clear each chunk's buffers anew, which takes a fifth of the time.
    """
    np.empty(24 * 2**20, np.uint8)


def _as_begun(times: Array | None) -> Array:
    if times is None:
        raise OtherSpellingError
    return times


def _chunks(
    file: BinaryIO,
    separator: str,
    width: int,
    is_padded: bool,
    dtypes: dict[int, Any],
) -> Iterable[pd.DataFrame]:
    return pd.read_csv(
        file,
        sep=separator,
        names=list(range(width)),
        index_col=False,
        skip_blank_lines=False,
        skipinitialspace=is_padded,
        keep_default_na=False,
        na_values=["", "NA", "NaN", "nan"],
        dtype=dtypes,
        chunksize=_ROWS_AT_ONCE,
        low_memory=False,
    )


def _can_be_joined(whole: Array, part: Array) -> bool:
    if whole.dtype == part.dtype:
        return True
    return whole.dtype.kind in _NUMERIC_KINDS and part.dtype.kind in _NUMERIC_KINDS


def _with_part(whole: Array, part: Array, first_row: int) -> Array:
    """The column with a part filled in. Whole numbers become floats once a fraction follows."""
    if whole.dtype not in (part.dtype, float):
        floats = np.empty(whole.size)
        floats[:first_row] = whole[:first_row]
        whole = floats
    whole[first_row : first_row + part.size] = part
    return whole
