"""Amounts that have gathered over several steps, as when a gauge is not read at the weekend."""

from collections.abc import Mapping

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, warning
from suimon.records.headers.spellings import DURATIONS
from suimon.records.steps.spacing import runs_of
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, HOUR_S, UNITS_S
from suimon.records.values.numbers import numbers_of

_LONGEST = 400
"""A period of more steps than this is a mark for no data, or says nothing of when the rain fell."""
_MOST_STEPS = 1_000_000  # that all the totals of a file may cover


def spread_totals(
    table: Table, columns: Mapping[str, int], seconds: Array, values: dict[str, Floats]
) -> Array:
    """Share each total of several steps equally among its own step and the blank ones before it.

    The `values` are changed in place. Steps of a period that have no row get one, so the times of
    the rows are returned.
    """
    for variable in values:
        column = columns[variable]
        if column not in table.periods:
            continue
        step = _step(seconds)
        counts = _steps_in_period(table, table.periods[column], step)
        totals = np.flatnonzero((counts > 1) & np.isfinite(values[variable]))
        if not totals.size:
            continue
        largest = int(totals[values[variable][totals].argmax()])
        example = Message(
            "The largest is {amount:g} over {steps:,} steps, in {row}.",
            amount=values[variable][largest],
            steps=int(counts[largest]),
            row=table.row_name(table.cells.index[largest]),
        )
        # A period cannot reach back past the total before it, which is not blank.
        totals = totals[np.argsort(seconds[totals], kind="stable")]
        since_last = np.diff(seconds[totals], prepend=-np.inf) / step
        lengths = np.clip(np.fmin(counts[totals], since_last), 1, None).astype(np.int64)
        if lengths.sum() > _MOST_STEPS:
            lengths[:] = 1
        earlier = lengths - 1
        owners = np.repeat(totals, earlier)
        steps_back = np.arange(owners.size) - np.repeat(earlier.cumsum() - earlier, earlier) + 1
        covered = seconds[owners] - steps_back * step
        seconds = _with_rows(table, seconds, values, covered, owners)
        is_spread = _share(values[variable], seconds, covered, owners)
        table.notes.append(_note(table, column, len(totals), is_spread, example))
    return seconds


def _step(seconds: Array) -> int:
    """A day if the times are whole days apart, and else their most common distance."""
    distinct = np.unique(seconds)
    if np.diff(distinct).min(initial=DAY_S) >= DAY_S - HOUR_S:
        return DAY_S
    return runs_of(distinct).commonest_s()


def _steps_in_period(table: Table, column: int, step: int) -> Floats:
    counts = numbers_of(table.cells[column])
    unit = DURATIONS.get((table.units[column] or "").lower(), "")
    counts = np.floor(counts * (UNITS_S.get(unit, step) / step))
    return np.where(counts <= _LONGEST, counts, np.nan)


def _with_rows(
    table: Table, seconds: Array, values: dict[str, Floats], covered: Array, owners: Array
) -> Array:
    """The times, with a blank row for each covered step that has none, on its total's line."""
    is_absent = ~np.isin(covered, seconds)
    if not is_absent.any():
        return seconds
    for variable in values:
        values[variable] = np.append(values[variable], np.full(is_absent.sum(), np.nan))
    rows = np.append(np.arange(len(seconds)), owners[is_absent])
    table.cells = table.cells.iloc[rows]
    return np.append(seconds, covered[is_absent])


def _share(amounts: Floats, seconds: Array, covered: Array, owners: Array) -> bool:
    """Spread the totals in the rows `owners`, and say whether any had a blank step to go to."""
    order = np.argsort(seconds, kind="stable")
    rows = order[np.searchsorted(seconds[order], covered)]
    is_blank = np.isnan(amounts[rows])
    shares = 1 + np.bincount(owners[is_blank], minlength=len(amounts))
    amounts /= shares
    amounts[rows[is_blank]] = amounts[owners[is_blank]]
    return bool(is_blank.any())


def _note(table: Table, column: int, count: int, is_spread: bool, example: str) -> str:
    fault = Message(
        "{name}: '{header}' has totals of several steps, {count:,} in all.",
        name=table.name,
        header=table.headers[column],
        count=count,
    )
    if is_spread:
        treatment = Message(
            "Each is spread evenly over its own step and the blank ones before it, so sums are "
            "right and peaks may be too low."
        )
    else:
        treatment = Message("The steps before them are not blank, so they are kept as given.")
    return warning(fault, example, treatment)
