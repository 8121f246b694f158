"""From files or DataFrames to a record."""

import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from suimon.core.arguments import checked
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option
from suimon.records.checks.leftovers import (
    needless_options,
    too_late,
    unused_options,
    unused_units,
)
from suimon.records.checks.series import unit_jumps
from suimon.records.files.frames import table_from_frame
from suimon.records.files.sources import load_table
from suimon.records.headers.naming import names_by_table
from suimon.records.headers.screening import lookalike_notes, prefer_usual_headers
from suimon.records.interpretation import interpret
from suimon.records.options import CALENDARS, NONE, ReadOptions, named_columns, running_totals
from suimon.records.publishers import recognised
from suimon.records.record import Column, Record
from suimon.records.remarks.self_description import as_it_says
from suimon.records.steps.axis import asked_step
from suimon.records.steps.joining import join
from suimon.records.table import Table
from suimon.records.variables import AMOUNTS, TIME_PARTS, VARIABLES

FilePath = str | os.PathLike[str]
Part = FilePath | pd.DataFrame | Record
Source = Part | Sequence[Part]
"""What a record is read from: a file, a DataFrame, a `Record`, or a list of them."""


@checked
def read_record(source: Source, **options: Unpack[ReadOptions]) -> Record:
    """Read one or more files or DataFrames, and join them on time.

    A file may be text in a usual encoding, gzip, a workbook, or a download from JMA, MLIT, the USGS
    or CAMELS-US. Its layout, its dates and its decimal mark are found from its content. Columns are
    known by their usual headers in English and Japanese, with the unit in brackets or as a suffix:
    ``Rain (mm)``, ``discharge_m3_s``. Where a file could be read in two ways it is refused, and the
    error names the option that settles it.

    The variables are ``precip``, ``temperature``, ``max_temperature``, ``min_temperature``, ``pet``
    (potential evaporation), ``discharge``, ``head``, ``stage``, ``inflow``, ``pumping`` and
    ``sunshine_duration``.

    Parameters
    ----------
    source : str, Path, DataFrame, Record, or a list of them
        The record. A DataFrame has its times in its index or in a column. Several parts may hold
        different variables, different periods, or both, and are joined at the coarsest step of
        their rain and flow.
    **options
        How to read it, where that is not clear from the content. Most records need none.

    Returns
    -------
    Record
        One row a step, in the files' own units, with notes on whatever was assumed.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon.records import read_record
    >>> table = pd.DataFrame(
    ...     {"Rain (mm)": [4.0, 0.0, 1.5], "Gauge": [820, -1, 640]},
    ...     index=pd.date_range("2024-06-01", periods=3),
    ... )
    >>> record = read_record(
    ...     table, columns={"discharge": "Gauge"}, units={"discharge": "l/s"}, missing=[-1]
    ... )
    >>> record.data
                discharge  precip
    time
    2024-06-01      820.0     4.0
    2024-06-02        NaN     0.0
    2024-06-03      640.0     1.5
    """
    loaded = load_parts(source, options)
    tables = [part for part, _ in loaded if isinstance(part, Table)]
    unused = unused_options(tables, options)

    records = [
        interpret(part, own, is_alone=len(loaded) == 1) if isinstance(part, Table) else part
        for part, own in loaded
    ]
    return joined_record(records, tables, options, unused)


def joined_record(
    records: Sequence[Record],
    tables: Sequence[Table],
    options: ReadOptions,
    unused: list[str],
    taken_out: Collection[str] = (),
) -> Record:
    """The records of a source as one, with the notes that concern the whole.

    `unused` has the notes on options so far, and `taken_out` the variables that were read apart.
    """
    step = asked_step(options.get("step"))
    record = _with_mean_temperature(join(records, step))
    used = {option for table in tables for option in table.options_used}
    if any(part.step != step for part in records):
        used.add("step")
    if tables:
        _check_dry_rows(record, options)
        unused += needless_options(used, options)
        unused += unused_units({*record.columns, *taken_out}, options)
        for table in tables:
            unused += lookalike_notes(table, {*record.columns, *taken_out}, options)
    else:
        unused = too_late(options | {"step": None})
        unused += needless_options(used, {"step": step})
    jumps = [note for note in unit_jumps(record) if note not in record.notes]
    return replace(record, notes=(*record.notes, *jumps, *unused))


def _check_dry_rows(record: Record, options: ReadOptions) -> None:
    if options.get("absent") == "dry" and "precip" not in record.data:
        raise InputError(
            "{name} has no rain, which {option} is for. Leave it out, and list the zeros.",
            name=record.name,
            option=Option("absent", "dry"),
        )


def _check_options(options: ReadOptions) -> None:
    _check_known("variable", options.get("columns") or {}, (*VARIABLES, *TIME_PARTS))
    _check_known("variable", options.get("units") or {}, VARIABLES)
    _check_known("variable", running_totals(options), (*AMOUNTS, NONE))
    _check_known("decimal mark", [options.get("decimal") or "point"], ("comma", "point"))
    _check_known("stamp", [options.get("stamp") or "start"], ("start", "end"))
    _check_known("meaning of an absent row", [options.get("absent") or "gap"], ("dry", "gap"))
    _check_known("calendar", [options.get("calendar") or "standard"], CALENDARS)
    for treatment in (options.get("negative"), options.get("suspect")):
        _check_known("treatment", [treatment or "keep"], ("drop", "keep"))


def _check_known(kind: str, names: Iterable[str], valid: Collection[str]) -> None:
    for name in names:
        if name not in valid:
            raise InputError(unknown(kind, name, sorted(valid)))


def parts_of(source: Source) -> Sequence[Part]:
    """The parts of a source, whether it is one or a list of them."""
    if isinstance(source, str) or not isinstance(source, Sequence):
        return [source]
    if not source:
        raise InputError("No file was given. A record needs one or more.")
    return source


def load_parts(source: Source, options: ReadOptions) -> list[tuple[Table | Record, ReadOptions]]:
    """Each part of a source as a table, with the options that hold for it.

    A record has been read already, and is kept.
    """
    _check_options(options)
    parts = parts_of(source)
    loaded = [_load(part, options, is_alone=len(parts) == 1) for part in parts]
    loaded = [as_it_says(part, options) if isinstance(part, Table) else part for part in loaded]
    tables = [part for part in loaded if isinstance(part, Table)]
    prefer_usual_headers(tables)
    names = iter(names_by_table(tables, named_columns(options)))
    return [
        (part, options | {"columns": next(names)} if isinstance(part, Table) else options)
        for part in loaded
    ]


def _load(part: Part, options: ReadOptions, is_alone: bool) -> Table | Record:
    if isinstance(part, Record):
        return part
    if not isinstance(part, str | os.PathLike):
        return recognised(table_from_frame(part))
    return load_table(
        part,
        wanted=named_columns(options).values(),
        sheet=options.get("sheet"),
        skip=options.get("skip"),
        is_alone=is_alone,
    )


def _with_mean_temperature(record: Record) -> Record:
    """The record with a temperature made from the extremes, if it has those and no other."""
    has_extremes = "max_temperature" in record.columns and "min_temperature" in record.columns
    if "temperature" in record.columns or not has_extremes:
        return record
    mean = (record.celsius("max_temperature") + record.celsius("min_temperature")) / 2
    column = Column(
        file=record.columns["max_temperature"].file,
        header=Message("(maximum + minimum) / 2"),
        unit="degC",
        is_derived=True,
    )
    note = Message("Temperature is the mean of the maximum and the minimum.")
    return replace(
        record,
        data=record.data.assign(temperature=mean),
        columns={**record.columns, "temperature": column},
        notes=(*record.notes, note),
    )
