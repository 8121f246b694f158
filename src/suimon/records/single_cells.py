"""Files whose lines a spreadsheet has each kept in one cell, as it expected another separator."""

import re

from suimon.records.body import Text

_IN_ONE_CELL = re.compile(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_SEPARATOR = re.compile(rb"[,;]")
_SAMPLE_BYTES = 20_000


def out_of_single_cells(text: Text) -> Text:
    """The text as it was before a spreadsheet put each line in quotes. Any other is kept."""
    lines = text.read(_SAMPLE_BYTES).split(b"\n")[:-1]
    with_separators = [line for line in lines if _SEPARATOR.search(line)]
    if len(with_separators) < 2 or not all(map(_IN_ONE_CELL.fullmatch, with_separators)):
        return text
    return Text(_IN_ONE_CELL.sub(rb"\1", text.read()).replace(b'""', b'"'))
