"""A variable brought to other steps: amounts are conserved, rates averaged, levels interpolated."""

import re
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Term, listing, warning
from suimon.core.units import factor
from suimon.records.column import Column
from suimon.records.headers.spellings import TIPS
from suimon.records.timing.seconds import DAY_S
from suimon.records.variables import READINGS

DECIDING = ("precip", "discharge")
"""The variables that are never brought to a finer step unless the user asks."""

_NEVER_IN_PART = ("precip", "pet", "pumping", "sunshine_duration")
"""These come in bursts or with the sun, so the rest of a step does not tell its missing part."""
NEARLY_WHOLE = 0.9
"""The mean of another variable counts if this share of its step is known."""
_EXTREMES = {"max_temperature": np.fmax, "min_temperature": np.fmin}

_LONGEST_BRIDGE_S = 93 * DAY_S
_BRIDGED_INTERVALS = 2.5
"""Readings are joined by a line over so many of their usual intervals, and a season at most."""
_NEIGHBOURS = 5

Rule = Literal["sum", "mean", "max", "min"]


class Spans(NamedTuple):
    """The time that each value stands for, in seconds. They are in order, and do not overlap."""

    starts: Array
    ends: Array


class Resampled(NamedTuple):
    """A variable on new steps. `in_part` and `lost` count those steps that are known only in part.

    The first have a value all the same, and the second are missing.
    """

    values: Floats
    in_part: int
    lost: int


def rule_of(variable: str, column: Column) -> Rule:
    """How steps are put together. Depths and volumes are summed, and rates averaged."""
    if variable in _EXTREMES:
        return "max" if variable == "max_temperature" else "min"
    is_rain_total = variable == "precip" and not re.search("/|-1", column.unit or "")
    if is_rain_total or (variable not in READINGS and _is_amount(column.unit)):
        return "sum"
    return "mean"


def _is_amount(unit: str | None) -> bool:
    if not unit or "/" in unit:
        return False
    if unit == TIPS:
        return True
    for amount in ("mm", "m3", "h"):
        try:
            factor(unit, amount)
        except InputError:
            continue
        return True
    return False


class Overlaps:
    """The pieces into which old spans and new steps cut each other."""

    def __init__(self, spans: Spans, edges_s: Array) -> None:
        cuts = np.sort(np.concatenate([spans.starts, spans.ends, edges_s]), kind="stable")
        lengths_s = np.diff(cuts)
        starts = cuts[:-1][lengths_s > 0]
        old = np.searchsorted(spans.starts, starts, "right") - 1
        new = np.searchsorted(edges_s, starts, "right") - 1
        is_in_both = (old >= 0) & (starts < spans.ends[old]) & (new >= 0) & (starts < edges_s[-1])

        self._edges_s = edges_s
        self._old = old[is_in_both]
        self._new = new[is_in_both]
        self._lengths_s = lengths_s[lengths_s > 0][is_in_both]
        self._shares = self._lengths_s / (spans.ends - spans.starts)[self._old]

    def resample(
        self, values: Floats, variable: str, rule: Rule, period_s: tuple[int, int] | None = None
    ) -> Resampled:
        """A value for each new step that is known well enough, and NaN for the others.

        With a `period_s`, what lies outside it is not missed, so the steps at its ends keep what
        was recorded in them.
        """
        pieces = values[self._old]
        is_known = ~np.isnan(pieces)
        known_s = self._sum(self._lengths_s * is_known)
        whole_s = np.diff(self._edges_s)
        expected_s = np.diff(self._edges_s.clip(*period_s)) if period_s else whole_s
        least_share = 1 if variable in _NEVER_IN_PART else NEARLY_WHOLE
        counts = (known_s > 0) & (known_s >= least_share * expected_s)

        if variable in _EXTREMES:
            result = np.full(whole_s.size, np.nan)
            _EXTREMES[variable].at(result, self._new, pieces)
        else:
            divisor_s = np.maximum(known_s, 1)
            if rule == "sum":
                weights = self._shares * (expected_s / divisor_s)[self._new]
            else:
                # A rate of rain must give the same amount when it is multiplied by its step.
                over_s = whole_s if variable in _NEVER_IN_PART else divisor_s
                weights = self._lengths_s / over_s[self._new]
            result = self._sum(np.where(is_known, pieces, 0) * weights)
        return Resampled(
            values=np.where(counts, result, np.nan),
            in_part=int(np.sum(counts & (known_s < expected_s))),
            lost=int(np.sum(~counts & (known_s > 0))),
        )

    def _sum(self, pieces: Array) -> Floats:
        return np.bincount(self._new, pieces, self._edges_s.size - 1).astype(float)


def gather(positions: Array, values: Floats, rule: Rule, count: int) -> Floats:
    """The values of instants, put together by the position of their step. Others are NaN."""
    by_step = pd.Series(values).groupby(positions)
    gathered = by_step.agg(rule)
    if rule == "sum":  # an amount that is missing leaves the sum unknown
        gathered = gathered.where(by_step.count() == by_step.size())
    return np.array(gathered.reindex(range(count)), float)


def usual_intervals(intervals_s: Array) -> Array:
    """For each interval between readings, the median of those around it."""
    around = pd.Series(intervals_s).rolling(_NEIGHBOURS, center=True, min_periods=1)
    return np.asarray(around.quantile(0.5, interpolation="lower"), np.int64)


def between_readings(times_s: Array, values: Floats, at_s: Array) -> Floats:
    """Readings joined by straight lines. Beyond them and within their long gaps it is NaN."""
    is_read = ~np.isnan(values)
    times_s = times_s[is_read]
    if times_s.size < 2:
        return np.full(at_s.size, np.nan)
    intervals_s = np.diff(times_s)
    longest_s = np.minimum(_BRIDGED_INTERVALS * usual_intervals(intervals_s), _LONGEST_BRIDGE_S)
    interval = (np.searchsorted(times_s, at_s) - 1).clip(0, intervals_s.size - 1)
    lines = np.interp(at_s, times_s, values[is_read], left=np.nan, right=np.nan)
    return np.where((intervals_s <= longest_s)[interval], lines, np.nan)


def by_rule(variable: str, rule: Rule) -> Message:
    """How a variable's steps were put together, in words."""
    return Message("{variable} by its {rule}", variable=Term(variable), rule=Term(rule))


def spread_by_rule(variable: str, rule: Rule) -> Message:
    """How a variable's steps were divided, in words."""
    if rule == "sum":
        return Message("{variable} spread evenly, with its totals kept", variable=Term(variable))
    return Message("{variable} held through each period", variable=Term(variable))


def flattened(name: str, variables: Collection[str]) -> list[str]:
    """A warning if rain or flow is among the variables that are brought to a finer step."""
    if set(variables).isdisjoint(DECIDING):
        return []
    note = Message(
        "{name}: a finer step adds no detail to rain or flow, so short peaks are too low.",
        name=name,
    )
    return [warning(note)]


def interpolated(variable: str) -> Message:
    """That a variable's readings were joined by lines, in words."""
    return Message("{variable} interpolated, but not over long gaps", variable=Term(variable))


def partial_steps(results: Mapping[str, Resampled]) -> list[str]:
    """Sentences on the steps of each variable that are known only in part."""
    in_part = {variable: result.in_part for variable, result in results.items()}
    lost = {variable: result.lost for variable, result in results.items()}
    said: list[str] = []
    if any(in_part.values()):
        said.append(counted_in_part(in_part))
    if any(lost.values()):
        missing = Message(
            "Steps that are missing because a part of them is: {counts}.",
            counts=counts_by_variable(lost),
        )
        said.append(missing)
    return said


def counted_in_part(counts: Mapping[str, int]) -> Message:
    """A sentence on how many steps of each variable count although they are not quite whole."""
    return Message(
        "Steps that lack {share:.0%} or less count with the mean of the rest: {counts}.",
        share=1 - NEARLY_WHOLE,
        counts=counts_by_variable(counts),
    )


def counts_by_variable(counts: Mapping[str, int]) -> Message:
    """The counts that are not zero, each with its variable."""
    return listing(
        Message("{count:,} of {variable}", count=count, variable=Term(variable))
        for variable, count in counts.items()
        if count
    )


def cut_ends(edges_s: Array, period_s: tuple[int, int]) -> str:
    """A sentence if a record begins or ends within a step."""
    if edges_s[0] >= period_s[0] and period_s[1] >= edges_s[-1]:
        return ""
    said = Message(
        "The record fills only a part of its first or last step, which holds what was recorded."
    )
    return warning(said) if edges_s[1] - edges_s[0] > DAY_S else said
