"""How long a run's start matters, from two more runs that begin dry and wet."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.messages import Message, sentences
from suimon.fitting.scores import FLOOR_SHARE
from suimon.records.record import stamp_text
from suimon.runoff.engine import Drivers
from suimon.runoff.ensemble.running import Running
from suimon.runoff.model import Model
from suimon.runoff.starting import Source, Start
from suimon.runoff.state import Stores, stores_of

TOLERANCE = 0.1
"""The start matters in a step whose flow it moves by more than this share."""

_TRICKLE_SHARE = 0.1  # of the mean flow: it is added first, so that a trickle's change is small
_LEAST_TRICKLE_MM_D = 0.01
_FIRST_PIECE_D = 30
_QUIET_D = 366  # a start that has not mattered through all the seasons will not do so again
_SAME_MM = 1e-3
_NEARLY_ALL = 0.8  # of a run


@dataclass(frozen=True, eq=False)
class Influence:
    """How a run began, and how long that matters.

    Attributes
    ----------
    source : str
        "state", "given", "season", "flow", "spin-up" or "steady".
    storage_mm : float
        The water that the run began with.
    matters_d : float
        The days up to the last step in which a dry or a wet start would change the flow by 10 %.
    outlasts_run : bool
        Whether that step is in the run's last fifth, so that the start may matter for longer.
    low, high : array
        Up to that step, the least and the greatest flow of the three runs, in mm a step.
    notes : tuple of str
        What was assumed. They belong in any result that rests on the run.
    """

    source: Source
    storage_mm: float
    matters_d: float
    outlasts_run: bool
    low: Floats
    high: Floats
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The JSON key ``start``."""
        return {
            "source": self.source,
            "storage_mm": self.storage_mm,
            "matters_d": self.matters_d,
            "outlasts_run": self.outlasts_run,
        }


NO_INFLUENCE = Influence(
    source="state",
    storage_mm=0.0,
    matters_d=0.0,
    outlasts_run=False,
    low=np.empty(0),
    high=np.empty(0),
    notes=(),
)


class Extremes(NamedTuple):
    """The last stores of the dry and the wet run. They are empty once the start is forgotten."""

    dry: Stores
    wet: Stores


class _Comparison(NamedTuple):
    """The least and the greatest flow in each step, for as long as the start matters."""

    low: Floats
    high: Floats
    is_forgotten: bool


def follow(
    start: Start,
    model: Model,
    drivers: Drivers,
    index: pd.DatetimeIndex,
    flow: Floats,
    warm_up: int,
) -> tuple[Influence, Extremes]:
    """The influence of a start on a run's `flow`, and where the dry and the wet run end.

    There is no note on its length if it ends within the `warm_up` steps.
    """
    storage = start.run(model, drivers).storage()
    influence = replace(NO_INFLUENCE, source=start.source, storage_mm=storage, notes=start.notes)
    if not start.uncertain:
        return influence, Extremes({}, {})

    dry = start.run(model, drivers, "dry")
    wet = start.run(model, drivers, "wet")
    low, high, is_forgotten = _compare(model, flow, dry, wet, drivers.step_d)
    influence = replace(
        influence,
        matters_d=low.size * drivers.step_d,
        # A start acts on storms and thaws, so a few quiet steps at the end do not show it is over.
        outlasts_run=not is_forgotten and low.size > _NEARLY_ALL * flow.size,
        low=low,
        high=high,
    )
    if low.size > warm_up:
        note = _note(influence, model, index, flow, drivers.step_d, warm_up)
        influence = replace(influence, notes=(*start.notes, note))

    if is_forgotten:
        return influence, Extremes({}, {})
    return influence, Extremes(stores_of(dry.stores), stores_of(wet.stores))


def _compare(model: Model, flow: Floats, dry: Running, wet: Running, step_d: float) -> _Comparison:
    """Advance the dry and the wet run in ever longer pieces, until the start is forgotten."""
    mean = model.band.floor / FLOOR_SHARE * step_d if model.band else float(flow.mean())
    trickle = max(_TRICKLE_SHARE * mean, _LEAST_TRICKLE_MM_D * step_d)
    pieces = []
    done = 0
    mattering = 0  # the steps up to the last in which the start has mattered
    is_forgotten = False
    while done < flow.size and not is_forgotten:
        piece_d = max(done * step_d / 2, _FIRST_PIECE_D)
        stop = min(done + round(piece_d / step_d), flow.size)
        own = flow[done:stop]
        others = np.array([_flow(running, model, stop, done) for running in (dry, wet)])
        differs = (np.abs(others - own) > TOLERANCE * (own + trickle)).any(axis=0)
        pieces.append(np.where(differs, others, own))
        if differs.any():
            mattering = done + int(np.flatnonzero(differs)[-1]) + 1
        done = stop
        quiet_d = (done - mattering) * step_d
        is_forgotten = quiet_d > _QUIET_D or (quiet_d > 0 and _have_met(dry, wet))

    others = np.concatenate(pieces, axis=1)[:, :mattering]
    own = flow[:mattering]
    return _Comparison(
        low=np.minimum(own, others.min(axis=0)),
        high=np.maximum(own, others.max(axis=0)),
        is_forgotten=is_forgotten,
    )


def _flow(running: Running, model: Model, stop: int, start: int) -> Floats:
    blocks = []
    for _, fluxes in running.log(stop, start):
        blocks.append(sum(fluxes[name] for name in model.components))
    return np.concatenate(blocks)


def _have_met(dry: Running, wet: Running) -> bool:
    return all(
        np.abs(water - wet.stores[name]).max() < _SAME_MM for name, water in dry.stores.items()
    )


def _duration(days: float) -> Message:
    if 0 < days < 2:
        return Message("{hours:.3g} h", hours=days * 24)
    return Message("{days:,.0f} days", days=days)


def _note(
    influence: Influence,
    model: Model,
    index: pd.DatetimeIndex,
    flow: Floats,
    step_d: float,
    warm_up: int,
) -> Message:
    """How long the start matters, by how much, and what would help."""
    parts = []
    if influence.source == "state":
        parts.append(
            Message("The state comes from a run that was too short to forget its own start.")
        )
    if influence.outlasts_run:
        length = _duration(len(index) * step_d)
        parts.append(Message("The start still matters as the run ends, after {time}.", time=length))
    else:
        parts.append(
            Message(
                "The start matters for the first {time}, to {last}.",
                time=_duration(influence.matters_d),
                last=stamp_text(index[influence.low.size - 1]),
            )
        )
    parts.append(_range_of_flow(influence, flow))
    if model.band:
        parts.append(Message("The band is widened for that time."))
    if influence.outlasts_run and model.origin and model.origin.matters_d:
        in_fit = _duration(model.origin.matters_d)
        parts.append(Message("In the model's fit, the start mattered for {time}.", time=in_fit))
    if warm_up:
        length = _duration(warm_up * step_d)
        parts.append(Message("The warm-up of {time} is too short for this model.", time=length))
    parts.append(Message("Earlier weather in the record would serve as a warm-up."))
    return sentences(*parts)


def _range_of_flow(influence: Influence, flow: Floats) -> Message:
    """The totals while the start matters, or over the whole run if it outlasts that."""
    mattering = influence.low.size
    own = flow if influence.outlasts_run else flow[:mattering]
    later = own[mattering:]

    def total(depths: Floats) -> float:
        return float(f"{depths.sum():.3g}")

    return Message(
        "A dry or a wet start would give {low:,g} to {high:,g} mm of flow in that time, against "
        "{own:,g}.",
        low=total(np.append(influence.low, later)),
        high=total(np.append(influence.high, later)),
        own=total(own),
    )
