"""`heads fit` and `heads simulate`: one observation well from the weather."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.casefile import blaming
from suimon.core.errors import InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.unused import not_used
from suimon.fitting import periods
from suimon.fitting.parameters import Amount, constrain, parameter_table
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.records import Source
from suimon.records.record import stamp_text
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.climate import Climate
from suimon.weather.doubts import frozen_share, snow_doubts
from suimon.wells.heads.model import LAGGED
from suimon.wells.heads.record import WellRecord, read_well
from suimon.wells.heads.search import Search
from suimon.wells.heads.simulation import Heads, noticeable_m, run_well
from suimon.wells.heads.start import (
    Seasons,
    Start,
    WellState,
    around,
    check_levels,
    in_season,
    level_names,
    spin_up,
    without_seasons,
)
from suimon.wells.heads.well_file import (
    MARGINS,
    Memory,
    WellModel,
    linear_parameters,
    read_model,
    store_parameters,
)

__all__ = ["Heads", "WellState", "fit_heads", "simulate_heads"]

_ENOUGH = 700
_SNOWY = 0.02  # the share of precipitation in frost above which a fit has snow
_REMEMBERED = 0.25  # a warm-up is too short if it leaves more than this share of the start's effect
_STARTS = {
    "state": "The state comes from a run that had not forgotten its own start.",
    "fit": "The run starts on the same day as the well's fit, and with the same stores.",
    "season": "The run starts with the well's stores at their usual level for the season.",
    "spin-up": "The well has no usual levels to start from, so its stores are settled on the record's first years.",
    "guess": "The well has no usual levels to start from, and the record is under a year long, so the start is a "
    "guess. A new fit to a year or more saves them.",
}


@recorded
def fit_heads(
    source: Source,
    *,
    calibrate: periods.Period | None = None,
    validate: periods.Period | None = None,
    river: bool = False,
    pumping: bool = False,
    fixed: Mapping[str, Amount] | None = None,
    bounds: Mapping[str, tuple[Amount, Amount]] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Unpack[ForcingOptions],
) -> Heads:
    """Fit a well's heads, at any times, to the weather; with `river` or `pumping`, to those columns too.

    `source` is one or more files or DataFrames. `calibrate` and `validate` are periods such as "2003..2013", and by
    default halve the heads after a year of warm-up. `fixed` and `bounds` take quantities by parameter name, as in
    `fixed={"delay": "5 d"}`. `options` say how to read the record; see `suimon.weather.ForcingOptions`.

    The result's files are well.toml, for `simulate_heads`, and state.toml, which goes on from the record's end.
    """
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
    stresses = [name for name, asked in (("stage", river), ("pumping", pumping)) if asked]
    record = read_well(source, stresses, options)
    forcing, index = record.forcing, pd.DatetimeIndex(record.forcing.data.index)
    if np.isnan(record.observed).all():
        raise InputError(
            f"{forcing.name} has no heads to fit. Add a file that has, or name its column, as it is spelt there, with "
            "--column head=HEADER."
        )
    usable = np.where(record.stage_unknown, np.nan, record.observed)
    scored = periods.split(index, usable, calibrate, validate)
    searched = constrain(
        store_parameters(frozen_share(forcing.data) > _SNOWY, stresses), fixed or {}, bounds or {}
    )

    wanted = ~np.isnan(usable[: scored["calibration"].stop])
    wanted[: scored["calibration"].start] = False
    wanted &= (wanted.cumsum() - 1) % (
        wanted.sum() // _ENOUGH or 1
    ) == 0  # a logger's next reading adds little
    target = usable[: wanted.size][wanted]
    free = sum(parameter.bounds is not None for parameter in searched)
    if target.size < free + 8 or not np.ptp(target) or not free:
        raise InputError(
            f"{forcing.name} has {target.size} heads in the calibration period, too few or too even for "
            f"{free + 2} parameters. Lengthen it with --calibrate, or hold some, but not all, with --fix."
        )
    found = Search(searched, record, wanted, seed).estimate(progress)

    linear = [*linear_parameters(stresses), *MARGINS]
    values = found.values | dict(zip((p.name for p in linear), found.linear, strict=True))
    fitted = tuple(replace(p, value=values[p.name]) for p in (*searched, *linear))
    model = WellModel(
        fitted, forcing.evaporation, forcing.latitude, memory=None, climate=Climate.of(forcing)
    )
    start, seasons = spin_up(values, record)
    levels = dict(zip(level_names(record), start.levels.tolist(), strict=True))
    model = replace(model, memory=Memory(record.starts[0], levels, seasons, model.filling))
    run = run_well(model, record, start, scored)

    notes = [*run.notes, *_snow_notes(model, forcing)]
    notes += periods.overreach(index, calibration=calibrate, validation=validate)
    if left_out := np.count_nonzero(~np.isnan(record.observed) & record.stage_unknown):
        notes.append(f"{left_out:,} heads have no known stage, and are left out of the fit.")
    notes += found.wrong_signs or [
        *_doubtful_gains(run, record, wanted),
        *_short_warm_up(run, wanted),
        *found.doubts,
    ]
    if "validation" not in run.scores:
        notes.append("No head after the calibration validates the model, so its score flatters it.")
    score = list(run.scores.values())[-1]
    if (score["nse"] < 0.6 or score["band_coverage"] < BAND_LEVEL - 0.15) and not found.wrong_signs:
        notes.append(
            "The weather explains this well only in part, or its band is too narrow. Look for pumping, a river "
            "or a changed datum."
        )
    starts = {p.name: p.value for p in searched if p.bounds}
    table = parameter_table([*searched, *linear], values, found.uncertainty, started_at=starts)
    return replace(run, parameters=table, notes=tuple(notes))


def _snow_notes(model: WellModel, forcing: Forcing) -> list[str]:
    """Notes where the model and the record disagree about snow, or the temperature has no part."""
    snowy = "melt_rate" in model.values
    notes = snow_doubts(forcing.data, snowy)
    if not snowy and "temperature_c" in forcing.data and forcing.evaporation in ("record", "none"):
        notes += not_used(
            ["temperature"], "The well has no snow, and evaporation is not estimated."
        )
    return notes


def _doubtful_gains(run: Heads, record: WellRecord, wanted: Array) -> list[str]:
    """Notes on the gains that the calibration could not find, or that no aquifer has."""
    values, notes = run.model.values, []
    if values["rise"] == 0:
        notes.append(
            "The heads do not rise with recharge, so the weather has no part in the fitted model."
        )
    for name, stress in record.stresses.iloc[: wanted.size].items():
        if not np.ptp(stress):
            notes.append(
                f"The {name} does not vary up to the end of the calibration, so its effect cannot be found. "
                "Choose another period with --calibrate."
            )
        elif values[f"{name}_gain"] == 0:
            notes.append(
                f"The heads do not answer to the {name} as they should, so its gain is zero. Check its sign."
            )
    if values.get("stage_gain", 0) > 1.5:
        notes.append(
            f"The heads move {values['stage_gain']:.2g} times as far as the stage, which a river cannot cause. "
            "Check the units of both."
        )
    return notes


def _short_warm_up(run: Heads, wanted: Array) -> list[str]:
    """A note if the calibration begins before the model has forgotten its start."""
    first = int(wanted.argmax())
    doubt = run.start.doubt_m
    left = doubt[first:].max()
    if left <= max(noticeable_m(run.model.values), _REMEMBERED * doubt.max()):
        return []
    return [
        f"The warm-up of {first * run.forcing.step_d:,.0f} days is too short for this well's memory. The start may "
        f"still move the calibrated heads by {left:.2g} m, which biases the parameters. {_how_long(run)} Add earlier "
        "weather, or begin --calibrate later."
    ]


def _how_long(run: Heads) -> str:
    if run.start.outlasts_run:
        return "The start matters throughout the run, and the band is widened for it."
    last = run.series.index[round(run.start.matters_d / run.forcing.step_d) - 1]
    return (
        f"The start matters for the first {np.ceil(run.start.matters_d):,.0f} days, to {stamp_text(last)}, and the "
        "band is widened for that time."
    )


@recorded
def simulate_heads(
    source: Source,
    model: str | os.PathLike[str] | Heads,
    *,
    state: WellState | str | os.PathLike[str] | None = None,
    **options: Unpack[ForcingOptions],
) -> Heads:
    """Run a fitted well on any weather, and score it where heads were measured.

    `model` is a well.toml, or the result of `fit_heads`. `state` is the state.toml, or the `state`, of a run that ended
    where this one begins. Without it the stores start at their usual level for the season; the result says how long
    that matters, and its band is wider for that time. `options` say how to read the record.

        fit = aquifer.fit_heads(["weather.csv", "heads.csv"])
        later = aquifer.simulate_heads("next_year.csv", fit, state=fit.state)
    """
    well = model.model if isinstance(model, Heads) else read_model(model)
    record = _read_as_fitted(source, well, options)
    if state is None:
        with blaming("The model" if isinstance(model, Heads) else model):
            start, notes = _start(well, record)
    else:
        saved = state if isinstance(state, WellState) else WellState.load(state)
        with blaming("The state" if isinstance(state, WellState) else state):
            record, start, notes = _resume(saved, well, record)

    run = run_well(well, record, start, {"record": slice(0, record.observed.size)})
    notes += _snow_notes(well, record.forcing)
    notes += _other_stresses(well, record)
    if well.climate:
        notes += well.climate.doubts(record.forcing)
    if run.start.matters_d:
        notes.append(
            f"{_STARTS[start.source]} A dry or a wet start would move the head by up to "
            f"{run.start.doubt_m.max():.2g} m. {_how_long(run)} Earlier weather in the record, or --state, avoids this."
        )
    elif state is None:
        notes.append(
            f"{_STARTS[start.source]} The start does not matter beside the model's own error."
        )
    if (
        (score := run.scores.get("record"))
        and score["observations"] >= 5
        and score["band_coverage"] < 0.5
    ):
        notes.append(
            f"Only {score['band_coverage']:.0%} of the measured heads lie in the band. Check that they are this "
            "well's, on the datum and with the sign of its fit."
        )
    return replace(run, notes=(*run.notes, *notes))


def _read_as_fitted(source: Source, well: WellModel, options: ForcingOptions) -> WellRecord:
    """The record, with evaporation estimated as it was in the fit unless the options say otherwise."""
    reading = options.copy()
    if well.evaporation != "record":
        reading["evaporation"] = options.get("evaporation") or well.evaporation
    if options.get("latitude") is None:
        reading["latitude"] = well.latitude
    record = read_well(source, well.stresses, reading)
    if (evaporation := record.forcing.evaporation) != well.evaporation:
        note = f"The model was fitted with evaporation '{well.evaporation}' and runs with '{evaporation}'."
        record = record.noting(f"{note} Its heads may be biased.")
    return record


def _start(well: WellModel, record: WellRecord) -> tuple[Start, list[str]]:
    """The best start that the model's file allows, and notes."""
    values, memory = well.values, well.memory
    if memory is None:
        return without_seasons(values, record), []
    if changed := well.changed_since(memory.parameters):
        why = f"It was saved under other values of {', '.join(changed)}."
        return without_seasons(values, record), not_used(["[start]"], why)

    names, capacity = level_names(record), values["soil_capacity"]
    levels = check_levels(memory.levels, names, capacity, "start.levels")
    seasons = None
    if memory.seasons is not None:
        seasons = Seasons(memory.seasons.usual[names], memory.seasons.spread[names])
        for month in seasons.usual.to_numpy():
            check_levels(dict(zip(names, month, strict=True)), names, capacity, "start.usual")
    if memory.time == record.starts[0]:
        return around("fit", levels, seasons, values, record), []
    if seasons is None:
        return without_seasons(values, record), []
    return in_season(seasons, values, record), []


def _resume(
    state: WellState, well: WellModel, record: WellRecord
) -> tuple[WellRecord, Start, list[str]]:
    """The record from the state's time on, the start, and notes."""
    notes = []
    if changed := well.changed_since(state.parameters):
        notes.append(
            f"The state was saved under other values of {', '.join(changed)}, so the first heads may be off."
        )
    if skipped := state.position(record):
        notes.append(
            f"The run goes on from the saved state, so the record's first {skipped:,} steps are not used."
        )
    return record.from_step(skipped), state.start(well.values, record), notes


def _other_stresses(well: WellModel, record: WellRecord) -> list[str]:
    """Notes if the river or the pumping lies far outside the range of the fit, for more than a brief peak."""
    if not (well.memory and (seasons := well.memory.seasons)):
        return []
    notes = []
    for name in well.stresses:
        usual = seasons.usual[LAGGED[name]]
        spread = seasons.spread[LAGGED[name]].max()
        stress = record.stresses[name]
        # The fit's range is that of the stress as the well feels it, after its lag.
        share = -np.expm1(-record.forcing.step_d / max(well.values[f"{name}_time"], 1e-9))
        felt = pd.Series([usual.mean(), *stress]).ewm(alpha=share, adjust=False).mean().iloc[1:]
        low, high = felt.quantile([0.05, 0.95])
        if name == "stage":
            reach = np.ptp(usual) + 6 * spread + 0.5
            if abs(stress.mean() - usual.mean()) > reach:
                notes.append(
                    f"The stage averages {stress.mean():.2f} m, against {usual.mean():.2f} m in the fit. Check its "
                    "datum and unit."
                )
            elif max(high - usual.mean(), usual.mean() - low) > 2 * reach:
                notes.append(
                    f"The stage runs from {stress.min():.2f} to {stress.max():.2f} m, far more widely than in the "
                    "fit. Check its datum and unit."
                )
        elif max(-low, high) > 2 * (usual.abs().max() + 3 * spread):
            notes.append(
                f"Pumping reaches {stress.abs().max():,.0f} m³/d, against a mean of {usual.mean():,.0f} in the fit. "
                "Check its unit. The drawdown is extrapolated in proportion, and the band does not allow for that."
            )
    return notes
