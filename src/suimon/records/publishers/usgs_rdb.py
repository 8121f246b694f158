"""RDB files of the US Geological Survey (USGS): comments, a header, a row of widths, and values.

Each further site may bring a header of its own. What the columns mean is left to the other modules
of the USGS, since its packages for Python and R give the same tables without this layout.
"""

import re

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import listing
from suimon.records.files.body import Text
from suimon.records.files.parsing import MOST_COLUMNS, parse_table
from suimon.records.publishers import recognised
from suimon.records.publishers._cut_off import whole_lines
from suimon.records.table import Table

_HEADER = r'^"?agency_cd"?[\t,; ]+"?site_no\b'
SIGNATURE = re.compile(_HEADER, re.MULTILINE)

_ROW_OF_WIDTHS = re.compile(rb'^"?\d+s"?[\t,; ]+"?\d+s\b.*', re.MULTILINE)
_ROW_OF_VALUES = re.compile(rb'\n"?[A-Z]\w*"?[\t,; ]+"?\d')
_FIRST_HEADERS = ("agency_cd", "site_no")
_MOST_CELLS = 50_000_000


def read(text: bytes, name: str, origin: str) -> Table:
    starts = [header.start() for header in re.finditer(_HEADER.encode(), text, re.MULTILINE)]
    text, notes = whole_lines(text, name)
    parts = []
    line = 1 + text.count(b"\n", 0, starts[0])
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        part = _ROW_OF_WIDTHS.sub(b"", text[start:end], count=1)
        if _ROW_OF_VALUES.search(part):
            parts.append(_parsed(part, name, origin, line))
        line += part.count(b"\n")
    if not parts:
        raise InputError(
            "{name} is a USGS file without values. Download another period or site.", name=name
        )
    table = parts[0] if len(parts) == 1 else _stacked(parts)
    table.cells = table.cells.dropna(how="all")
    table.notes += notes
    table = recognised(table)
    table.layout = listing(["USGS RDB", origin], "; ")
    return table


def _parsed(part: bytes, name: str, origin: str, line: int) -> Table:
    table = parse_table(Text(part), name, origin, _FIRST_HEADERS, first_line=line)
    if table.form.has_header:
        return table
    # An editor has trimmed the empty cells off every row, so the header seems not to be theirs.
    lines = part.split(b"\n")
    tabs = min(lines[0].count(b"\t"), _MOST_CELLS // len(lines))
    filled = b"\n".join(each + b"\t" * (tabs - each.count(b"\t")) for each in lines)
    return parse_table(Text(filled), name, origin, _FIRST_HEADERS, first_line=line)


def _stacked(parts: list[Table]) -> Table:
    """The tables of several sites, one under another, with the columns of them all."""
    table = parts[0]
    headers = list(dict.fromkeys(header for part in parts for header in part.headers))
    rows = sum(len(part.cells) for part in parts)
    if len(headers) > MOST_COLUMNS or rows * len(headers) > _MOST_CELLS:
        raise InputError("{name} has too many sites. Download fewer in one file.", name=table.name)
    frames = []
    for part in parts:
        columns = {headers.index(header): at for at, header in enumerate(part.headers)}
        frames.append(part.cells[list(columns.values())].set_axis(list(columns), axis="columns"))
    table.cells = pd.concat(frames).reindex(columns=range(len(headers)))
    table.headers = headers
    table.units = [None] * len(headers)
    table.notes = [note for part in parts for note in part.notes]
    table.form.decimal = next((part.form.decimal for part in parts if part.form.decimal), None)
    return table
