"""The lines above and below a table, cut into remarks such as "Unit: mm"."""

import html
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.messages import Message
from suimon.records.patterns import pattern, phrase
from suimon.records.remarks.phrases import leading_unit
from suimon.records.table import Table
from suimon.records.text import plain

_MOST_LINES = 1000
_MOST_LINES_BELOW = 40
_MOST_CHARACTERS = 400

UNIT_KEY = r"""
    (?:(?:value|data|measurement|parameter|ts|ma(?:ß|ss))[ _-]?)?
    (?:units?(?:[ ]of[ ]measure(?:ment)?|[ _]?(?:symbol|name|code))? | uom | einheit(?:en)?
       | unit[ée]s? | eenheid | unidad(?:es)? | enhet | 単位)
"""
VARIABLE_KEY = r"""
    (?:(?:value|observed|measured|station)[ _-]?)?
    (?:param(?:eter|[eè]tre|etro)?(?:[ _]?(?:type[ _]?)?(?:name|namn|code))? | par[áa]metro
       | variable(?:[ _]?name)? | element | quantity | (?:data|sensor)[ _]?type | property
       | (?:mess)?gr[öo](?:ß|ss)e | exportzeitreihe | grandeur | grootheid
       | (?:観測)?(?:項目|要素) | 種別)
"""
_KEY_OF_A_LIST = phrase(
    rf"(?:{UNIT_KEY} | {VARIABLE_KEY} | lat(?:itude?)? | breite | 緯度 | 流域面積)\b"
)
_BETWEEN_CELLS = pattern(r"[;\t|]|,(?![^()]*\))")
_OF_THE_SITE = pattern(r"lat(?:itude)?\b|緯度|(?:catchment|drainage|basin)[ _]area|流域面積", re.I)
_LIKE_A_ROW = pattern(r"\d+(?:[-/.:年]\d|\.0$|$)")


class Remark(NamedTuple):
    """Something that a file says outside its table, and the line on which it does."""

    line: object
    text: str

    def cells(self) -> list[str]:
        return [cell.strip() for cell in _BETWEEN_CELLS.split(self.text)]

    def note(self, table: Table, what: str) -> str:
        """The note on what has been taken from it."""
        return Message("{place}: {fault}", place=table.place(self.line), fault=what)


def remarks_of(table: Table) -> list[Remark]:
    """What stands above the table's header and below its last row."""
    lines = [
        *enumerate(table.form.preamble[:_MOST_LINES], 1),
        *sorted(table.form.postscript.items()),
        *_lines_below(table),
    ]
    remarks = [Remark(number, _bare(line)) for number, line in lines]
    listed = []
    for remark, below in zip(remarks, [*remarks[1:], Remark(0, "")], strict=False):
        if _lists_keys(remark.cells(), below.cells()):
            pairs = zip(remark.cells(), below.cells(), strict=True)
            listed += [Remark(below.line, f"{key.rstrip(':')}: {value}") for key, value in pairs]
        elif remark.text:
            listed.append(remark)
    return [*listed, *_constant_columns(table)]


def _bare(line: str) -> str:
    """A line without the marks of a comment, quotes, and a spreadsheet's empty cells."""
    text = plain(html.unescape(line[:_MOST_CHARACTERS])).replace('"', "").replace("−", "-")
    return re.sub(r"^(?:[#%!※,;\s]|//|\*(?! ?[:=]))+", "", text).rstrip(",;\t ")


def _lines_below(table: Table) -> Iterator[tuple[object, str]]:
    """The last rows, if they hold words in place of a time."""
    if not table.headers or pd.api.types.is_datetime64_any_dtype(table.cells[0]):
        return
    last_rows = table.cells.iloc[-_MOST_LINES_BELOW:, : len(table.headers)]
    for line, *cells in reversed(list(last_rows.itertuples())):
        texts = [plain(cell) for cell in cells if pd.notna(cell)]
        if any(_LIKE_A_ROW.match(text) for text in texts):
            return
        yield line, ",".join(texts)


def _constant_columns(table: Table) -> Iterator[Remark]:
    """A latitude or an area that is repeated in every row, as if it stood above the table."""
    for column, header in enumerate(table.headers):
        if _OF_THE_SITE.match(header):
            cells = table.cells[column].dropna()
            if len(cells) and (cells == cells.iloc[0]).all():
                key = re.sub(r"[ _](km2|mi2|ha)$", r" (\1)", header)
                yield Remark(cells.index[0], f"{key}: {cells.iloc[0]}")


def _lists_keys(keys: Sequence[str], values: Sequence[str]) -> bool:
    """Whether a line holds keys alone, whose values stand in the line below."""
    if len(keys) < 2 or len(keys) != len(values):
        return False
    if all(key.endswith(":") for key in keys):
        return True
    if any(re.search(r"[:=]|^[-+\d]", key) or leading_unit(key) for key in keys):
        return False
    return any(map(_KEY_OF_A_LIST.match, keys[1:])) or (
        bool(re.match(r"[-\d]", values[0])) and bool(_KEY_OF_A_LIST.match(keys[0]))
    )
