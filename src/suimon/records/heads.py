"""A well's heads at their own times, apart from the weather that is read with them."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.core.unused import not_used
from suimon.records.column import Column
from suimon.records.headers.meanings import read_header
from suimon.records.interpretation import Contents, read_contents, record_of
from suimon.records.options import ReadOptions, named_columns
from suimon.records.parts import Parts, Source, load_parts
from suimon.records.reading import joined_record
from suimon.records.record import DAY, Record
from suimon.records.steps.joining import moved_note
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, seconds_of
from suimon.records.values.signs import counts_downward, metres_in


class _Heads(NamedTuple):
    """The heads of one file in metres, counted upward, and the offset of their times from UTC."""

    name: str
    levels: "pd.Series[float]"
    utc_offset_s: int | None
    opposite_unit: str | None


def read_heads(
    source: Source, options: ReadOptions
) -> tuple[Record, "pd.Series[float]", list[str]]:
    """Take the heads out of a source, since a well is read at times of its own and not each step.

    Returns the record of all else, the heads in metres on that record's clock, and the notes of the
    files that hold heads only. The heads' `attrs` have the "opposite_unit" that would turn them.
    """
    parts, header_is_found = _load(source, options)
    records = []
    heads = []
    notes: list[str] = []
    for part, own in parts.with_options:
        if isinstance(part, Record):
            if "head" in part.columns:
                heads.append(_Heads(part.name, part.level(), part.utc_offset_s, None))
            if part.columns.keys() - {"head"}:
                records.append(part)
            else:
                notes += part.notes
            continue
        _take_depth_as_head(part)
        part.likely_flow = "pumping"
        contents = read_contents(part, own, parts.tables)
        if "head" in contents.values:
            heads.append(_take_heads(part, contents))
        rest = _rest_of(part, contents, own, parts.is_single)
        if rest is None:
            notes += part.notes
        else:
            records.append(rest)

    if not records:
        raise InputError(
            "There are heads, but no weather. Add a file with precipitation, and evaporation or "
            "temperature."
        )
    record = joined_record(records, parts, options, taken_out=["head"] if heads else [])
    if not header_is_found:
        heads.clear()
    levels = [_on_clock(each, record.utc_offset_s, notes) for each in heads]
    no_heads = pd.Series(np.empty(0), pd.DatetimeIndex([]))
    joined = pd.concat([no_heads, *levels]).dropna()
    opposites = {each.opposite_unit for each in heads}
    joined.attrs["opposite_unit"] = opposites.pop() if len(opposites) == 1 else None
    return record, joined, notes


def _rest_of(
    table: Table, contents: Contents, options: ReadOptions, is_alone: bool
) -> Record | None:
    """The record of what a table has besides heads, if anything.

    Under rarer headers that may be no more than what was noted at each visit to the well. It is
    then left out, where it would have the weather refused or brought to a coarser step.
    """
    if not contents.values:
        return None
    are_rare = all(column.is_rare for column in contents.described.values())
    if is_alone or not are_rare or "head" not in contents.columns:
        return record_of(table, contents, options, is_alone)
    with suppress(InputError):
        record = record_of(table, contents, options)
        if record.step <= DAY or "discharge" not in record.columns:
            return record
    headers = [f"'{column.header}'" for column in contents.described.values()]
    why = Message("{name} has no regular step of a day or less.", name=table.name)
    table.notes += not_used(headers, why)
    return None


def _load(source: Source, options: ReadOptions) -> tuple[Parts, bool]:
    """The parts of a source, and False if none has the header that is named for the head.

    A well is simulated with the options of its fit, on weather that may have no heads.
    """
    try:
        return load_parts(source, options), True
    except InputError:
        columns = named_columns(options)
        if columns.pop("head", None) is None:
            raise
        return load_parts(source, options | {"columns": columns}), False


def _take_depth_as_head(table: Table) -> None:
    """Let a depth to water stand for the head, where the table has no other."""
    columns = range(len(table.headers))
    depths = [
        column
        for column in columns
        if counts_downward(table, column)
        and column not in table.passed_over
        and (column in table.downward or read_header(table.headers[column]).meaning == "head")
    ]
    if depths and "head" not in map(table.meaning, columns):
        table.meanings[depths[0]] = "head"


def _take_heads(table: Table, contents: Contents) -> _Heads:
    """The heads of a table, which are removed from its contents."""
    values = contents.values.pop("head")
    column = contents.described.pop("head")
    to_metres = metres_in(table, column.unit or "m")
    levels = pd.Series(to_metres * values, pd.to_datetime(contents.times.seconds, unit="s"))
    return _Heads(table.name, levels, contents.times.utc_offset, column.opposite_unit)


def _on_clock(heads: _Heads, utc_offset_s: int | None, notes: list[str]) -> "pd.Series[float]":
    """The heads at the weather's offset from UTC, if both give one. Dates are not moved."""
    if utc_offset_s is None or heads.utc_offset_s in (None, utc_offset_s):
        return heads.levels
    if not (seconds_of(heads.levels.index) % DAY_S).any():
        return heads.levels
    notes.append(moved_note(heads.name, utc_offset_s))
    shift = pd.Timedelta(seconds=utc_offset_s - (heads.utc_offset_s or 0))
    return heads.levels.set_axis(heads.levels.index + shift)


def stage_is_no_head(stage: Column) -> Message:
    """Why a file of levels gives no heads, and the option that overrides it."""
    return Message(
        "'{header}' in {file} is a river's stage, and not a groundwater head. If it is a well's "
        "level, pass {option}.",
        header=stage.header,
        file=stage.file,
        option=Option("columns", {"head": stage.header}),
    )
