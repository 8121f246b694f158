"""Which column of a table holds each variable, and which hold the time."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing, sentences
from suimon.records.record import list_headers
from suimon.records.table import Table
from suimon.records.times import WHOLE_DATES
from suimon.records.variables import VARIABLES, plain

_RUN_DEPTH = "discharge_mm"
RUN_FLOW = "discharge_m3_s"
"""A run that knows its area writes its flow under both of these headers."""


def find_columns(table: Table, header: str) -> list[int]:
    """The columns with that header, which may be given with or without its unit."""
    wanted = plain(header).lower()
    names = [plain(name).lstrip("# ").lower() for name in table.headers]
    if wanted not in names:
        names = [re.split(r"\s*[(\[]", name)[0] for name in names]
    found = [column for column, name in enumerate(names) if name == wanted]
    return found or by_position(table, wanted)


def by_position(table: Table, text: str) -> list[int]:
    """The column at the position that the text gives, counted from 1, if there is one."""
    positions = [str(column + 1) for column in range(len(table.headers))]
    return [positions.index(text)] if text in positions else []


def choose_columns(table: Table, named: Mapping[str, str]) -> dict[str, int]:
    """The column of each variable and part of a date. `named` has headers that the user gave."""
    columns = {}
    for meaning, candidates in _candidates(table, named).items():
        if len(candidates) > 1 and meaning in VARIABLES:
            raise several_columns(table, meaning, candidates)
        columns[meaning] = candidates[0]

    if not _has_dates(columns):
        if 0 in columns.values():
            raise InputError(
                "{name} has no column of dates. Add one, or name it with {option}.",
                name=table.name,
                option=Option("columns", {"date": "HEADER"}),
            )
        columns["date"] = 0
    if columns.keys().isdisjoint(VARIABLES):
        raise InputError(
            "{name}: none of the columns {headers} is a known variable. Name them, as in "
            "{example}. The variables are {variables}.",
            name=table.name,
            headers=list_headers(table.headers),
            example=Option("columns", {"precip": table.headers[-1]}),
            variables=listing(VARIABLES),
        )
    return columns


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
    depth = _as_floats(table, _RUN_DEPTH)
    flow = _as_floats(table, RUN_FLOW)
    if not np.nansum(flow) > 0:
        return None
    ratio = float(np.nansum(depth) / np.nansum(flow))
    is_one_flow = np.allclose(depth, ratio * flow, rtol=1e-9, atol=1e-12, equal_nan=True)
    return ratio if is_one_flow else None


def _as_floats(table: Table, header: str) -> Floats:
    cells = table.cells[table.headers.index(header)]
    return np.asarray(pd.to_numeric(cells, errors="coerce").astype(float))


def several_columns(table: Table, variable: str, candidates: Sequence[int]) -> InputError:
    """The refusal of a table in which several columns could hold one variable."""
    headers = [table.headers[column] for column in candidates]
    fault = Message(
        "{name}: the columns {headers} could each be {variable}. Choose one with {option}.",
        name=table.name,
        headers=listing(map(repr, headers), last=" and "),
        variable=variable,
        option=Option("columns", {variable: headers[0]}),
    )
    if len(set(headers)) == len(headers):
        return InputError(fault)
    return InputError(sentences(fault, Message("Rename it first, since the headers are the same.")))


def _has_dates(columns: Mapping[str, int]) -> bool:
    if "year" in columns and "day_of_year" in columns:
        return True
    return any(part in columns for part in WHOLE_DATES)
