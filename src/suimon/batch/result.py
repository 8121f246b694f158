"""What a batch gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from suimon.batch import views
from suimon.core.result import Files, Result


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Result):
    """The jobs of a batch, with the main values of each one's result.

    `plot` draws any of the first three `keys` whose numbers vary, by that key as its title.

    Attributes
    ----------
    name : str
        The name of the file of jobs.
    table : DataFrame
        A row for each job, by its name. It has the `status`, "done" or "failed", and any `error`.
        Then come the values that made the job, as in `given.model`, the values of its result, and
        its `notes`.
    keys : tuple of str
        The columns of `table` that come from the results.
    kept : int
        How many jobs were kept from an earlier run.
    notes : tuple of str
        What there is to say of the batch as a whole.
    errors : mapping
        The error of each job that has failed, by its name.
    """

    name: str
    table: pd.DataFrame
    keys: tuple[str, ...]
    kept: int
    notes: tuple[str, ...]
    errors: Mapping[str, str] = field(default_factory=dict)

    _views = views

    @property
    def done(self) -> int:
        """How many jobs are done, the kept ones included."""
        return int((self.table["status"] == "done").sum())

    def values(self) -> dict[str, Any]:
        """The counts of jobs and their errors, under their keys in result.json."""
        return {
            "done": self.done,
            "failed": len(self.errors),
            "kept": self.kept,
            "errors": self.errors,
        }

    def files(self) -> Files:
        """The table, as summary.csv."""
        return {"summary.csv": self.table}
