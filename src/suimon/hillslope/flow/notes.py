"""What a run has shown that its headline does not say."""

from dataclasses import replace

import numpy as np

from suimon.core.errors import ComputationError
from suimon.core.messages import Message, sentences
from suimon.hillslope.case import Case, ColumnCase
from suimon.hillslope.case.cases import layer_at
from suimon.hillslope.richards.series import peak_of, totals_of
from suimon.hillslope.richards.solution import Solution
from suimon.hillslope.richards.solver import Solver
from suimon.hillslope.state import State
from suimon.hillslope.units import CM_PER_M, HOURS_PER_DAY
from suimon.numerics.grading import centres

BOUNDARY_NOTE = Message(
    "Water that leaves by a [[boundary]] is in the balance under its own name, and is not counted "
    "as runoff."
)
_WILTING_HEAD_CM = -15000
_NOTED_PRESSURE_CM = 5
_LONG_RUN_D = 20
_MANY_CHANGES = 20
"""A list of rain with this many entries counts as changing weather, as a record does."""
_COARSE = 0.5


def outcome_notes(solution: Solution) -> list[str]:
    """Notes on the draining, the surface and the boundaries of a run."""
    notes: list[str] = []
    if isinstance(solution.case, Case) and solution.case.boundary:
        notes.append(BOUNDARY_NOTE)
    notes += _on_draining(solution)
    notes += _on_the_surface(solution)
    notes += _on_forced_fluxes(solution)
    return notes


def _on_draining(solution: Solution) -> list[str]:
    hours = solution.solver.drained_d * HOURS_PER_DAY
    notes: list[str] = []
    if hours and solution.case.start.drain_to:
        notes.append(Message("The soil drained for {hours:,.1f} h before time zero.", hours=hours))
    if hours and solution.case.top.kind in ("head", "flux"):
        notes.append(Message("[top] acted during the draining before time zero too."))
    return notes


def _on_the_surface(solution: Solution) -> list[str]:
    weather = solution.weather
    totals = totals_of(solution.solver)
    notes: list[str] = []
    if totals["surface_runoff"] > 0.01 * totals["runoff"] > 0:
        notes.append(
            Message(
                "{depth:,.1f} mm run off over the surface. They count as leaving at once, with no "
                "ponding or travel time.",
                depth=totals["surface_runoff"],
            )
        )
    if weather.demand.values.any() and totals["evaporation"] < 1e-9:
        notes.append(
            Message(
                "Nothing evaporates, since the surface is drier than evaporation.driest_head "
                "throughout."
            )
        )
    peak = peak_of(solution.solver, weather)
    is_above_rain = peak.rate_mm_h > 1.02 * weather.heaviest_rain_mm_h
    is_at_start = peak.time_d < 1e-3 * weather.duration
    if totals["rain"] and is_above_rain and is_at_start:
        notes.append(
            Message(
                "The peak is the starting water running out, and is not of the rain. Give "
                "start.drain first."
            )
        )
    return notes


def _on_forced_fluxes(solution: Solution) -> list[str]:
    """Notes on boundaries that push or draw more than the soil passes freely."""
    case = solution.case
    heads = np.array([frame.head for frame in solution.frames])
    notes: list[str] = []

    surface_pressure = heads[1:, 0].max(initial=0)
    top_fluxes = [boundary.flux or 0 for boundary in case.boundaries() if boundary.side == "top"]
    if surface_pressure > _NOTED_PRESSURE_CM and max(top_fluxes) > 0:
        notes.append(
            Message(
                "The fixed flux is more than the soil takes in freely, and is forced in under "
                "{pressure:,.2f} m of pressure head. Give it as [rain] if the excess can run off.",
                pressure=surface_pressure / CM_PER_M,
            )
        )

    base_heads = heads[:, -1]
    too_dry = min(_WILTING_HEAD_CM, 2 * base_heads[0].min())
    if case.base.kind == "leaky" and base_heads.min() < too_dry:
        notes.append(
            Message(
                "The leaky base draws more than the soil above can pass, and dries it beyond the "
                "wilting point. The loss is then set by that soil, and not by ks and beta."
            )
        )
    return notes


def start_notes(solution: Solution) -> list[str]:
    """A note on how long an assumed start matters to a long run in changing weather.

    Two coarse runs are followed until they hold the same water: one from the start, and one from
    another start that is as likely.
    """
    weather = solution.weather
    is_changing = weather.origin is not None or weather.rain.times.size >= _MANY_CHANGES
    if weather.duration < _LONG_RUN_D or not is_changing:
        return []

    own, other = _two_starts(solution)
    extra_mm = _extra_water(solution.case, other, own)
    negligible_mm = max(0.05 * abs(extra_mm), 1.0)
    if abs(extra_mm) <= negligible_mm:
        return []
    try:
        days = _days_to_agree(solution, own, other, negligible_mm)
    except ComputationError:
        return [Message("The start is assumed, and how long it matters could not be found.")]

    if days is None:
        lasting = Message("The start is assumed, and still matters at the end of the run.")
    elif days > 1:
        lasting = Message(
            "The start is assumed, and matters for about {days:,.0f} days.", days=days
        )
    else:
        return []
    remedy = Message("Begin the weather earlier, or start from a saved state.")
    return [sentences(lasting, _effect(own, other, extra_mm), remedy)]


def _two_starts(solution: Solution) -> tuple[Solver, Solver]:
    """Coarse solvers in the run's own start, and in the likely start that differs most from it.

    The likely starts are the state at the run's end, and the start with half its suction.
    """
    case = solution.case
    start = solution.start.state()

    def coarse(state: State) -> Solver:
        return Solver(case, _COARSE, state, solution.most_solves_to_compare)

    own = coarse(start)
    at_end = coarse(solution.solver.state())
    wetter = coarse(_with_half_the_suction(case, start))
    if abs(_extra_water(case, wetter, own)) > abs(_extra_water(case, at_end, own)):
        return own, wetter
    return own, at_end


def _with_half_the_suction(case: ColumnCase, state: State) -> State:
    head = np.where(state.head < 0, state.head / 2, state.head)
    theta = np.empty_like(head)
    layer_of_row = layer_at(case, centres(state.z))
    for number, layer in enumerate(case.layer):
        rows = layer_of_row == number
        theta[rows] = layer.laws.theta(head[rows])
    return replace(state, head=head, theta=theta)


def _extra_water(case: ColumnCase, other: Solver, own: Solver) -> float:
    """How much more water one solver holds than another, in mm."""
    return other.storage(case.layer) - own.storage(case.layer)


def _days_to_agree(
    solution: Solution, own: Solver, other: Solver, negligible_mm: float
) -> float | None:
    """Run both solvers until they hold the same water. Returns that day, if it comes."""
    weather = solution.weather
    own.restart(weather.rain, weather.demand)
    other.restart(weather.rain, weather.demand)
    whole_days = np.ceil(np.geomspace(1, weather.duration, 60))
    for day in np.unique(np.minimum(whole_days, weather.duration)):
        own.advance(day)
        other.advance(day)
        if abs(_extra_water(solution.case, other, own)) <= negligible_mm:
            return float(day)
    return None


def _effect(own: Solver, other: Solver, extra_mm: float) -> Message:
    own_outflow = _outflow(own)
    other_outflow = _outflow(other)
    if abs(other_outflow - own_outflow) < 0.1:
        return Message(
            "A start with {extra:+,.0f} mm of water changes the moisture, but not what drains or "
            "runs off.",
            extra=extra_mm,
        )
    return Message(
        "From a start with {extra:+,.0f} mm of water, {other:,.1f} mm would drain or run off in "
        "that time, rather than {own:,.1f} mm.",
        extra=extra_mm,
        other=other_outflow,
        own=own_outflow,
    )


def _outflow(solver: Solver) -> float:
    totals = totals_of(solver)
    return totals["runoff"] + totals["loss"]
