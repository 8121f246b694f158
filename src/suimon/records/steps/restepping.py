"""A regular record at another step, whether coarser or finer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, Option, Term, listing, sentences
from suimon.records.record import DAY, MONTH, Record, Stamp, is_whole_days
from suimon.records.steps.axis import axis_of, seconds_in, step_edges, step_text
from suimon.records.steps.resampling import (
    Overlaps,
    Resampled,
    Spans,
    by_rule,
    cut_ends,
    flattened,
    gather,
    interpolated,
    partial_steps,
    rule_of,
    spread_by_rule,
)
from suimon.records.steps.spacing import month_spans
from suimon.records.timing.seconds import DAY_S, seconds_of
from suimon.records.variables import LEVELS

Period = tuple[int, int]
"""A beginning and an end, in seconds since 1970."""


class Target(NamedTuple):
    """The steps to which records are brought. One of them starts at `origin_s`."""

    step: pd.Timedelta
    origin_s: int
    stamp: Stamp | None
    is_asked: bool = False

    def has(self, record: Record) -> bool:
        """Whether the record is at these steps already."""
        return record.step == self.step and (self.step == MONTH or self.meets(record))

    def meets(self, record: Record) -> bool:
        """Whether each of these steps is made of whole steps of the record."""
        step = DAY if self.step == MONTH else self.step
        offset_s = period_of(record)[0] - self.origin_s
        return not (step % record.step or offset_s % seconds_in(record.step))


def spans_of(record: Record) -> Spans:
    """The beginning and the end of each of a record's steps."""
    return _spans_at(record, record.data.index)


def period_of(record: Record) -> Period:
    """The beginning of a record's first step and the end of its last."""
    first_and_last = record.data.index.to_numpy()[[0, -1]]
    spans = _spans_at(record, first_and_last)
    return int(spans.starts[0]), int(spans.ends[-1])


def _spans_at(record: Record, times: pd.Index | Array) -> Spans:
    if record.step == MONTH:
        return month_spans(times)
    step_s = seconds_in(record.step)
    starts_s = seconds_of(times) - (step_s if record.stamp == "end" else 0)
    return Spans(starts_s, starts_s + step_s)


def at_step(
    record: Record, target: Target, periods: Mapping[str, Period], within: Period | None = None
) -> Record:
    """The record at the target's steps, or only its part `within` a period.

    A step that is cut by an end of a variable's entry in `periods` keeps what was recorded.
    """
    spans = spans_of(record)
    first_s, end_s = within or period_of(record)
    filled = int(record.data.count().max())
    edges_s = step_edges(first_s, end_s - 1, target.step, record.name, target.origin_s, rows=filled)
    overlaps = Overlaps(spans, edges_s)
    is_finer = target.step < record.step

    results: dict[str, Resampled] = {}
    values = {}
    treatments = []
    for variable, column in record.columns.items():
        rule = rule_of(variable, column)
        old = record.data[variable].to_numpy()
        if variable in LEVELS and not is_finer:
            # A level changes slowly, so any reading stands for its step.
            values[variable] = _in_their_steps(record, old, edges_s)
            treatments.append(by_rule(variable, rule))
        elif variable == "head" and not target.is_asked:
            # A model is compared with heads, so none may be invented.
            values[variable] = _in_their_steps(record, old, edges_s)
            treatments.append(Message("head at the times of its readings"))
        elif variable in LEVELS:
            is_known = ~np.isnan(overlaps.resample(old, variable, rule, (first_s, end_s)).values)
            values[variable] = np.where(is_known, _lines(record, old, edges_s, target), np.nan)
            treatments.append(interpolated(variable))
        else:
            results[variable] = overlaps.resample(old, variable, rule, periods.get(variable))
            values[variable] = results[variable].values
            treatments.append((spread_by_rule if is_finer else by_rule)(variable, rule))

    change = Message(
        "{name} is brought from a step of {old} to {new}: {aggregates}.",
        name=record.name,
        old=step_text(record.step),
        new=step_text(target.step),
        aggregates=listing(treatments, "; " if is_finer else ", "),
    )
    cuts = dict.fromkeys(cut_ends(edges_s, periods[name]) for name in results if name in periods)
    note = sentences(change, _on_stamps(record), *partial_steps(results), *cuts)
    columns = record.columns
    warnings = []
    if is_finer:
        columns = {name: replace(column, is_spread=True) for name, column in columns.items()}
        warnings = flattened(record.name, columns)
    return replace(
        record,
        columns=columns,
        data=pd.DataFrame(values, axis_of(edges_s, target.stamp == "end"), copy=False),
        step=target.step,
        stamp=target.stamp,
        notes=(*record.notes, note, *warnings),
    )


def _times_read(record: Record) -> Array:
    """When each level was read: at its time, at noon of its date, or in the middle of its month."""
    if record.step == MONTH:
        spans = spans_of(record)
        return np.asarray((spans.starts + spans.ends) // 2)
    times_s = seconds_of(record.data.index)
    return times_s + DAY_S // 2 if is_whole_days(record.data.index, record.step) else times_s


def _in_their_steps(record: Record, levels: Floats, edges_s: Array) -> Floats:
    within_s = _times_read(record) - (record.stamp == "end")
    positions = np.searchsorted(edges_s, within_s, "right") - 1
    return gather(positions, levels, "mean", edges_s.size - 1)


def _lines(record: Record, levels: Floats, edges_s: Array, target: Target) -> Floats:
    """Levels joined by straight lines: at the time of each step, or the middle of whole days."""
    is_read = ~np.isnan(levels)
    if not is_read.any():
        return np.full(edges_s.size - 1, np.nan)
    if target.step >= DAY:
        at_s = (edges_s[:-1] + edges_s[1:]) // 2
    else:
        at_s = seconds_of(axis_of(edges_s, target.stamp == "end"))
    return np.asarray(np.interp(at_s, _times_read(record)[is_read], levels[is_read]))


def _on_stamps(record: Record) -> str:
    if is_whole_days(record.data.index, record.step):
        if record.step in (DAY, MONTH):
            return ""
        return Message("Each date is taken as the first day of its step.")
    if record.stamp:
        return Message("Its times mark the {side} of each step.", side=Term(record.stamp))
    return Message(
        "Its times are taken to mark the start of each step (change that with {option}).",
        option=Option("stamp", "end"),
    )
