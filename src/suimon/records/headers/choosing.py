"""Which column of a table holds each variable, and which hold the time."""

from collections.abc import Mapping, Sequence

import numpy as np

from suimon.core.errors import InputError
from suimon.core.messages import Option, listing
from suimon.records.headers.first_rows import holds_clocks, holds_dates
from suimon.records.headers.naming import find_columns
from suimon.records.headers.offering import no_variable
from suimon.records.headers.time_columns import time_columns
from suimon.records.table import Table
from suimon.records.values.numbers import numbers_of
from suimon.records.variables import TIME_PARTS

_MOST_LISTED = 20

_RUN_DEPTH = "discharge_mm"
RUN_FLOW = "discharge_m3_s"
"""A run that knows its area writes its flow under both of these headers."""


def choose_columns(
    table: Table, named: Mapping[str, str], date_format: str | None = None
) -> dict[str, int]:
    """The column of each variable and part of a date. `named` has headers that the user gave."""
    candidates = _candidates(table, named)
    by_header = {part: candidates.pop(part) for part in TIME_PARTS if part in candidates}
    variables = {}
    for variable, found in candidates.items():
        if variable in named:
            _check_not_a_clock(table, variable, found[0])
        elif table.form.users_own:  # a header "t" or "p" may stand over the dates
            found = [column for column in found if not holds_dates(table, column)]
        if len(found) > 1:
            raise several_columns(table, variable, found)
        if found:
            variables[variable] = found[0]

    times = time_columns(
        table,
        by_header,
        named=by_header.keys() & named.keys(),
        variables=variables.values(),
        date_format=date_format,
    )
    if not variables:
        raise no_variable(table, times.values())
    return variables | times


def _check_not_a_clock(table: Table, variable: str, column: int) -> None:
    """Where spaces separate the cells, it is easy to count a date and its time of day as one."""
    if (
        not table.form.has_header
        and holds_clocks(table, column)
        and column + 1 < len(table.headers)
    ):
        raise InputError(
            "{name}: column {number} holds the time of day, which counts as a column of its own. "
            "For the next one, pass {option}.",
            name=table.name,
            number=column + 1,
            option=Option("columns", {variable: table.handle(column + 1)}),
        )


def _candidates(table: Table, named: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could have each meaning. What the user has named comes before the usual."""
    candidates = {}
    taken = set()
    for variable, header in named.items():
        found = find_columns(table, header)
        if found:
            candidates[variable] = found
            taken.update(found)
    for column in range(len(table.headers)):
        meaning = table.meaning(column)
        if meaning and meaning not in named and column not in taken:
            candidates.setdefault(meaning, []).append(column)
    if "observed_mm" in table.headers and "discharge" not in named:
        # This is a series that suimon wrote, whose column of discharge is the simulated one.
        candidates["discharge"] = [table.headers.index("observed_mm")]
    elif "discharge" not in named and depth_per_flow(table):
        same_flow = table.headers.index(_RUN_DEPTH)
        candidates["discharge"].remove(same_flow)
    return candidates


def depth_per_flow(table: Table) -> float | None:
    """The mm a step for each m³/s, if the table gives one flow in both units, as a run's does.

    The headers are not enough: the two columns must be in the same ratio in every row.
    """
    if _RUN_DEPTH not in table.headers or RUN_FLOW not in table.headers:
        return None
    depth = numbers_of(table.cells[table.headers.index(_RUN_DEPTH)])
    flow = numbers_of(table.cells[table.headers.index(RUN_FLOW)])
    if not np.nansum(flow) > 0:
        return None
    ratio = float(np.nansum(depth) / np.nansum(flow))
    is_one_flow = np.allclose(depth, ratio * flow, rtol=1e-9, atol=1e-12, equal_nan=True)
    return ratio if is_one_flow else None


def several_columns(table: Table, variable: str, candidates: Sequence[int]) -> InputError:
    """The refusal of a table in which several columns could hold one variable."""
    headers = [table.headers[column] for column in candidates[:_MOST_LISTED]]
    return InputError(
        "{name}: the columns {headers} could each be {variable}. Choose one with {option}.",
        name=table.name,
        headers=listing(map(repr, headers), last=" and "),
        variable=variable,
        option=Option("columns", {variable: table.handle(candidates[0])}),
    )
