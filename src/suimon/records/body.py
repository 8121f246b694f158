"""The text of a table, and its rows as cells. A long text waits in a temporary file while it is parsed."""

import csv
import io
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.text import as_utf8

_BLOCK, _CHUNK_ROWS = 2**18, 100_000


@dataclass(frozen=True)
class Text:
    """UTF-8 with plain line feeds, from `start` on."""

    content: bytes | Path
    start: int = 0

    def open(self) -> BinaryIO:
        file = (
            io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")
        )
        file.seek(self.start)
        return file

    def read(self, size: int = -1) -> bytes:
        with self.open() as file:
            return file.read(size)

    @property
    def head(self) -> str:
        return self.read(_BLOCK).decode(errors="ignore")

    def after(self, lines: int) -> "Text":
        with self.open() as file:
            return replace(self, start=self.start + sum(len(file.readline()) for _ in range(lines)))

    def counts(self, marks: str) -> list[int]:
        """Of each mark. A last line that is not ended counts as if it were."""
        counts, last = np.zeros(len(marks), int), b"\n"
        with self.open() as file:
            while block := file.read(_BLOCK):
                codes, last = np.frombuffer(block, np.uint8), block[-1:]
                counts += [np.count_nonzero(codes == ord(mark)) for mark in marks]
        return [
            int(count) + (mark == "\n" and last != b"\n")
            for mark, count in zip(marks, counts, strict=True)
        ]

    def rows(self, separator: str) -> Iterator[tuple[list[str], int]]:
        """Each row, and the number of lines up to its end."""
        with io.TextIOWrapper(self.open(), "utf-8") as file:
            reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
            for row in reader:
                yield row, reader.line_num


def spooled(source: io.BufferedIOBase, cleanup: ExitStack) -> tuple[Text, str] | None:
    """The text in a temporary file, and its encoding. None if it must be read whole, or if the disk has no room."""
    encodings = set()
    try:
        path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="suimon-")), "text")
        with path.open("wb") as file:
            while block := source.read(16 * _BLOCK) + source.readline():
                if b"\0" in block:  # UTF-16, whose lines cannot be cut by bytes
                    return None
                text, encoding = as_utf8(block, "")
                encodings |= set() if block.isascii() else {encoding}
                file.write(text)
    except (OSError, InputError):
        return None
    return None if len(encodings) > 1 else (Text(path), min(encodings, default="utf-8"))


class OtherSpellingError(Exception):
    """A column that began in plain ISO form did not go on so."""


def cells_of(
    body: Text, separator: str, shape: tuple[int, int], texts: list[int], stamps: list[int]
) -> pd.DataFrame:
    """At most `shape` cells. ISO times are converted chunk by chunk, since as strings they outweigh all the numbers."""
    columns: dict[int, Array] = {}
    done = 0
    with warnings.catch_warnings(), body.open() as file:
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        for chunk in pd.read_csv(
            file,
            sep=separator,
            names=list(range(shape[1])),
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t" and f"{separator} " in body.head,
            keep_default_na=False,
            na_values=["", "NA", "NaN", "nan"],
            dtype={column: object for column in texts if column not in stamps},
            parse_dates=stamps,
            date_format="ISO8601",
            chunksize=_CHUNK_ROWS,
            low_memory=False,
        ):
            if not all(pd.api.types.is_datetime64_dtype(chunk[column]) for column in stamps):
                raise OtherSpellingError
            for column in range(shape[1]):
                part = chunk[column].to_numpy("datetime64[s]" if column in stamps else None)
                whole = columns[column] if done else np.empty(shape[0], part.dtype)
                if part.dtype != whole.dtype:
                    if not {part.dtype.kind, whole.dtype.kind} <= set(
                        "iuf"
                    ):  # numbers and text: all is text
                        columns.clear()
                        return cells_of(body, separator, shape, [*texts, column], stamps)
                    if whole.dtype != float:
                        whole, earlier = np.empty(shape[0]), whole
                        whole[:done] = earlier[:done]
                whole[done : done + part.size], columns[column] = part, whole
            done += len(chunk)
    return pd.DataFrame(
        {at: pd.Series(each[:done], dtype=each.dtype, copy=False) for at, each in columns.items()},
        copy=False,
    )
