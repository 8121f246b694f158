"""Going on from a saved state: whether it suits the case, and the start that it gives."""

from collections.abc import Sequence

import numpy as np

from suimon.coast.case import Case
from suimon.coast.cells import HIGHEST, SALINITY
from suimon.coast.checks import SALTIEST
from suimon.coast.grid import Axis, breaks, resampled
from suimon.coast.partition import sorbed
from suimon.coast.section import Section
from suimon.coast.state import State
from suimon.coast.transient import Course
from suimon.core.arrays import Floats
from suimon.core.casefile import blaming
from suimon.core.errors import InputError
from suimon.core.messages import Message

_NOTABLE_SORBED_CHANGE = 0.1


def saved_state(case: Case) -> State | None:
    """The state from which the case goes on, once it is checked. A steady case has none."""
    source = case.run.state
    if source is None or not case.run.duration:
        return None
    if isinstance(source, State):
        _check(source, case)
        return source
    state = State.load(source)
    with blaming(source):
        _check(state, case)
    return state


def _is_axis(edges: Floats) -> bool:
    """Whether these edges rise, and bound at least two cells."""
    return bool(edges.size >= 3 and np.diff(edges).min() > 0)


def _check(state: State, case: Case) -> None:
    """Refuse a state that is impossible, or that is of another section than the case's."""
    x, z = state.edges
    if not _is_axis(x) or not _is_axis(z) or state.time_d < 0:
        raise InputError(
            "The state's x_m and z_m must rise, and its time_d must not be negative. Save it again."
        )
    _check_counts(state, cells=(x.size - 1) * (z.size - 1))

    salinities = [*state.salinity_kg_m3, *state.highest_kg_m3]
    positive = [*state.head_m, *state.water_over_pores]
    if min(salinities) < 0 or max(salinities) > SALTIEST or min(positive) <= 0:
        raise InputError(
            "The state has a salinity outside 0 to {most:g} kg/m3, a head below the base, or a "
            "cell with no water. Save it again.",
            most=SALTIEST,
        )
    corners = [x[0], z[0], x[-1], z[-1]]
    if not np.allclose(corners, [0, 0, case.section.length, case.height], rtol=1e-6):
        raise InputError(
            "The state is of a section {saved_length:g} m long and {saved_height:g} m high, and "
            "the case's is {length:g} by {height:g} m. Use a state of this section.",
            saved_length=x[-1],
            saved_height=z[-1],
            length=case.section.length,
            height=case.height,
        )


def _check_counts(state: State, cells: int) -> None:
    optional = [name for name in ("highest_kg_m3", "water_over_pores") if getattr(state, name)]
    for name in ("salinity_kg_m3", "head_m", *optional):
        count = len(getattr(state, name))
        if count != cells:
            raise InputError(
                "The state has {count:,} values of {name} for {cells:,} cells. Save it again.",
                count=count,
                name=name,
                cells=cells,
            )


def saved_axes(state: State, case: Case) -> tuple[Axis, Axis] | None:
    """The state's columns and rows, if they still suit the case's [grid], walls and layers."""
    if case.grid != state.grid:
        return None
    axes = []
    for edges, needed in zip(state.edges, breaks(case), strict=True):
        to_nearest_edge = np.abs(edges[:, None] - needed).min(axis=0)
        if to_nearest_edge.max() > 1e-9 * edges[-1]:
            return None
        axes.append(Axis(edges, needed, state.fineness))
    columns, rows = axes
    return columns, rows


def resumed(section: Section, state: State) -> Course:
    """A start from a saved state, which may be of another grid."""

    def on_section(values: Sequence[float]) -> Floats:
        by_column = np.reshape(values, (len(state.x_m) - 1, -1))
        return resampled(by_column, state.edges, (section.x, section.z))

    per_sea_salinity = 1 / section.case.sea.salinity
    highest = None
    if state.highest_kg_m3:
        highest = per_sea_salinity * on_section(state.highest_kg_m3)
    water = None
    if state.water_over_pores:
        water = section.pores * on_section(state.water_over_pores)
    return Course(
        section,
        h=on_section(state.head_m),
        c=per_sea_salinity * on_section(state.salinity_kg_m3),
        highest=highest,
        water=water,
    )


def resuming_notes(section: Section, state: State) -> list[str]:
    """Notes on the run's clock, and on isotherms that hold other salt than the state's did."""
    notes: list[str] = []
    if state.time_d:
        notes.append(
            Message(
                "The run resumes on day {day:,.6g}, and the case's times count from the first run.",
                day=state.time_d,
            )
        )
    start = resumed(section, state).state
    on_soil = sorbed(section.cells, start[SALINITY], start[HIGHEST])
    sorbed_kg_m = on_soil.sum() * section.case.sea.salinity
    larger = max(sorbed_kg_m, state.sorbed_kg_m)
    if abs(sorbed_kg_m - state.sorbed_kg_m) > _NOTABLE_SORBED_CHANGE * larger:
        notes.append(
            Message(
                "With this case's isotherms the soil starts with {sorbed:,.4g} kg/m of salt, and "
                "the state had {saved:,.4g}.",
                sorbed=sorbed_kg_m,
                saved=state.sorbed_kg_m,
            )
        )
    return notes
