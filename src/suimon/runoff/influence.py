"""How long a run's start matters, from runs that begin dry and wet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.fitting.scores import FLOOR_SHARE
from suimon.records.record import stamp_text
from suimon.runoff.engine import Drivers, RunningModel
from suimon.runoff.model import Model
from suimon.runoff.starting import Source, Start
from suimon.runoff.state import Stores, stores_of

TOLERANCE = 0.1
"""The start matters in a step whose flow it moves by more than this share."""
_SMALL_FLOW = 0.1  # this share of the mean flow is added first, so that a trickle does not count as a large change
_QUIET_D = 366  # a start that has not mattered through all the seasons will not do so again
_SAME_MM = 1e-3


@dataclass(frozen=True, eq=False)
class Influence:
    """How a run began, and how long that matters.

    `low` and `high` are the least and the greatest flow, in mm a step, of the run and of those from a dry and a wet
    start. They end with the last step in which the start matters. `notes` are for any result that rests on the run.
    """

    source: Source
    storage_mm: float
    matters_d: float
    outlasts_run: bool
    low: Floats
    high: Floats
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "storage_mm": self.storage_mm,
            "matters_d": self.matters_d,
            "outlasts_run": self.outlasts_run,
        }


NO_INFLUENCE = Influence("state", 0.0, 0.0, False, np.empty(0), np.empty(0), ())


def follow(
    start: Start,
    model: Model,
    drivers: Drivers,
    index: pd.DatetimeIndex,
    flow: Floats,
    warm_up: int,
) -> tuple[Influence, tuple[Stores, Stores]]:
    """The influence of a start on a run's `flow`, and the dry and wet runs' last stores unless they have met.

    There is no note on its length if it ends within the `warm_up` steps.
    """
    step_d = drivers.step_d
    storage = start.run(model, drivers).storage()
    if not start.uncertain:
        return replace(NO_INFLUENCE, source=start.source, storage_mm=storage, notes=start.notes), (
            {},
            {},
        )

    mean = model.band.floor / FLOOR_SHARE * step_d if model.band else float(flow.mean())
    small = max(_SMALL_FLOW * mean, 0.01 * step_d)
    runs = [start.run(model, drivers, "dry"), start.run(model, drivers, "wet")]
    pieces, done, matters, forgotten = [], 0, 0, False
    while done < flow.size and not forgotten:
        stop = min(done + round(max(done * step_d / 2, 30) / step_d), flow.size)
        own = flow[done:stop]
        others = np.array([_flow(run, model, stop, done) for run in runs])
        moved = (np.abs(others - own) > TOLERANCE * (own + small)).any(axis=0)
        pieces.append(np.where(moved, others, own))
        if moved.any():
            matters = done + int(np.flatnonzero(moved)[-1]) + 1
        done = stop
        forgotten = (done - matters) * step_d > _QUIET_D or (matters < done and _have_met(*runs))

    dry, wet = np.concatenate(pieces, axis=1)[:, :matters]
    own = flow[:matters]
    low = np.minimum(own, np.minimum(dry, wet))
    high = np.maximum(own, np.maximum(dry, wet))
    # A start acts on storms and thaws, so a few quiet steps at the end do not show that it is over.
    outlasts = not forgotten and matters > 0.8 * flow.size
    notes = list(start.notes)
    if matters > warm_up:
        flows = (low, own, high)
        if outlasts:  # the note is then of the whole run
            flows = (np.append(low, flow[matters:]), flow, np.append(high, flow[matters:]))
        notes.append(_note(start, model, index, step_d, warm_up, outlasts, flows))
    influence = Influence(
        start.source, storage, matters * step_d, outlasts, low, high, tuple(notes)
    )
    return influence, ({}, {}) if forgotten else (
        stores_of(runs[0].stores),
        stores_of(runs[1].stores),
    )


def _flow(run: RunningModel, model: Model, stop: int, start: int) -> Floats:
    blocks = [sum(fluxes[name] for name in model.components) for _, fluxes in run.log(stop, start)]
    return np.concatenate(blocks)


def _have_met(dry: RunningModel, wet: RunningModel) -> bool:
    return all(
        np.abs(water - wet.stores[name]).max() < _SAME_MM for name, water in dry.stores.items()
    )


def _span(days: float) -> str:
    if days >= 2:
        return f"{days:,.0f} days"
    return f"{days * 24:.3g} h" if days else "0 days"


def _note(
    start: Start,
    model: Model,
    index: pd.DatetimeIndex,
    step_d: float,
    warm_up: int,
    outlasts: bool,
    flows: tuple[Floats, Floats, Floats],
) -> str:
    low, own, high = (float(f"{each.sum():.3g}") for each in flows)
    steps = flows[1].size
    sentences = []
    if start.source == "state":
        sentences.append("The state comes from a run that was too short to forget its own start.")
    if outlasts:
        sentences.append(
            f"The start still matters as the run ends, after {_span(len(index) * step_d)}."
        )
    else:
        sentences.append(
            f"The start matters for the first {_span(steps * step_d)}, to {stamp_text(index[steps - 1])}."
        )
    sentences.append(
        f"A dry or a wet start would give {low:,g} to {high:,g} mm of flow in that time, against {own:,g}."
    )
    if model.band:
        sentences.append("The band is widened for that time.")
    if outlasts and model.origin and model.origin.matters_d:
        sentences.append(
            f"In the model's fit, the start mattered for {_span(model.origin.matters_d)}."
        )
    if warm_up:
        sentences.append(f"The warm-up of {_span(warm_up * step_d)} is too short for this model.")
    sentences.append("Earlier weather in the record would serve as a warm-up.")
    return " ".join(sentences)
