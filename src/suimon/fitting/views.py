"""How every fit shows its parameters."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from suimon.core.messages import Message
from suimon.core.view import Table

_TITLE = Message("Parameters")
_ESTIMATE = {
    "meaning": Message("meaning"),
    "value": Message("value"),
    "unit": Message("unit"),
    "standard_error": Message("standard error"),
    "interval_low": Message("95 % from"),
    "interval_high": Message("95 % to"),
}
_SEARCH = {
    "start": Message("starting value"),
    "low": Message("lower bound"),
    "high": Message("upper bound"),
}


def parameter_view(
    table: pd.DataFrame,
    title: str = _TITLE,
    caption: str = "",
    *,
    bounds: bool = False,
    extra: Mapping[str, Mapping[str, Any]] | None = None,
) -> Table:
    """A fit's `parameters` as a table for the terminal and the report, without empty columns.

    Parameters
    ----------
    table
        From `suimon.fitting.parameters.parameter_table`, or some of its rows and columns.
    title, caption
        What stands above and below it.
    bounds
        Whether to show where the search started, and its bounds.
    extra
        Further columns by their headings, each with its cells by parameter name.
    """
    headings = _ESTIMATE | _SEARCH if bounds else _ESTIMATE
    columns: dict[str, list[Any]] = {Message("parameter"): table.index.tolist()}
    for name, heading in headings.items():
        if name in table and _has_entries(table[name]):
            columns[heading] = table[name].tolist()
    for added, cells in (extra or {}).items():
        if cells:
            columns[added] = [cells.get(name) for name in table.index]
    return Table.of_columns(title, columns, caption)


def _has_entries(column: pd.Series) -> bool:
    return bool((column.notna() & (column != "")).any())
