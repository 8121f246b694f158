"""The columns of a table of measurements, which are found by name."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, sentences
from suimon.core.units import factor
from suimon.records.checks.leftovers import unused_columns, unused_options, unused_units
from suimon.records.files.cut_times import as_plain_cells
from suimon.records.files.frames import table_of_cells
from suimon.records.files.sources import load_table
from suimon.records.headers.choosing import several_columns
from suimon.records.headers.factors import (
    FINAL_BRACKETS,
    split_factor,
)
from suimon.records.headers.naming import by_position, note_position
from suimon.records.measurements.units import settle_unit, standard_unit, units_of_measurements
from suimon.records.options import TableOptions as TableOptions
from suimon.records.options import missing_marks, named_columns
from suimon.records.table import Table
from suimon.records.text import SUMMARY_LABELS, list_headers, plain
from suimon.records.values.numbers import to_numbers

TableSource = str | os.PathLike[str] | pd.DataFrame

_BETWEEN_WORDS = r"[\s_.-]?"
_END_OF_NAME = r"(?:$|(?=[\s_,/(\[%]))"


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose columns have been found.

    `found` has the position of each variable in the table, and `units` its unit where one is known.
    """

    table: Table
    found: Mapping[str, int]
    units: Mapping[str, str]
    options: TableOptions

    def header(self, variable: str) -> str:
        """The header of a variable. A table that lacks the variable is refused."""
        return self.table.headers[self._position(variable)]

    def place(self, row: int) -> str:
        """The file and the line of the row at that position, with which a message begins."""
        return self.table.place_of_row(row)

    def numbers(self, variable: str, rows: Array | None = None) -> Floats:
        """A column, or the rows of it at some positions, in its own unit."""
        cells = self.table.cells[self._position(variable)]
        chosen = np.arange(len(cells)) if rows is None else rows

        def cell_name(position: int) -> str:
            return Message("{place}: {fault}", place=self.place(chosen[position]), fault=variable)

        return to_numbers(
            cells.iloc[chosen],
            missing=missing_marks(self.options),
            chosen=self.options.get("decimal"),
            likely=self.table.form.decimal,
            blame=cell_name,
        )

    def scale(self, variable: str, *units: str) -> tuple[float, str]:
        """The factor from a column's unit to the first of `units` of its kind, and that unit."""
        facts = {"name": self.table.name, "header": self.header(variable)}
        if variable in self.units:
            size, written = split_factor(self.units[variable])
            for unit in units:
                try:
                    return size * factor(written, unit), unit
                except InputError:
                    continue
            fault = Message(
                "{name}: the column '{header}' is in '{unit}', which is not like {wanted}.",
                unit=self.units[variable],
                wanted=units[0],
                **facts,
            )
        else:
            fault = Message("{name}: the column '{header}' has no unit.", **facts)
        remedy = Message(
            "Give its unit with {option} or the like, or put it in the header.",
            option=Option("units", {variable: units[0]}),
        )
        raise InputError(sentences(fault, remedy))

    def quantity(self, variable: str, unit: str) -> Floats:
        """A column in that unit."""
        numbers = self.numbers(variable)
        scale, _ = self.scale(variable, unit)
        return numbers * scale

    def groups(self, variable: str) -> dict[str, Array]:
        """The positions of the rows under each label of a column, in the file's order."""
        labels = self.table.cells[self._position(variable)].map(plain, na_action="ignore")
        is_blank = labels.isna() | (labels == "")
        if is_blank.any():
            raise InputError(
                "{place}: '{header}' is empty. Fill it in.",
                place=self.place(int(is_blank.argmax())),
                header=self.header(variable),
            )
        rows_by_label = labels.groupby(labels, sort=False).indices
        return {str(label): np.asarray(rows) for label, rows in rows_by_label.items()}

    def _position(self, variable: str) -> int:
        if variable in self.found:
            return self.found[variable]
        free = [
            column
            for column in range(len(self.table.headers))
            if column not in self.found.values() and self._has_digits(column)
        ]
        if not self.table.form.has_header:
            raise InputError(
                "{name} has no header to say which column is {variable}. Give its position, as in "
                "{option}.",
                name=self.table.name,
                variable=variable,
                option=Option("columns", {variable: str(min(free, default=0) + 1)}),
            )
        raise InputError(
            "{name}: none of the columns {headers} is known as {variable}. Name it with {option}.",
            name=self.table.name,
            headers=list_headers(self.table.headers),
            variable=variable,
            option=Option(
                "columns", {variable: self.table.handle(free[0]) if len(free) == 1 else "HEADER"}
            ),
        )

    def _has_digits(self, column: int) -> bool:
        """Whether a column begins as one of numbers or dates does, and no column of names."""
        texts = self.table.cells[column].dropna().head().astype(str)
        return bool(texts.str.match(r"\s*[-+.]?\d").any())


def read_columns(
    source: TableSource,
    names: Mapping[str, str],
    options: TableOptions,
    borrowed: Sequence[str] = (),
) -> Columns:
    """Read a table, and find the columns of some variables.

    `names` gives, for each variable, the words that may head its column, separated by spaces. An
    underscore in a word stands for any separator or none. The options for the `borrowed` variables
    were meant for another table, and only fill in what this one does not say.
    """
    _check_options(options, names)
    named = named_columns(options)
    given_units = options.get("units") or {}
    table = _load(source, names, options)
    for variable in borrowed:
        if variable in named and not _suffixes(table, [named[variable]]):
            del named[variable]

    found: dict[str, int] = {}
    units = dict(given_units)
    # The variables that the user has named choose their columns first.
    for variable in sorted(names, key=lambda variable: variable not in named):
        usual = names[variable].split()
        column = _find_column(table, variable, usual, named.get(variable), taken=found.values())
        if column is None:
            continue
        found[variable] = column
        unit = settle_unit(
            table,
            variable,
            column,
            written=_written_unit(table, column, usual),
            given=standard_unit(given_units.get(variable, "")),
            is_borrowed=variable in borrowed,
        )
        if unit:
            units[variable] = unit

    bare = {variable: found[variable] for variable in found if variable not in units}
    units |= units_of_measurements(table, bare, others=units.values())
    _drop_other_rows(table, list(found.values()))
    table.notes += unused_columns(table, found.values())
    if not borrowed:
        table.notes += unused_options([table], options)
        table.notes += unused_units(found, options)
    return Columns(table, found, units, options)


def _check_options(options: TableOptions, variables: Collection[str]) -> None:
    for key in options:
        if key not in TableOptions.__optional_keys__:
            raise InputError(unknown("option", key, sorted(TableOptions.__optional_keys__)))
    named = options.get("columns") or {}
    units = options.get("units") or {}
    for variable in (*named, *units):
        if variable not in variables:
            raise InputError(unknown("variable", variable, variables))


def _load(source: TableSource, names: Mapping[str, str], options: TableOptions) -> Table:
    if isinstance(source, pd.DataFrame):
        has_named_index = any(source.index.names)
        frame = source.reset_index(drop=not has_named_index)
        headers = [plain(name) for name in frame.columns]
        return table_of_cells(frame, headers, units=[None] * len(headers))
    named = named_columns(options)
    usual = " ".join(names.values()).split()
    wanted = [*named.values(), *usual]
    table = load_table(source, wanted, sheet=options.get("sheet"), skip=options.get("skip"))
    table.cells = as_plain_cells(table.cells)
    return table


def _suffix(header: str, names: Sequence[str]) -> str | None:
    """What follows the longest of the names that begins the header, or None if none does."""
    header = header.lstrip("# ")
    for name in sorted(names, key=len, reverse=True):
        beginning = re.escape(plain(name)).replace("_", _BETWEEN_WORDS) + _END_OF_NAME
        found = re.match(beginning, header, re.IGNORECASE)
        if found:
            return header[found.end() :]
    return None


def _suffixes(table: Table, names: Sequence[str]) -> dict[int, str]:
    """The suffix of each header that begins with one of the names, by its column."""
    suffixes = {}
    for column, header in enumerate(table.headers):
        suffix = _suffix(header, names)
        if suffix is not None:
            suffixes[column] = suffix
    return suffixes


def _find_column(
    table: Table, variable: str, usual: Sequence[str], named: str | None, taken: Collection[int]
) -> int | None:
    """The column under the header that the user has `named`, or else under a `usual` one."""
    suffixes = _suffixes(table, usual if named is None else [named])
    candidates = [column for column in suffixes if column not in taken]
    if named is not None:
        if not candidates:
            candidates = by_position(table, named)
            if candidates:
                note_position(table, variable, candidates[0])
                return candidates[0]
            fault = unknown("column", named, table.headers)
            raise InputError("{place}: {fault}", place=table.name, fault=fault)
        whole = [column for column in candidates if not suffixes[column]]
        exact = [column for column in whole if table.headers[column] == named]
        candidates = exact or whole or candidates
    if len(candidates) > 1:
        raise several_columns(table, variable, candidates)
    return candidates[0] if candidates else None


def _written_unit(table: Table, column: int, usual: Sequence[str]) -> str:
    """The unit that the table gives: in brackets, after a usual name, or in a row of units."""
    header = table.headers[column]
    brackets = FINAL_BRACKETS.search(header)
    if brackets and brackets["inside"]:
        return standard_unit(brackets["inside"])
    return standard_unit(_suffix(header, usual) or table.units[column] or "")


def _drop_other_rows(table: Table, columns: list[int]) -> None:
    """Leave out rows that are empty in these columns, repeated headers, and a last row of sums."""
    cells = table.cells[columns].replace(r"^\s*$", np.nan, regex=True)
    is_empty = cells.isna().all(axis="columns")
    headers = [table.headers[column] for column in columns]
    is_header = (cells == headers).all(axis="columns")
    is_dropped = is_empty | is_header

    filled = table.cells.dropna(how="all")
    if len(cells) > 1 and len(filled):
        label = str(filled.iloc[-1, 0]).strip().lower()
        if label in SUMMARY_LABELS:
            line = filled.index[-1]
            note = Message(
                "{place} sums up the rows above it, and is left out.", place=table.place(line)
            )
            table.notes.append(note)
            is_dropped.loc[line] = True
    if columns:
        table.cells = table.cells[~is_dropped]
