"""What a routing says of its state, its levels, its time step and its start."""

import math

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Command, Message, listing, sentences
from suimon.core.unused import not_used, unused_keys
from suimon.pond import checks, resolution
from suimon.pond.basin import Basin
from suimon.pond.case import Case
from suimon.pond.inflow import DAY, HOUR
from suimon.pond.kernel import OUTFLOW, VOLUME
from suimon.pond.outlets import is_shallow
from suimon.pond.passage import Passage, passage
from suimon.pond.routing.result import Routing
from suimon.pond.state import State
from suimon.records.steps.axis import step_text

_NOTABLE_STEP_ERROR = 0.05
_NOTABLE_START_EFFECT = 0.02
_SEASON_S = 90 * DAY  # a record this long shows the pond's usual level
_MOST_COMPARED_ROWS = 20_000


def check_state(state: State, case: Case, basin: Basin) -> list[str]:
    """Refuse a state that this pond cannot hold.

    Returns notes on what in the state or the case is not used.
    """
    if not (state.volume_m3 >= 0 and (state.inflow_m3_s or 0) >= 0):
        raise InputError(
            "The state has a volume or an inflow below zero. Give a state.toml that {route} wrote.",
            route=Command("pond route"),
        )
    level = float(basin.level(state.volume_m3))
    if level > basin.top * (1 + 1e-9):
        raise InputError(
            "The state has {volume:,.0f} m³, and this pond holds {capacity:,.0f} m³. Resume with "
            "the case that made the state.",
            volume=state.volume_m3,
            capacity=basin.volume(basin.top),
        )
    notes = unused_keys(case, "pond.start", why=Message("The pond starts from the saved state."))
    if not math.isclose(level, state.level_m, rel_tol=1e-6, abs_tol=1e-9):
        notes.append(
            Message(
                "The state's volume stood {saved:.3g} m deep, and in this pond it stands "
                "{level:.3g} m deep. The volume is kept.",
                saved=state.level_m,
                level=level,
            )
        )
    has_model = case.inflow.model is not None
    if state.runoff and not has_model:
        why = Message("The case has no runoff model, so the water in its stores is lost.")
        notes += not_used([Message("the state's runoff")], why)
    if has_model and not state.runoff:
        notes.append(
            Message(
                "The state has no runoff model, so the model's stores start as they would without "
                "a state."
            )
        )
    return notes


def routing_notes(routing: Routing, case: Case, is_resumed: bool) -> list[str]:
    """All that a finished routing has to say."""
    run = routing.run
    inflow = run.inflow
    notes: list[str] = []
    if routing.exceeds_release:
        notes.append(
            Message(
                "The pond lets out up to {outflow:.4g} m³/s, which exceeds the allowed release of "
                "{release:.4g} m³/s.",
                outflow=run.peak_outflow,
                release=routing.release,
            )
        )
    notes += inflow.notes
    notes += _level_notes(run)
    notes += _record_step_notes(run, case)
    notes += _series_step_notes(run, routing.series_step_s)
    if not is_resumed and case.pond.start is None:
        notes += _start_notes(run, case, routing.series_step_s)

    # Nobody takes the maximum of a few weeks for that of a year.
    recorded_years = inflow.observed.sum()
    if inflow.incomplete_years.size and recorded_years > 0.5:
        notes.append(
            Message(
                "These years are incomplete, so their maxima may be too low: {years}.",
                years=listing(inflow.incomplete_years),
            )
        )
    return notes + _unused_keys(case)


def _unused_keys(case: Case) -> list[str]:
    for_sizing = Message("They are for {size}.", size=Command("pond size"))
    for_charts = Message("It changes no figure here, only which storms are drawn.")
    return [
        *checks.unused_inflow_keys(case),
        *unused_keys(case, "design.return_periods", "design.releases", why=for_sizing),
        *unused_keys(case, "design.separation", why=for_charts),
    ]


def _level_notes(run: Passage) -> list[str]:
    notes: list[str] = []
    if run.max_volume >= run.table[-1, VOLUME]:
        notes.append(
            Message(
                "The pond fills to its top at {top:g} m. What its outlets cannot take then spills "
                "at once.",
                top=run.basin.top,
            )
        )
    is_rising = run.inflow.flow[-1] > run.outflow(run.end_volume)
    if is_rising and run.end_volume >= run.max_volume:
        notes.append(
            Message(
                "The inflow ends while the pond is still filling, so the true peak is higher. "
                "Lengthen it."
            )
        )
    for outlet in run.basin.outlets:
        if is_shallow(outlet, run.max_level):
            notes.append(
                Message(
                    "The orifice at {height:g} m is never well submerged, as its law assumes. Give "
                    'its lower edge, with height_of = "invert".',
                    height=outlet.height,
                )
            )
    return notes + checks.beyond_ratings(run.basin, run.max_level)


def _record_step_notes(run: Passage, case: Case) -> list[str]:
    errors = resolution.step_errors(run, case)
    if max(errors) <= _NOTABLE_STEP_ERROR:
        return []
    note = Message(
        "The record's step of {step} is too coarse for this pond: at twice that step, the largest "
        "volume changes by {volume:.0%} and the peak outflow by {outflow:.0%}. The true figures "
        "are likely higher, by as much or more. Give a finer record.",
        step=step_text(pd.Timedelta(seconds=run.inflow.step)),
        volume=errors.volume,
        outflow=errors.outflow,
    )
    return [note]


def _series_step_notes(run: Passage, step_s: float) -> list[str]:
    loss = resolution.peak_loss(run, step_s)
    if loss <= resolution.NOTABLE_PEAK_LOSS:
        return []
    note = Message(
        "series.csv has means over {step}, whose peak outflow is {loss:.0%} below the true one.",
        step=step_text(pd.Timedelta(seconds=step_s)),
        loss=loss,
    )
    if resolution.needs_storm_file(run, step_s):
        remedy = Message("For a pond below, storm.csv has the worst storm in finer steps.")
        note = sentences(note, remedy)
    return [note]


def _likely_start_volume(run: Passage, case: Case, volumes: Floats) -> float:
    """The volume that the pond may well have had at the start.

    That is the volume which passes the first flow, or in a long record the median of its `volumes`.
    Rain that runs off at once tells of no earlier flow.
    """
    inflow = run.inflow
    first_flow = inflow.flow[0]
    likely = run.first
    if first_flow and not case.inflow.runoff_coefficient:
        row = int(np.searchsorted(run.table[:, OUTFLOW], first_flow))
        likely = min(run.volume_passing(first_flow, row), run.max_volume)
    if inflow.duration_s > _SEASON_S and not inflow.is_uneven:
        likely = max(likely, float(np.median(volumes)))
    return likely


def _start_notes(run: Passage, case: Case, step_s: float) -> list[str]:
    """Route again from the likely starting volume, and say so if that raises a maximum."""
    inflow = run.inflow
    times = resolution.marks(run, max(step_s, inflow.duration_s / _MOST_COMPARED_ROWS))
    _, volumes = run.between(times)
    likely = _likely_start_volume(run, case, volumes)
    if likely - run.first <= _NOTABLE_START_EFFECT * run.annual.min():
        return []

    fuller = passage(run.basin, inflow, case.design.separation, likely)
    margin = 1 + _NOTABLE_START_EFFECT
    raises_volume = (fuller.annual > margin * run.annual).any()
    raises_outflow = fuller.peak_outflow > margin * run.peak_outflow
    if not raises_volume and not raises_outflow:
        return []

    _, fuller_volumes = fuller.between(times)
    differing_rows = np.flatnonzero(fuller_volumes - volumes > 0.01 * run.max_volume)
    last_row = differing_rows.max(initial=0)
    year = int((fuller.annual - run.annual).argmax())
    note = Message(
        "The pond starts at its lowest outlet's level, and that matters for {hours:,.1f} h. Had it "
        "stood {level:.3g} m deep, as this inflow suggests, the largest volume of {year} would be "
        "{fuller:,.0f} m³ in place of {volume:,.0f}. Give pond.start or a saved state.",
        hours=times[last_row + 1] * inflow.step / HOUR,
        level=run.basin.level(likely),
        year=inflow.years[year],
        fuller=fuller.annual[year],
        volume=run.annual[year],
    )
    return [note]
