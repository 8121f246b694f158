"""Rows without one step, brought to a step: tips, readings at odd times, and uneven periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, Option, Term, listing, sentences
from suimon.records.column import Column
from suimon.records.record import DAY
from suimon.records.steps.axis import (
    axis_of,
    round_step,
    seconds_in,
    step_edges,
    step_of,
    step_option,
    step_text,
)
from suimon.records.steps.repeats import Rows, clock_resolution_s
from suimon.records.steps.resampling import (
    Overlaps,
    Rule,
    between_readings,
    by_rule,
    counts_by_variable,
    cut_ends,
    flattened,
    gather,
    interpolated,
    partial_steps,
    rule_of,
    spread_by_rule,
)
from suimon.records.steps.spacing import Spacing
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, MINUTE_S
from suimon.records.variables import LEVELS

_MOST_CROWDED = 0.1
"""The share of readings that may come sooner than the step which is chosen for them."""


@dataclass(frozen=True)
class Uneven:
    """A table's rows in order, with each variable's column, and whether times mark ends."""

    table: Table
    rows: Rows
    columns: Mapping[str, Column]
    marks_end: bool

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """How each variable's rows are put together."""
        return {variable: rule_of(variable, column) for variable, column in self.columns.items()}

    @property
    def _span_s(self) -> int:
        return int(self.rows.seconds[-1] - self.rows.seconds[0])

    def step_for_tips(self) -> pd.Timedelta:
        """The resolution of the clock, but a minute at least."""
        resolution_s = max(clock_resolution_s(self.rows.seconds), MINUTE_S)
        return round_step(resolution_s, self._span_s)

    def step_for_readings(self) -> pd.Timedelta:
        """A logger's own step, or a day for readings by hand."""
        intervals_s = np.diff(self.rows.seconds)
        step = round_step(float(np.median(intervals_s)), self._span_s)
        sooner_s = intervals_s[intervals_s < 0.75 * seconds_in(step)]
        if sooner_s.size > max(_MOST_CROWDED * intervals_s.size, 2):
            return round_step(float(np.median(sooner_s)), self._span_s)
        return step

    def as_tips(self, step: pd.Timedelta) -> pd.DataFrame:
        """The rain of each step's rows added up, and zero in a step without any."""
        edges_s, positions = self._steps_holding(self.rows.seconds - self.marks_end, step)
        values = self._gathered(positions)
        values["precip"][np.bincount(positions) == 0] = 0
        note = Message(
            "{name}: the rain of {count:,} times is added up in steps of {step}, and the steps "
            "without a row are dry.",
            name=self.table.name,
            count=positions.size,
            step=step_text(step),
        )
        self.table.notes.append(note)
        return self._frame(values, edges_s, step)

    def as_readings(self, step: pd.Timedelta, interpolate: bool) -> pd.DataFrame:
        """Each reading in its own step. The steps between are gaps, or are interpolated."""
        seconds = self.rows.seconds
        is_own_step = step < DAY and np.median(np.diff(seconds)) > 0.75 * seconds_in(step)
        if is_own_step:  # so that 09:59:58 is 10:00
            shift_s = -seconds_in(step) // 2 if self.marks_end else seconds_in(step) // 2
        else:
            shift_s = -int(self.marks_end)
        edges_s, positions = self._steps_holding(seconds + shift_s, step)
        values = self._gathered(positions)

        readings = pd.DataFrame(self.rows.values).notna().any(axis="columns").sum()
        facts = {"name": self.table.name, "count": readings, "step": step_text(step)}
        if is_own_step:
            placed = Message(
                "{name}: readings at uneven times, {count:,} in all, are each moved to the "
                "nearest multiple of {step}.",
                **facts,
            )
        else:
            placed = Message(
                "{name}: readings at uneven times, {count:,} in all, are each put in their step "
                "of {step}.",
                **facts,
            )
        shared = ""
        counts = np.bincount(positions)
        if counts.max() > 1:
            shared = Message(
                "{count:,} of them share a step with another, and are averaged. Choose another "
                "step with {option}.",
                count=counts[counts > 1].sum(),
                option=Option("step"),
            )
        between: str = Message(
            "The steps between them are gaps. To interpolate, pass {option}.",
            option=step_option(step),
        )
        if interpolate:
            between = self._interpolate(values, edges_s[:-1] + np.diff(edges_s) // 2 - shift_s)
        self.table.notes.append(sentences(placed, shared, between if counts.min() == 0 else ""))
        return self._frame(values, edges_s, step)

    def _interpolate(self, values: dict[str, Floats], middles_s: Array) -> str:
        """Fill the steps between readings, and say so."""
        seconds = self.rows.seconds
        if not (seconds % DAY_S).any():
            seconds = seconds + DAY_S // 2  # a date alone stands for its noon
        filled = {}
        for variable, column in values.items():
            is_empty = np.isnan(column)
            readings = self.rows.values[variable]
            column[is_empty] = between_readings(seconds, readings, middles_s[is_empty])
            filled[variable] = int(np.sum(~np.isnan(column[is_empty])))
        if not any(filled.values()):
            return ""
        return Message(
            "Steps between them are interpolated, but not over long gaps: {counts}.",
            counts=counts_by_variable(filled),
        )

    def as_periods(self, spacing: Spacing, step: pd.Timedelta) -> pd.DataFrame:
        """Each row's value shared among the steps that its period overlaps."""
        spans = spacing.spans
        period_s = (int(spans.starts[0]), int(spans.ends[-1]))
        edges_s = step_edges(
            period_s[0], period_s[1] - 1, step, self.table.name, rows=spans.starts.size
        )
        overlaps = Overlaps(spans, edges_s)
        is_finer = step_of(np.median(spans.ends - spans.starts)) > step

        results = {}
        values = {}
        treatments = []
        for variable, rule in self.rules.items():
            column = self.rows.values[variable]
            if variable in LEVELS:
                values[variable] = self._levels(column, edges_s, interpolate=is_finer)
                treatments.append(interpolated(variable) if is_finer else by_rule(variable, rule))
                continue
            results[variable] = overlaps.resample(column, variable, rule, period_s)
            values[variable] = results[variable].values
            treatments.append((spread_by_rule if is_finer else by_rule)(variable, rule))

        change = Message(
            "{name} is brought from {spacing} to a step of {step}: {treatments}.",
            name=self.table.name,
            spacing=spacing.words,
            step=step_text(step),
            treatments=listing(treatments, "; "),
        )
        side = ""
        if (self.rows.seconds % DAY_S).any() or spacing.words == Message("irregular times"):
            side = Message(
                "Each time marks the {side} of its row's period.",
                side=Term("end" if self.marks_end else "start"),
            )
        said = partial_steps(results)
        if is_finer:
            self.table.notes += flattened(self.table.name, self.columns)
        self.table.notes.append(sentences(change, side, *said, cut_ends(edges_s, period_s)))
        return self._frame(values, edges_s, step)

    def _levels(self, column: Floats, edges_s: Array, interpolate: bool) -> Floats:
        """Each level in the step in which it was read, and perhaps straight lines between."""
        positions = np.searchsorted(edges_s, self.rows.seconds - self.marks_end, "right") - 1
        read = gather(positions, column, "mean", edges_s.size - 1)
        if not interpolate:
            return read
        times_s = edges_s[1:] if self.marks_end else edges_s[:-1]
        lines = between_readings(self.rows.seconds, column, times_s)
        return np.where(np.isnan(read), lines, read)

    def _steps_holding(self, seconds: Array, step: pd.Timedelta) -> tuple[Array, Array]:
        """The edges of the steps, and the position of each time's step."""
        edges_s = step_edges(seconds[0], seconds[-1], step, self.table.name, rows=seconds.size)
        return edges_s, np.searchsorted(edges_s, seconds, "right") - 1

    def _gathered(self, positions: Array) -> dict[str, Floats]:
        return {
            variable: gather(positions, self.rows.values[variable], rule, positions[-1] + 1)
            for variable, rule in self.rules.items()
        }

    def _frame(self, values: dict[str, Floats], edges_s: Array, step: pd.Timedelta) -> pd.DataFrame:
        """A date names its whole day, so only steps below a day are stamped at their ends."""
        return pd.DataFrame(values, axis_of(edges_s, self.marks_end and step < DAY), copy=False)
