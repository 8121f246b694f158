"""Reading records of weather, flow and head, as people and agencies save them.

Begin with `show`, which tells how a file is understood: its columns and their units, its step, its
gaps and its suspicious values. `read_record` gives the `Record` itself. Every job that takes a
record reads it in the same way, and takes the same `ReadOptions`.

Examples
--------
>>> import suimon
>>> fulda = suimon.examples.path("fulda/fulda_climate.csv")
>>> print(suimon.records.show(fulda).headline)
3,653 steps of 1 d, from 1979-01-01 to 1988-12-31. ...
>>> record = suimon.records.read_record(fulda)
>>> round(record.depth("precip").sum() / 10)  # mm a year
839
"""

from suimon.records.column import Column
from suimon.records.options import ReadOptions, TableOptions
from suimon.records.overview import show
from suimon.records.parts import Source
from suimon.records.reading import read_record
from suimon.records.record import Record
from suimon.records.result import Overview

# To follow a file through the reader, begin with `reading`. It has `parts` open each file as a
# `table`, `interpretation` turn each table into a `record`, and `steps` join the records.

__all__ = [
    "Column",
    "Overview",
    "ReadOptions",
    "Record",
    "Source",
    "TableOptions",
    "read_record",
    "show",
]
