"""The parts of a record's source, each opened as a table."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from suimon.core.errors import InputError
from suimon.records.by_file import own_options
from suimon.records.checks.leftovers import (
    unused_options,
)
from suimon.records.files.frames import table_from_frame
from suimon.records.files.sources import load_table
from suimon.records.gauges.reading import take_gauges
from suimon.records.gauges.weights import gauge_names
from suimon.records.headers.naming import names_by_table
from suimon.records.headers.screening import leave_out_water_temperatures, prefer_usual_headers
from suimon.records.options import (
    ReadOptions,
    check_options,
    named_columns,
)
from suimon.records.publishers import recognised
from suimon.records.record import Record
from suimon.records.remarks.self_description import as_it_says
from suimon.records.table import Table

FilePath = str | os.PathLike[str]
Part = FilePath | pd.DataFrame | Record
Source = Part | Sequence[Part]
"""What a record is read from: a file, a DataFrame, a `Record`, or a list of them."""


class Parts(NamedTuple):
    """Each part of a source with the options that hold for it, and notes on those that did not.

    A `Record` has been read already, and is kept as it is. So has the mean of any rain gauges,
    whose tables are `spent`.
    """

    with_options: list[tuple[Table | Record, ReadOptions]]
    notes: list[str]
    spent: Sequence[Table] = ()

    @property
    def tables(self) -> list[Table]:
        return [part for part, _ in self.with_options if isinstance(part, Table)]

    @property
    def is_single(self) -> bool:
        return len(self.with_options) == 1


def load_parts(source: Source, options: ReadOptions) -> Parts:
    """Open each part of a source, and settle which of them each named column is meant for."""
    given = parts_of(source)
    options_by_part = [own_options(part, given, options) for part in given]
    for own in options_by_part:
        check_options(own)
    loaded = [
        _load(part, own, is_alone=len(given) == 1)
        for part, own in zip(given, options_by_part, strict=True)
    ]
    tables = [part for part in loaded if isinstance(part, Table)]
    leave_out_water_temperatures(tables, named_columns(options))
    prefer_usual_headers(tables)

    names = iter(names_by_table(tables, named_columns(options)))
    with_options = [
        (part, own | {"columns": next(names)} if isinstance(part, Table) else own)
        for part, own in zip(loaded, options_by_part, strict=True)
    ]
    notes = unused_options(tables, options)
    if not tables or not gauge_names(options.get("gauges")):
        return Parts(with_options, notes)

    gauged = take_gauges(
        [(part, own) for part, own in with_options if isinstance(part, Table)], options
    )
    records = [part for part in loaded if isinstance(part, Record)]
    with_options = [*gauged.rest, *((record, options) for record in (*records, gauged.rain))]
    return Parts(with_options, notes, gauged.spent)


def parts_of(source: Source) -> Sequence[Part]:
    """The parts of a source, whether it is one or a list of them."""
    if isinstance(source, str) or not isinstance(source, Sequence):
        return [source]
    if not source:
        raise InputError("No file was given. A record needs one or more.")
    return source


def _load(part: Part, options: ReadOptions, is_alone: bool) -> Table | Record:
    if isinstance(part, Record):
        return part
    if not isinstance(part, str | os.PathLike):
        return as_it_says(recognised(table_from_frame(part)), options)
    table = load_table(
        part,
        wanted=[*named_columns(options).values(), *gauge_names(options.get("gauges"))],
        sheet=options.get("sheet"),
        skip=options.get("skip"),
        is_alone=is_alone,
    )
    return as_it_says(table, options)
