"""Tables of measurements that are not records in time: columns found by name, with the units of their headers."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError, unknown
from suimon.core.units import factor
from suimon.records.factors import has_loose_factor, loose_factor_error, split_factor
from suimon.records.leftovers import unused_columns, unused_options, unused_units
from suimon.records.numbers import to_numbers
from suimon.records.options import TableOptions as TableOptions
from suimon.records.sources import load_table
from suimon.records.table import Table
from suimon.records.variables import plain, unit_of

TableSource = str | os.PathLike[str] | pd.DataFrame
_SUMS = ("total", "totals", "sum", "mean", "average", "合計", "平均")
_SPELT = {"percent": "%", "pct": "%", "kpa": "kPa", "hpa": "hPa", "mpa": "MPa", "pa": "Pa", "pf": "pF", "days": "d",
          "day": "d", "sec": "s", "hr": "h", "hours": "h", "minutes": "min", "d": "d", "h": "h", "s": "s", "min": "min",
          "m": "m", "cm": "cm", "秒": "s", "分": "min", "時間": "h", "日": "d"}  # fmt: skip


def _unit(text: str) -> str:
    """A unit as a header may spell it: cm_per_day, mg_l, (kPa)."""
    text = re.sub(r"(?i)(?<=m)[\s_]*(of[\s_])?(h2o|water|wc)\b", "", text)  # a height of water
    words = [
        word
        for word in re.split(r"[_/]|\bper\b", text.strip(" _,/()[]"))
        if word.strip() not in ("", "per")
    ]
    return unit_of(text) or "/".join(
        _SPELT.get(word.strip().lower(), word.strip()) for word in words
    )


def _rest(header: str, names: Sequence[str]) -> str | None:
    """What follows the longest of the names that begins the header."""
    for name in sorted(names, key=len, reverse=True):
        pattern = re.escape(plain(name)).replace("_", r"[\s_.-]?") + r"(?:$|(?=[\s_,/(\[%]))"
        if found := re.match(pattern, header.lstrip("# "), re.IGNORECASE):
            return header.lstrip("# ")[found.end() :]
    return None


@dataclass(frozen=True, eq=False)
class Columns:
    """`found` has each variable's position in the table, and `units` its unit where one is known."""

    table: Table
    found: Mapping[str, int]
    units: Mapping[str, str]
    options: TableOptions

    def header(self, variable: str) -> str:
        if variable not in self.found:
            raise InputError(
                f"{self.table.name}: none of the columns {', '.join(self.table.headers[:20])} is known as {variable}. "
                f"Name it with --column {variable}=HEADER."
            )
        return self.table.headers[self.found[variable]]

    def place(self, row: int) -> str:
        return self.table.place(self.table.cells.index[row])

    def numbers(self, variable: str, rows: Array | None = None) -> Floats:
        """A column, or some rows of it, in its own unit."""
        self.header(variable)
        chosen = np.arange(len(self.table.cells)) if rows is None else rows
        cells, missing = (
            self.table.cells[self.found[variable]].iloc[chosen],
            self.options.get("missing") or (),
        )
        marks, decimal = [str(mark) for mark in missing], self.options.get("decimal")
        return to_numbers(
            cells,
            marks,
            decimal,
            self.table.decimal,
            lambda at: f"{self.place(chosen[at])}: {variable}",
        )

    def scale(self, variable: str, *units: str) -> tuple[float, str]:
        """The factor from a column's unit to the first of `units` that is of its kind, and that unit."""
        header = self.header(variable)
        for unit in units if variable in self.units else ():
            size, written = split_factor(self.units[variable])
            try:
                return size * factor(written, unit), unit
            except InputError:
                continue
        fault = (
            f"is in '{self.units[variable]}', which is not like {units[0]}"
            if variable in self.units
            else "has no unit"
        )
        raise InputError(
            f"{self.table.name}: the column '{header}' {fault}. Give its unit with --unit {variable}={units[0]} or "
            "the like, or put it in the header."
        )

    def quantity(self, variable: str, unit: str) -> Floats:
        return self.numbers(variable) * self.scale(variable, unit)[0]

    def groups(self, variable: str) -> dict[str, Array]:
        """The rows under each label of a column, in the file's order."""
        self.header(variable)
        labels = self.table.cells[self.found[variable]].map(plain, na_action="ignore")
        if (blank := (labels.isna() | (labels == "")).to_numpy()).any():
            raise InputError(
                f"{self.place(int(blank.argmax()))}: '{self.header(variable)}' is empty. Fill it in."
            )
        return {
            str(label): np.asarray(rows)
            for label, rows in labels.groupby(labels, sort=False).indices.items()
        }


def read_columns(
    source: TableSource,
    names: Mapping[str, str],
    options: TableOptions,
    borrowed: Sequence[str] = (),
) -> Columns:
    """`names` gives, for each variable, the words that may head its column.

    The options for `borrowed` variables were meant for another table, and only fill in what this one does not say.
    """
    named, units = dict(options.get("columns") or {}), dict(options.get("units") or {})
    for key in options.keys() - TableOptions.__optional_keys__:
        raise InputError(unknown("option", key, TableOptions.__optional_keys__))
    for variable in (named.keys() | units.keys()) - names.keys():
        raise InputError(unknown("variable", variable, names))
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=not any(source.index.names))
        cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(
            pd.RangeIndex(1, len(frame) + 1)
        )
        table = Table(
            "the table",
            [plain(name) for name in frame.columns],
            [None] * frame.shape[1],
            cells,
            "",
            "row",
        )
    else:
        table = load_table(
            source, [*named.values(), *" ".join(names.values()).split()], options.get("sheet")
        )
    named = {
        k: v
        for k, v in named.items()
        if k not in borrowed or any(_rest(h, [v]) is not None for h in table.headers)
    }
    found: dict[str, int] = {}
    for variable in sorted(names, key=lambda each: each not in named):
        words = [named[variable]] if variable in named else names[variable].split()
        rests = {
            at: _rest(header, words)
            for at, header in enumerate(table.headers)
            if at not in found.values()
        }
        fitting = {at: rest for at, rest in rests.items() if rest is not None}
        if variable in named:
            fitting = {at: rest for at, rest in fitting.items() if not rest} or fitting
        if len(fitting) > 1:
            headers = [table.headers[at] for at in fitting]
            raise InputError(
                f"{table.name}: the columns {' and '.join(map(repr, headers))} could each be {variable}. Choose one "
                f"with --column '{variable}={headers[0]}'."
            )
        if not fitting and variable in named:
            raise InputError(f"{table.name}: {unknown('column', named[variable], table.headers)}")
        for at, rest in fitting.items():
            found[variable], header = at, table.headers[at]
            bracket = re.search(r"[(\[]([^)\]]*)[)\]]\s*$", header)
            own = _rest(header, names[variable].split()) if variable in named else rest
            written, given = (
                _unit((bracket and bracket[1]) or own or table.units[at] or ""),
                _unit(units.get(variable, "")),
            )
            loose = variable != "group" and has_loose_factor(header)
            if loose and not given:
                raise loose_factor_error(table.name, header, variable, written)
            if (
                unit := (written or given)
                if variable in borrowed and not loose
                else (given or written)
            ):
                units[variable] = unit
            if loose or (written and unit != written):
                table.notes.append(f"{table.name}: '{header}' is read in {unit}, as --unit says.")
    used = table.cells[list(found.values())].replace(r"^\s*$", np.nan, regex=True)
    if len(used) > 1 and any(
        str(cell).strip().lower() in _SUMS for cell in table.cells.dropna(how="all").iloc[-1:, 0]
    ):
        last = table.cells.dropna(how="all").index[-1]
        table.notes.append(f"{table.place(last)} sums up the rows above it, and is left out.")
        used.loc[last] = np.nan
    repeated = (used == [table.headers[at] for at in found.values()]).all(axis=1)
    table.cells = table.cells[~(used.isna().all(axis=1) | repeated)] if found else table.cells
    table.notes += unused_columns(table, found.values())
    if not borrowed:
        table.notes += unused_options([table], options) + unused_units(found, options)
    return Columns(table, found, units, options)
