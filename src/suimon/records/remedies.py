"""The options that would mend a record which has been read, as far as the record tells them."""

from typing import TYPE_CHECKING

import pandas as pd

from suimon.core.messages import Message, Option
from suimon.records.headers.meanings import read_header

if TYPE_CHECKING:
    from suimon.records.record import Record

_MOST_MARKS = 3
_AKIN = {"discharge": "inflow", "inflow": "discharge", "head": "stage", "stage": "head"}


def how_to_add(record: "Record", variable: str) -> str:
    """The remedy for a record that lacks a variable."""
    alike = [header for header in record.unused if read_header(header).meaning == variable]
    if _AKIN.get(variable) in record.columns:
        alike.append(record.columns[_AKIN[variable]].header)
    return Message(
        "Name it with {option}, or add a file that has it.",
        option=Option("columns", {variable: alike[0] if alike else "HEADER"}),
    )


def if_marks(record: "Record", variable: str, times: pd.Index) -> str:
    """The remedy for the values at those times, if they are few enough to be marks of a gap."""
    if variable not in record.data:
        return ""
    marks = record.data[variable].loc[times].dropna().unique()
    column = record.columns[variable]
    if not 0 < marks.size <= _MOST_MARKS:
        return ""
    written = [int(mark) if mark.is_integer() else float(mark) for mark in marks]
    is_as_written = not (column.is_converted or column.is_derived or column.is_spread)
    return Message(
        "If it marks a gap, declare it with {option}.",
        option=Option("missing", written if is_as_written else None),
    )
