"""What a table of no known publisher says of itself: around its rows, and in columns of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from suimon.core.messages import Message, warning
from suimon.records.headers.first_rows import holds_clocks, holds_dates
from suimon.records.headers.long_tables import widen
from suimon.records.headers.naming import find_columns
from suimon.records.headers.stations import STATION_HEADER
from suimon.records.headers.time_columns import time_columns
from suimon.records.headers.wording import speaks_against
from suimon.records.options import ReadOptions, missing_marks, named_columns
from suimon.records.patterns import phrase
from suimon.records.remarks.clock import take_clock
from suimon.records.remarks.codes import keyed_codes, warn_of_zero_as_a_mark
from suimon.records.remarks.legends import (
    legends_of,
    take_variable,
    take_variables,
    variable_of_table,
)
from suimon.records.remarks.levels import take_direction, warn_of_a_river
from suimon.records.remarks.phrases import OTHER, leading_unit, variable_of
from suimon.records.remarks.preamble import VARIABLE_KEY, Remark, remarks_of
from suimon.records.remarks.quality import (
    is_about_another,
    is_unit_header,
    take_periods,
    take_quality,
    take_unit_columns,
)
from suimon.records.remarks.site import take_site
from suimon.records.remarks.tips import add_column_of_tips, take_depth_of_tips
from suimon.records.remarks.units import take_units, unit_statements
from suimon.records.table import Table
from suimon.records.text import without_unit
from suimon.records.variables import TIME_PARTS, VARIABLES, in_words

_NAMES_THE_VARIABLE = phrase(VARIABLE_KEY)
_JUST_A_VALUE = phrase(
    r"""
    (?:(?:data|daily|mean|observed|numeric)[ _]?)?
    (?: values? | val | result | reading | measurement | observation | mean
      | (?:mess|mittel|tages)?werte?
      | valeur | (?:meet)?waarde | valor | värde | (?:観測|測定|計測)?値 | データ )
    """
)
_SAMPLE_ROWS = 200


def as_it_says(table: Table, options: ReadOptions) -> Table:
    """The table with the variables, units and flags that it gives outside its headers."""
    if not table.form.users_own or not table.headers or table.cells.empty:
        return table
    named = named_columns(options)
    given_units = options.get("units") or {}
    remarks = remarks_of(table)
    context = "\n".join(remark.text for remark in remarks)

    table = _with_a_column_a_variable(table, named, context)
    add_column_of_tips(table, remarks, given_units)
    legends = legends_of(table, remarks)
    take_variables(table, legends, context)
    if not _variables(table, named):
        _take_sole_variable(table, remarks, context)
    variables = _variables(table, named)

    take_unit_columns(table, variables, given_units)
    take_periods(table, variables)
    # A code that a legend explains holds for that column alone.
    legend_lines = {legend.line for legend in legends.values()}
    general = keyed_codes(table, [each for each in remarks if each.line not in legend_lines])
    for column in variables:
        own = keyed_codes(table, [legends[column]] if column in legends else [])
        table.codes[column] = general | own
    if not missing_marks(options):
        warn_of_zero_as_a_mark(table, remarks)
    take_quality(table, variables, legends, general)

    for column, variable in variables.items():
        if variable == "precip" and variable not in given_units:
            take_depth_of_tips(table, remarks, column)
    take_units(table, remarks, legends, variables, given_units)
    take_direction(table, remarks, legends, variables)
    for column, variable in variables.items():
        if variable == "head" and "head" not in named and column not in table.downward:
            warn_of_a_river(table, remarks, column, variables.values())
    take_site(table, remarks)
    take_clock(table, remarks, options)
    return table


def _variables(table: Table, named: Mapping[str, str]) -> dict[int, str]:
    """The variable of each column that may be read. What the user has named comes first."""
    meanings = {column: table.meaning(column) for column in range(len(table.headers))}
    meanings = {column: meaning for column, meaning in meanings.items() if meaning not in named}
    for variable, header in named.items():
        meanings |= dict.fromkeys(find_columns(table, header), variable)
    return {column: meaning for column, meaning in meanings.items() if meaning in VARIABLES}


def _value_column(table: Table) -> int | None:
    """The column that is headed "value" or the like, if there is just one."""
    columns = [
        column
        for column, header in enumerate(table.headers)
        if _JUST_A_VALUE.fullmatch(without_unit(header))
    ]
    return columns[0] if len(columns) == 1 else None


def _with_a_column_a_variable(table: Table, named: Mapping[str, str], context: str) -> Table:
    """A long table as a wide one, with the variables that its column of names gives."""
    values = _value_column(table)
    if values is None or _variables(table, {}).keys() - {values}:
        return table
    headed = [
        at for at, header in enumerate(table.headers) if _NAMES_THE_VARIABLE.fullmatch(header)
    ]
    if not headed:
        return table
    # Where there are both a code and a name, the name says more.
    names = min(headed, key=lambda column: pd.api.types.is_numeric_dtype(table.cells[column]))
    labels = table.texts(names)
    in_words_by_code = _names_of_codes(table.headers[names], context)
    if in_words_by_code:
        labels = labels.replace(in_words_by_code)
    distinct = [label for label in labels.unique() if label]
    if not distinct:
        return table

    source = table.headers[names]
    is_named = any(values in find_columns(table, header) for header in named.values())
    if len(distinct) == 1 and is_named:
        return table
    _warn_of_nameless_values(table, labels, values, source)
    table = _widened(table, named, labels, values)
    columns = {column: header for column, header in enumerate(table.headers) if header in distinct}
    for column, label in columns.items():
        variable = variable_of(label, " ".join([context, *distinct]))
        if variable and variable != OTHER and variable not in named:
            table.meanings[column] = variable
            note = Message(
                "{name}: the rows whose '{header}' is '{label}' are {variable}.",
                name=table.name,
                header=source,
                label=label,
                variable=in_words(variable),
            )
            table.remark(column, note)
    return table


def _warn_of_nameless_values(
    table: Table, labels: "pd.Series[str]", values: int, header: str
) -> None:
    is_lost = (labels == "").to_numpy() & table.cells[values].notna().to_numpy()
    if is_lost.any():
        doubt = Message(
            "{place} has a value but no '{header}'. Such rows are left out, {count:,} in all.",
            place=table.place_of_row(int(is_lost.argmax())),
            header=header,
            count=int(is_lost.sum()),
        )
        table.notes.append(warning(doubt))


def _names_of_codes(header: str, context: str) -> dict[str, str]:
    """The name of each code, from a title such as "Discharge (m3/s) (PARAM = 1) and ..."."""
    keyed = re.compile(rf"([^\n]{{1,60}}?) ?\({re.escape(header)} ?= ?(\w{{1,8}})\)(?: and |, )?")
    if f"({header}" not in context:
        return {}
    return {code: name.strip() for name, code in keyed.findall(context)}


def _widened(
    table: Table, named: Mapping[str, str], labels: "pd.Series[str]", values: int
) -> Table:
    by_header: dict[str, list[int]] = {}
    for column in range(len(table.headers)):
        meaning = table.meaning(column)
        if meaning in TIME_PARTS:
            by_header.setdefault(meaning, []).append(column)
    chosen = {part: find_columns(table, named[part]) for part in TIME_PARTS if part in named}
    by_header |= {part: columns for part, columns in chosen.items() if columns}
    # Its notes are given when the wide table is read.
    times = time_columns(replace(table, notes=[]), by_header, named=chosen, variables=[values])

    headers = dict(enumerate(table.headers))
    stations = [column for column in headers if STATION_HEADER.search(headers[column])]
    units = [column for column in headers if is_unit_header(headers[column])]
    flags = [column for column in headers if is_about_another(headers[column])]
    return widen(
        table,
        names=labels,
        values=values,
        keys=sorted({*times.values(), *stations}),
        units=units[0] if units else None,
        beside=[column for column in flags if column not in units],
    )


def _take_sole_variable(table: Table, remarks: Sequence[Remark], context: str) -> None:
    """Give the one column of values the variable of the table's title."""
    column = _value_column(table)
    if column is None:
        column = _sole_column_of_numbers(table)
    if column is None or column in table.meanings:
        return
    own = variable_of(table.headers[column], context)
    if own == OTHER or (own and speaks_against(table.headers[column])):
        return
    if own:  # as a sheet's headers may be Rain01 to Rain31
        table.meanings[column] = own
        note = Message(
            "{name}: '{header}' is the only column of values, and is taken as {variable}.",
            name=table.name,
            header=table.headers[column],
            variable=in_words(own),
        )
        table.remark(column, note)
        return
    own_unit = table.units[column]
    units = [unit for _, unit in unit_statements(remarks)]
    if own_unit:
        units = [leading_unit(own_unit) or own_unit]
    stated = variable_of_table(remarks, context, units)
    if stated:
        take_variable(table, column, *stated)


def _sole_column_of_numbers(table: Table) -> int | None:
    """The only column that may hold measurements, whatever its header."""
    columns = []
    for column, header in enumerate(table.headers):
        if table.meaning(column) or is_about_another(header) or STATION_HEADER.search(header):
            continue
        texts = table.cells[column].iloc[:_SAMPLE_ROWS].dropna().astype(str)
        if holds_dates(table, column) or holds_clocks(table, column):
            continue
        is_in_figures = texts.str.fullmatch(r"(?:1[89]|2[01])\d{6,12}").all()  # a date, or empty
        if texts.str.fullmatch(r"\s*-?[\d.,]+\s*").any() and not is_in_figures:
            columns.append(column)
    return columns[0] if len(columns) == 1 else None
