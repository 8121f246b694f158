"""The text of cells and headers: in one plain form, and listed for a message."""

import re
import unicodedata
from collections.abc import Sequence

from suimon.core.messages import Message, listing

_MOST_HEADERS = 20

SUMMARY_LABELS = ("total", "totals", "sum", "mean", "average", "合計", "平均")
"""What begins a row that sums up those above it."""


def plain(text: object) -> str:
    """Text without full-width forms, odd spaces and invisible marks."""
    written = str(text)
    if written.isascii():
        return written.strip()
    normal = unicodedata.normalize("NFKC", written)
    return normal.replace("\ufeff", "").replace("\u200b", "").strip()


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def first_few(names: Sequence[str], most: int) -> Message:
    """At most so many of the names for a message, and an ellipsis if there are more."""
    return listing(names if len(names) <= most else [*names[:most], "…"])


def without_unit(header: str) -> str:
    """A header up to its first bracket, and without the mark of a comment."""
    return re.split(r"[(\[]", header)[0].strip("# ")


def list_headers(headers: Sequence[str]) -> Message:
    """The first headers of a table, for an error that asks the user to choose among them."""
    return listing(headers[:_MOST_HEADERS])
