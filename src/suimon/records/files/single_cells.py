"""Files whose lines a spreadsheet has each kept in one cell, as it expected another separator."""

import re

from suimon.records.files.body import Text
from suimon.records.patterns import pattern

_IN_ONE_CELL = pattern(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_SAMPLE_BYTES = 20_000


def out_of_single_cells(text: Text) -> Text:
    """The text as it was before a spreadsheet put each line in quotes. Any other is kept."""
    beginning = text.read(_SAMPLE_BYTES)
    if b'"' not in beginning:
        return text
    lines = beginning.split(b"\n")[:-1]
    if not any(_are_quoted(lines, separator) for separator in (b",", b";")):
        return text
    return Text(_IN_ONE_CELL.sub(rb"\1", text.read()).replace(b'""', b'"'))


def _are_quoted(lines: list[bytes], separator: bytes) -> bool:
    """Whether all the lines with a separator are in quotes, and they are more than a title.

    A spreadsheet quotes only its own separator, so a remark with the other one has no quotes.
    """
    with_separator = [line for line in lines if separator in line]
    last_lines = [line for line in lines if line.strip()][-3:]
    if len(with_separator) < 2 or not any(separator in line for line in last_lines):
        return False
    return all(map(_IN_ONE_CELL.fullmatch, with_separator))
