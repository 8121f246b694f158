"""A well's record: weather on a regular step, heads at any times, and a river's stage or pumping."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.unused import not_used
from suimon.fitting import periods
from suimon.records import Record, Source
from suimon.records.reading import read_heads
from suimon.records.record import gaps, list_gaps, stamp_text
from suimon.records.sources import is_workbook
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.forcing import forcing_of, read_weather, unused_options, unused_variables

_LONG_GAP_D = 31  # a straight line says little about a river for longer than this
_FLAGS = {
    "stage": "A river's stage counts only in a fit with --river.",
    "pumping": "Pumping counts only in a fit with --pumping.",
}


@dataclass(frozen=True, eq=False)
class WellRecord:
    """`stresses` has stage in m and pumping in m³/d, and `observed` the mean head of each step in m, or NaN.

    `starts` are the times at which the steps begin. `stage_unknown` marks those far from any reading of the river.
    """

    forcing: Forcing
    starts: pd.DatetimeIndex
    stresses: pd.DataFrame
    observed: Floats
    stage_unknown: Array

    def noting(self, *notes: str) -> "WellRecord":
        return replace(self, forcing=replace(self.forcing, notes=(*self.forcing.notes, *notes)))

    def from_step(self, first: int) -> "WellRecord":
        return WellRecord(
            forcing=replace(self.forcing, data=self.forcing.data.iloc[first:]),
            starts=self.starts[first:],
            stresses=self.stresses.iloc[first:],
            observed=self.observed[first:],
            stage_unknown=self.stage_unknown[first:],
        )


def read_well(source: Source, stresses: Sequence[str], options: ForcingOptions) -> WellRecord:
    """Read the weather and the heads, and the columns of the `stresses`, which are "stage" or "pumping"."""
    weather, heads, notes = read_heads(source, options)
    columns = {key: name for key, name in (options.get("columns") or {}).items() if key != "head"}
    if "head" in (options.get("columns") or {}) and heads.empty:
        notes += not_used(["--column head"], "No file has heads under that header.")
    sheet = options.get("sheet")
    if (
        sheet is not None
        and any(map(is_workbook, _parts(source)))
        and not any(map(is_workbook, _parts(weather)))
    ):
        sheet = None  # it has served for the heads
    record = read_weather(weather, options | {"columns": columns, "sheet": sheet})
    record.depth("precip")
    known = record.data.drop(columns="head", errors="ignore").dropna(axis=1, how="all")
    if "precip" not in known:
        raise InputError(f"{record.name}: the precipitation column is empty. Add the weather.")
    record = replace(
        record,
        data=known.loc[known["precip"].first_valid_index() : known["precip"].last_valid_index()],
    )
    forcing = forcing_of(
        replace(record, data=record.data.drop(columns="discharge", errors="ignore")), options
    )
    notes += _unused(record, stresses, forcing.evaporation, options)

    observed = _by_step(heads, record, notes)
    filled = {}
    stage_unknown = np.zeros(observed.size, bool)
    for name in stresses:
        if name not in record.data:
            raise InputError(
                f"{record.name} has no values known as {name}. Name the column with --column {name}=HEADER."
            )
        if name == "stage":
            filled[name], stage_unknown = _stage(record, options, notes)
        else:
            filled[name] = _pumping(record, options, notes)
    found = WellRecord(
        forcing, record.starts, pd.DataFrame(filled, forcing.data.index), observed, stage_unknown
    )
    return found.noting(*notes)


def _parts(source: Source) -> Sequence[object]:
    return source if isinstance(source, Sequence) and not isinstance(source, str) else [source]


def _unused(
    record: Record, stresses: Sequence[str], evaporation: str, options: ForcingOptions
) -> list[str]:
    """Notes on the columns and options that have no part in a well's model."""
    used = {"precip", "temperature", *_FLAGS}
    if evaporation == "record":
        used.add("pet")
    notes = unused_variables(record, used)
    for name, why in _FLAGS.items():
        if name in record.data and name not in stresses:
            notes += not_used([f"'{record.columns[name].header}'"], why)
    if options.get("area") is not None:
        notes += not_used(["--area"], "A well's model needs no catchment.")
    if record.data.filter(list(stresses)).isna().any(axis=None):
        options = options | {"gaps": None}
    return notes + unused_options(record, options, evaporation, spare=["latitude"])


def _by_step(heads: "pd.Series[float]", record: Record, notes: list[str]) -> Floats:
    """The mean head in each step of the weather."""
    index = record.starts
    steps = ((pd.DatetimeIndex(heads.index) - index[0]) // record.step).to_numpy()
    if not (inside := (steps >= 0) & (steps < len(index))).all():
        if not inside.any():
            raise InputError(
                f"{record.name}: no head lies within the weather, which runs from {periods.describe(index)}. Add "
                "weather for those dates."
            )
        notes.append(
            f"{(~inside).sum():,} heads lie outside the weather ({periods.describe(index)}) and are left out."
        )
    heads = _without_marks(heads[inside], "head", notes)
    if heads.index.has_duplicates:
        twins = heads[heads.index.duplicated(keep=False)].groupby(level=0)
        apart = (twins.max() - twins.min()).median()
        if twins.ngroups >= 3 and apart > max(twins.mean().std(), 0.1):
            notes.append(
                f"Heads of the same time differ by about {apart:.2g} m, and are averaged. If they are of several "
                "wells, give one well at a time."
            )
    return np.asarray(heads.groupby(steps[inside]).mean().reindex(range(len(index))), float)


def _without_marks(
    levels: "pd.Series[float]", variable: str, notes: list[str]
) -> "pd.Series[float]":
    """Levels in m, less any that lie far from the rest and are zero or repeat, as a logger's marks for no data do."""
    distinct, counts = np.unique(levels.dropna(), return_counts=True)
    if distinct.size < 10:
        return levels
    low, high = np.quantile(distinct, [0.1, 0.9], method="nearest")
    beyond = np.maximum(low - distinct, distinct - high) - 1.0
    marks = distinct[(beyond > 3 * (high - low)) & ((distinct == 0) | (counts >= 3))]
    ordinary = np.setdiff1d(distinct, marks)
    # The peaks of a flashy well are far out too, but other readings lead up to them.
    marks = np.array(
        [mark for mark in marks if np.abs(ordinary - mark).min() > max(high - low, 1.0)]
    )
    for mark in marks:
        notes.append(
            f"{mark:g} m is far from every other {variable}, and is taken as a mark for no data, "
            f"{(levels == mark).sum():,} times."
        )
    strays = levels[levels.isin(np.setdiff1d(distinct[beyond > 10 * (high - low)], marks))]
    if len(strays):
        notes.append(
            f"The {variable} of {strays.iloc[0]:g} m at {stamp_text(strays.index[0])} is far from the rest, as "
            f"{len(strays):,} are in all. They are used: correct them, or declare them with --missing."
        )
    return levels.mask(levels.isin(marks))


def _gaps_allowed(
    values: "pd.Series[float]", variable: str, record: Record, options: ForcingOptions
) -> str:
    """Where the gaps are, if --gaps lets them be filled."""
    where = f"{values.isna().sum():,} steps ({list_gaps(values)})"
    if options.get("gaps") is None:
        raise InputError(
            f"{record.name}: {variable} is missing, or marked as no data, for {where}. Supply the values, or pass "
            "--gaps zero, which takes missing pumping as none and leaves a river's unknown stage out of the fit."
        )
    return where


def _stage(
    record: Record, options: ForcingOptions, notes: list[str]
) -> tuple["pd.Series[float]", Array]:
    """The stage in m without gaps, and the steps in which it is only a guess."""
    stage = _without_marks(record.level("stage"), "stage", notes)
    unknown = np.zeros(stage.size, bool)
    if not stage.isna().any():
        return stage, unknown
    _gaps_allowed(stage, "stage", record, options)
    for first, last in gaps(stage):
        at_an_end = first == 0 or last == stage.size - 1
        unknown[first : last + 1] = (last + 1 - first) * record.step_d > (
            1 if at_an_end else _LONG_GAP_D
        )
    if (short := stage.mask(unknown, 0.0)).isna().any():
        notes.append(
            f"Gaps in stage were filled by interpolation: {_gaps_allowed(short, 'stage', record, options)}."
        )
    filled = stage.interpolate(limit_direction="both")
    if unknown.any():
        where = _gaps_allowed(filled.mask(unknown), "stage", record, options)
        notes.append(
            f"The stage is unknown for {where}. There it is taken as its mean, and the band is wider."
        )
    return filled.mask(unknown, stage.mean()), unknown


def _pumping(record: Record, options: ForcingOptions, notes: list[str]) -> "pd.Series[float]":
    """The pumping in m³/d without gaps."""
    column = record.columns["pumping"]
    pumping = (
        record.depth("pumping", 1e3) / record.step_d
    )  # over 1,000 m², a millimetre is a cubic metre
    if pumping.equals(record.depth("pumping", 1e6) / record.step_d) and pumping.any():
        notes.append(
            f"Pumping is a depth, in {column.unit}, so its gain is in metres for each mm/d."
        )
    if (pumping < 0).any():
        notes.append(
            f"Pumping is below zero in {(pumping < 0).sum():,} steps, which counts as injection. Water that is taken "
            "out has a positive sign."
        )
    if not pumping.isna().any():
        return pumping
    _gaps_allowed(pumping, "pumping", record, options)
    if (
        len(gaps(pumping)) > pumping.count() / 2
    ):  # readings of the rate now and then, and not a log of each step
        between = pumping.interpolate(limit_area="inside")
        where = _gaps_allowed(pumping.mask(between.isna(), 0.0), "pumping", record, options)
        notes.append(f"Gaps in pumping were filled by interpolation: {where}.")
        pumping = between
    if pumping.isna().any():
        notes.append(
            f"Gaps in pumping were filled with zero: {_gaps_allowed(pumping, 'pumping', record, options)}. If the "
            "pump ran then, supply its rates, or keep that time out of --calibrate."
        )
    return pumping.fillna(0.0)
