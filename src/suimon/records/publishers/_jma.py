"""The headers and the marks of the Japan Meteorological Agency (JMA), in all of its tables."""

import re

from suimon.core.messages import Message
from suimon.records.headers.meanings import understand
from suimon.records.table import Flag, Table
from suimon.records.text import plain
from suimon.records.values.flags import MISSING
from suimon.records.variables import TIME_PARTS

QUALITY = {
    "5": Flag(Message("nearly complete data"), "kept"),
    "4": Flag(Message("insufficient data"), "kept"),
    "2": Flag(Message("doubtful"), "missing"),
    "1": MISSING,
    "0": Flag(Message("not observed"), "missing"),
}
"""The codes in a column 品質情報. The usual 8 is a normal value."""

_MARKS = {")": QUALITY["5"], "]": QUALITY["4"], "#": QUALITY["2"], "×": MISSING, "/": MISSING}
"""A table without columns of quality ends a value with one of these instead."""
_DID_NOT_OCCUR = Flag(Message("did not occur"), "zero")
_AMOUNTS = ("precip", "sunshine_duration")

_NAMES = {
    "年月日時分": "date",
    "時分": "time",
    "10分間降水量": "precip",
    "10分降水量": "precip",
    "降水量合計": "precip",
    "合計降水量": "precip",
    "気温平均": "temperature",
    "気温最高": "max_temperature",
    "気温最低": "min_temperature",
    "日照時間": "sunshine_duration",
}
_UNITS = {"mm": "mm", "°C": "degC", "分": "min", "min": "min", "h": "h", "時間": "h"}
_UNIT = re.compile(rf"\(({'|'.join(_UNITS)})\)")


def describe_column(table: Table, column: int) -> None:
    """Give a column its meaning and its unit by its header, and turn its marks into flags."""
    header, _, _station = table.headers[column].partition(" @")
    name = re.sub(r"[\W_]", "", _UNIT.sub("", header))
    meaning = _NAMES.get(name) or understand(header)[0] or understand(name)[0]
    if "最大" in name:  # such as 最大1時間降水量, the wettest hour of a day
        meaning = None
    table.meanings[column] = meaning
    unit = _UNIT.search(header)
    if unit:
        table.units[column] = _UNITS[unit[1]]
    if meaning not in TIME_PARTS and table.cells[column].dtype.kind == "O":
        _flag_marks(table, column, is_amount=meaning in _AMOUNTS)


def _flag_marks(table: Table, column: int, is_amount: bool) -> None:
    cells = table.texts(column)
    texts = {cell: plain(cell) for cell in cells.unique()}
    values = {cell: text.rstrip(")]# ") for cell, text in texts.items()}
    if values != texts:  # a spreadsheet leaves the point in a marked value, though it uses commas
        values = {cell: value.replace(",", ".") for cell, value in values.items()}
    for mark, flag in _MARKS.items():
        marked = [cell for cell, text in texts.items() if text.endswith(mark)]
        if marked:
            table.flag(column, cells.isin(marked), flag)
    if is_amount:
        absent = [cell for cell, value in values.items() if value == "--"]
        table.flag(column, cells.isin(absent), _DID_NOT_OCCUR)
    table.cells[column] = cells.map(values)
