"""Measured heads and stages: their marks for no data, and their means by step."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term
from suimon.fitting import periods
from suimon.records import Record
from suimon.records.record import stamp_text

_FEWEST_DISTINCT_LEVELS = 10
_ORDINARY_JUMP_M = 1.0
"""No level is called far from the rest unless it is further than this."""


def heads_by_step(heads: "pd.Series[float]", record: Record, notes: list[str]) -> Floats:
    """The mean head in each step of a record, or NaN. What is left out is added to `notes`."""
    starts = record.starts
    steps = ((pd.DatetimeIndex(heads.index) - starts[0]) // record.step).to_numpy()
    inside = (steps >= 0) & (steps < len(starts))
    if inside.size and not inside.any():
        raise InputError(
            "{name}: no head lies within the weather, which runs from {period}. Add weather for "
            "those dates.",
            name=record.name,
            period=periods.describe(starts),
        )
    if not inside.all():
        notes.append(
            Message(
                "{count:,} heads lie outside the weather ({period}) and are left out.",
                count=(~inside).sum(),
                period=periods.describe(starts),
            )
        )

    heads = without_marks(heads[inside], "head", notes)
    notes += _several_wells(heads)
    means = heads.groupby(steps[inside]).mean()
    return np.asarray(means.reindex(range(len(starts))), float)


def _several_wells(heads: "pd.Series[float]") -> list[str]:
    """A note if heads of the same time differ by more than the heads vary over time."""
    if not heads.index.has_duplicates:
        return []
    by_time = heads[heads.index.duplicated(keep=False)].groupby(level=0)
    difference = (by_time.max() - by_time.min()).median()
    if by_time.ngroups < 3 or not difference > max(by_time.mean().std(), 0.1):
        return []
    note = Message(
        "Heads of the same time differ by about {difference:.2g} m, and are averaged. If they are "
        "of several wells, give one well at a time.",
        difference=difference,
    )
    return [note]


def without_marks(
    levels: "pd.Series[float]", variable: str, notes: list[str]
) -> "pd.Series[float]":
    """Levels in m, with NaN for what looks like a logger's mark for no data.

    A mark lies far from the other levels, and is zero or is repeated. The marks, and any other
    level that is very far out, are added to `notes`.
    """
    distinct, counts = np.unique(levels.dropna(), return_counts=True)
    if distinct.size < _FEWEST_DISTINCT_LEVELS:
        return levels
    low, high = np.quantile(distinct, [0.1, 0.9], method="nearest")
    usual_range = high - low
    distance = np.maximum(low - distinct, distinct - high) - _ORDINARY_JUMP_M

    is_zero_or_repeated = (distinct == 0) | (counts >= 3)
    is_suspect = is_zero_or_repeated & (distance > 3 * usual_range)
    ordinary = distinct[~is_suspect]
    marks = []
    for suspect in distinct[is_suspect]:
        # The peaks of a flashy well are far out too, but other readings lead up to them.
        if np.abs(ordinary - suspect).min() > max(usual_range, _ORDINARY_JUMP_M):
            marks.append(suspect)
            notes.append(
                Message(
                    "{level:g} m is far from every other {variable}, and is taken as a mark for no "
                    "data, {count:,} times.",
                    level=suspect,
                    variable=Term(variable),
                    count=(levels == suspect).sum(),
                )
            )

    levels = levels.mask(levels.isin(marks))
    strays = levels[levels.isin(distinct[distance > 10 * usual_range])]
    if len(strays):
        notes.append(
            Message(
                "The {variable} of {level:g} m at {time} is far from the rest, as {count:,} are in "
                "all. They are used: correct them, or declare them with {option}.",
                variable=Term(variable),
                level=strays.iloc[0],
                time=stamp_text(strays.index[0]),
                count=len(strays),
                option=Option("missing"),
            )
        )
    return levels
