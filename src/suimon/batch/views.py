"""The words, tables and charts of a batch."""

from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from suimon.core.messages import Message, Term
from suimon.core.view import Chart, Panel, Table, Trace, View

if TYPE_CHECKING:
    from suimon.batch.result import Batch

_MOST_ERRORS = 20
_MOST_CHARTS = 3
_MOST_COLUMNS = 8
_MOST_ROWS = 500
_QUANTILES = {
    Message("lowest"): 0.0,
    "10 %": 0.1,
    Message("median"): 0.5,
    "90 %": 0.9,
    Message("highest"): 1.0,
}


def title(batch: "Batch") -> Message:
    return Message("Batch: {name}", name=batch.name)


def headline(batch: "Batch") -> Message:
    return Message(
        "Of {count:,} jobs, {done:,} are done and {failed:,} failed. {kept:,} were kept from an "
        "earlier run.",
        count=len(batch.table),
        done=batch.done,
        failed=len(batch.table) - batch.done,
        kept=batch.kept,
    )


def summary(batch: "Batch") -> list[Table]:
    if not batch.errors:
        return []
    rows = islice(batch.errors.items(), _MOST_ERRORS)
    return [Table.of_rows(Message("Failed jobs"), [Message("job"), Term("error message")], rows)]


def contents(batch: "Batch") -> list[View]:
    numbers = batch.table[list(batch.keys)].select_dtypes("number")
    varied = [str(key) for key in numbers if numbers[key].nunique() > 1]
    views: list[View] = [*summary(batch)]
    views += [_by_job(key, numbers[key]) for key in varied[:_MOST_CHARTS]]
    if varied:
        views.append(_spread(numbers[varied]))
    views.append(_jobs(batch, varied or list(batch.keys)))
    return views


def _by_job(key: str, values: "pd.Series[float]") -> Chart:
    points = Trace("", np.arange(1, len(values) + 1), values, "points")
    return Chart(key, Message("Job"), (Panel(key, (points,)),))


def _spread(numbers: pd.DataFrame) -> Table:
    columns: dict[str, Any] = {Message("key"): list(numbers.columns)}
    for heading, share in _QUANTILES.items():
        columns[heading] = numbers.quantile(share)
    return Table.of_columns(Message("Spread"), columns)


def _jobs(batch: "Batch", keys: list[str]) -> Table:
    table = batch.table.iloc[:_MOST_ROWS]
    columns: dict[str, Any] = {
        Message("job"): table.index,
        Message("status"): [Term(status) for status in table["status"]],
    }
    for key in keys[:_MOST_COLUMNS]:
        columns[key] = table[key]
    caption = Message("summary.csv has every job and column.")
    return Table.of_columns(Message("Jobs"), columns, caption)
