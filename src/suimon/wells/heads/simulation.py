"""`heads simulate`: a fitted well, run on other weather."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Unpack

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing
from suimon.core.provenance import recorded
from suimon.core.unused import not_used
from suimon.records import Source
from suimon.weather import ForcingOptions
from suimon.weather.fitted import as_fitted
from suimon.wells.heads import doubts
from suimon.wells.heads.record import WellRecord, read_well
from suimon.wells.heads.result import Heads
from suimon.wells.heads.run import run_well
from suimon.wells.heads.start import (
    Seasons,
    Start,
    around,
    check_levels,
    in_season,
    level_names,
    named_levels,
    without_seasons,
)
from suimon.wells.heads.state import WellState
from suimon.wells.heads.well_file import WellModel, changed_parameters


@recorded
def simulate_heads(
    source: Source,
    model: WellModel | Heads | str | os.PathLike[str],
    *,
    state: WellState | Heads | str | os.PathLike[str] | None = None,
    **options: Unpack[ForcingOptions],
) -> Heads:
    """Run a fitted well on any weather, and score it where heads were measured.

    Parameters
    ----------
    source : path, DataFrame or a list of them
        The weather, and the stage or the pumping if the well was fitted with them. It may have
        heads too.
    model : WellModel, Heads or path
        The well: the result of `fit_heads`, its `model`, or its well.toml.
    state : WellState, Heads or path, optional
        The stores to go on from: an earlier result, its `state`, or its state.toml. The weather
        must have a step that begins where that run ended. By default the stores start at their
        usual level for the season. The result says how long that matters, and its band is wider
        for that time.
    **options
        How to read the record. Evaporation is estimated as it was in the fit, unless these say
        otherwise.

    Returns
    -------
    Heads
        Its `series` has the head and its 90 % band.

    Examples
    --------
    How far would the head fall in 90 days without rain, from the end of the record?

    >>> import pandas as pd
    >>> import suimon
    >>> from suimon import wells
    >>> weather = suimon.examples.path("fulda/fulda_climate.csv")
    >>> fit = wells.fit_heads([weather, suimon.examples.path("heads/heads.csv")], latitude=50.7)
    >>> days = pd.date_range(fit.state.next_time, periods=90)
    >>> drought = pd.DataFrame({"precip_mm": 0.0, "temperature_c": 3.0}, index=days)
    >>> heads = wells.simulate_heads(drought, fit, state=fit.state).series["head_m"]
    >>> bool(heads.iloc[-1] < heads.iloc[0])
    True
    """
    well = _as_model(model)
    record = _read_as_fitted(source, well, options)
    if state is None:
        with _naming(model, Message("The model")):
            start, notes = _own_start(well, record)
    else:
        saved = _as_state(state)
        with _naming(state, Message("The state")):
            record, start, notes = _resume(saved, well, record)

    run = run_well(well, record, start, {"record": slice(0, record.observed.size)})
    notes += doubts.snow_notes(well, record.forcing)
    notes += doubts.unusual_stresses(well, record)
    if well.climate:
        notes += well.climate.doubts(record.forcing)
    notes += doubts.start_notes(run)
    notes += doubts.heads_outside_the_band(run)
    return replace(run, notes=(*run.notes, *notes))


def _as_model(source: WellModel | Heads | str | os.PathLike[str]) -> WellModel:
    if isinstance(source, Heads):
        return source.model
    if isinstance(source, WellModel):
        return source
    return WellModel.read(source)


def _as_state(source: WellState | Heads | str | os.PathLike[str]) -> WellState:
    if isinstance(source, Heads):
        return source.state
    if isinstance(source, WellState):
        return source
    return WellState.load(source)


@contextmanager
def _naming(source: object, name_of_object: str) -> Iterator[None]:
    """Put the source's path before an error, or that name if the source is an object."""
    try:
        yield
    except InputError as error:
        place = str(source) if isinstance(source, str | os.PathLike) else name_of_object
        raise InputError("{place}: {fault}", place=place, fault=error) from None


def _read_as_fitted(source: Source, well: WellModel, options: ForcingOptions) -> WellRecord:
    """The record, with a note if its evaporation is not got as the fit's was."""
    record = read_well(source, well.stresses, as_fitted(options, well.evaporation, well.latitude))
    if record.forcing.evaporation == well.evaporation:
        return record
    note = Message(
        "The model was fitted with evaporation '{fitted}' and runs with '{present}'. Its heads may "
        "be biased.",
        fitted=well.evaporation,
        present=record.forcing.evaporation,
    )
    return record.noting(note)


def _own_start(well: WellModel, record: WellRecord) -> tuple[Start, list[str]]:
    """The best start that the model's memory allows, and notes."""
    values = well.values
    memory = well.memory
    if memory is None:
        return without_seasons(values, record), []
    changed = changed_parameters(well, memory.parameters)
    if changed:
        why = Message("It was saved under other values of {names}.", names=listing(changed))
        return without_seasons(values, record), not_used(["[start]"], why)

    names = level_names(record)
    capacity = values["soil_capacity"]
    levels = check_levels(memory.levels, names, capacity, "start.levels")
    seasons = memory.seasons
    if seasons is not None:
        seasons = Seasons(usual=seasons.usual[names], spread=seasons.spread[names])
        for month in seasons.usual.to_numpy():
            check_levels(named_levels(month, record), names, capacity, "start.usual")

    if memory.time == record.starts[0]:
        return around("fit", levels, seasons, values, record), []
    if seasons is None:
        return without_seasons(values, record), []
    return in_season(seasons, values, record), []


def _resume(
    state: WellState, well: WellModel, record: WellRecord
) -> tuple[WellRecord, Start, list[str]]:
    """The record from the state's time on, the start, and notes."""
    notes: list[str] = []
    changed = changed_parameters(well, state.parameters)
    if changed:
        notes.append(
            Message(
                "The state was saved under other values of {names}, so the first heads may be off.",
                names=listing(changed),
            )
        )
    skipped = _first_step(state, record)
    if skipped:
        notes.append(
            Message(
                "The run goes on from the saved state, so the record's first {count:,} steps are "
                "not used.",
                count=skipped,
            )
        )

    names = level_names(record)
    capacity = well.values["soil_capacity"]
    start = Start(
        source="state",
        levels=check_levels(state.stores, names, capacity, "[stores]"),
        dry=check_levels(state.dry or state.stores, names, capacity, "[dry]"),
        wet=check_levels(state.wet or state.stores, names, capacity, "[wet]"),
    )
    return record.from_step(skipped), start, notes


def _first_step(state: WellState, record: WellRecord) -> int:
    """The step of a record at which a run from this state goes on."""
    if state.next_time.tz is not None or state.next_time not in record.starts:
        raise InputError(
            "The state goes on at {time}, but the record's steps begin from {first} to {last}. "
            "Give weather with a step that begins then, or leave out {option}.",
            time=state.next_time,
            first=record.starts[0],
            last=record.starts[-1],
            option=Option("state"),
        )
    return int(record.starts.searchsorted(state.next_time))
