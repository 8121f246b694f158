"""A well's record: weather on a regular step, heads at any times, and perhaps stage and pumping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Term, sentences
from suimon.core.unused import not_used
from suimon.records import Record, Source
from suimon.records.heads import read_heads, stage_is_no_head
from suimon.records.remedies import how_to_add
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.forcing import (
    forcing_of,
    reading_options,
    unused_options,
    unused_variables,
    without_needless,
)
from suimon.wells.heads.levels import heads_by_step
from suimon.wells.heads.stresses import read_pumping, read_stage

_WHEN_A_STRESS_COUNTS = {
    "stage": Message(
        "A river's stage counts only in a fit with {option}.", option=Option("river", True)
    ),
    "pumping": Message(
        "Pumping counts only in a fit with {option}.", option=Option("pumping", True)
    ),
}


@dataclass(frozen=True, eq=False)
class WellRecord:
    """All that a well's model is given, on the steps of the weather."""

    forcing: Forcing
    starts: pd.DatetimeIndex
    """The times at which the steps begin."""
    stresses: pd.DataFrame
    """Those that the model has of "stage", in m, and "pumping", in m³/d."""
    observed: Floats
    """The mean head of each step in m, or NaN."""
    stage_unknown: Array
    """Whether each step is far from any reading of the river."""
    opposite_units: Mapping[str, str | None] = field(default_factory=dict)
    """The unit that would turn the sign of the heads and of each stress, where one is known."""

    def noting(self, *notes: str) -> "WellRecord":
        """The same record with further notes."""
        forcing = replace(self.forcing, notes=(*self.forcing.notes, *notes))
        return replace(self, forcing=forcing)

    def from_step(self, first: int) -> "WellRecord":
        """The same record without the steps before that one."""
        return WellRecord(
            forcing=replace(self.forcing, data=self.forcing.data.iloc[first:]),
            starts=self.starts[first:],
            stresses=self.stresses.iloc[first:],
            observed=self.observed[first:],
            stage_unknown=self.stage_unknown[first:],
            opposite_units=self.opposite_units,
        )


def read_well(
    source: Source, stresses: Sequence[str], options: ForcingOptions, needs_heads: bool = False
) -> WellRecord:
    """Read the weather, the heads, and the `stresses`, which may be "stage" and "pumping"."""
    record, heads, notes = read_heads(source, reading_options(options))
    head_header = (options.get("columns") or {}).get("head")
    if needs_heads and heads.empty and head_header is None:
        fault = Message("{name} has no heads to fit.", name=record.name)
        if "stage" in record.columns:
            raise InputError(sentences(fault, stage_is_no_head(record.columns["stage"])))
        raise InputError(sentences(fault, how_to_add(record, "head")))
    if head_header is not None and heads.empty:
        why = Message("No file has heads under that header.")
        notes += not_used([Option("columns", {"head": head_header})], why)

    record = without_needless(_while_rain_is_known(record), options)
    without_flow = replace(record, data=record.data.drop(columns="discharge", errors="ignore"))
    forcing = forcing_of(without_flow, options)
    notes += _unused(record, stresses, forcing.evaporation, options)
    observed = heads_by_step(heads, record, notes)

    _check_stresses(record, stresses)
    fill_gaps = options.get("gaps") is not None
    series = {}
    stage_unknown = np.zeros(observed.size, bool)
    if "stage" in stresses:
        series["stage"], stage_unknown = read_stage(record, fill_gaps, notes)
    if "pumping" in stresses:
        series["pumping"] = read_pumping(record, fill_gaps, notes)

    well_record = WellRecord(
        forcing=forcing,
        starts=record.starts,
        stresses=pd.DataFrame(series, forcing.data.index),
        observed=observed,
        stage_unknown=stage_unknown,
        opposite_units={
            "head": heads.attrs["opposite_unit"],
            **{stress: record.columns[stress].opposite_unit for stress in stresses},
        },
    )
    return well_record.noting(*notes)


def _while_rain_is_known(record: Record) -> Record:
    """The record from its first precipitation to its last, without heads or empty columns."""
    record.depth("precip")  # which refuses a record that has no such column
    data = record.data.drop(columns="head", errors="ignore").dropna(axis=1, how="all")
    if "precip" not in data:
        raise InputError(
            "{name}: the precipitation column is empty. Add the weather.", name=record.name
        )
    first = data["precip"].first_valid_index()
    last = data["precip"].last_valid_index()
    return replace(record, data=data.loc[first:last])


def _check_stresses(record: Record, stresses: Sequence[str]) -> None:
    for stress in stresses:
        if stress not in record.data:
            fault = Message(
                "{name} has no values known as {variable}.", name=record.name, variable=Term(stress)
            )
            raise InputError(sentences(fault, how_to_add(record, stress)))


def _unused(
    record: Record, stresses: Sequence[str], evaporation: str, options: ForcingOptions
) -> list[str]:
    """Notes on the columns and options that have no part in a well's model."""
    used = {"precip", "temperature", *_WHEN_A_STRESS_COUNTS}
    if evaporation == "record":
        used.add("pet")
    notes = unused_variables(record, used)
    for stress, why in _WHEN_A_STRESS_COUNTS.items():
        if stress in record.data and stress not in stresses:
            notes += not_used([f"'{record.columns[stress].header}'"], why)
    if options.get("area") is not None:
        notes += not_used([Option("area")], Message("A well's model needs no catchment."))

    stresses_have_gaps = record.data.filter(list(stresses)).isna().any(axis=None)
    if stresses_have_gaps:
        options = options | {"gaps": None}  # it has a use, even if the weather is whole
    return notes + unused_options(record, options, evaporation, spare=["latitude"])
