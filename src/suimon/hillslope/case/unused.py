"""Notes that name each key of a case which has no part in its run."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from suimon.core.messages import Message
from suimon.core.unused import not_used, unused_keys
from suimon.hillslope.case.cases import Case, ColumnCase, covered_shares, extent
from suimon.hillslope.case.checks import NO_SHARE
from suimon.hillslope.case.tables import Boundary, Rain
from suimon.hillslope.weather import Weather
from suimon.weather.section import Reading

_MOST_ENTRIES = 5
"""How many entries of one list a note names."""


def unused(case: ColumnCase, weather: Weather, resumed: bool = False) -> list[str]:
    """All such notes. A `resumed` run goes on from a saved state."""
    notes = [
        *_in_layers_and_grid(case),
        *_in_boundaries(case),
        *_in_weather(case, weather),
    ]
    if resumed:
        notes += not_used(["[start]"], Message("The saved state takes its place."))
    return notes


def _entries(key: str, numbers: Iterable[int]) -> list[str]:
    return [f"{key}.{number}" for number in islice(numbers, _MOST_ENTRIES)]


def _in_layers_and_grid(case: ColumnCase) -> list[str]:
    names = [
        f"layer.{number}.name"
        for number, layer in enumerate(case.layer)
        if layer.name and not layer.chooses
    ]
    notes = not_used(names, Message("A name chooses one soil from a file that holds several."))
    is_column = not isinstance(case, Case)
    if is_column:
        why = Message("In a column, all flow is vertical.")
        notes += unused_keys(case, "layer.anisotropy", "grid.cells_along", why=why)
    if case.grid.cells_down and (is_column or case.grid.cells_along):
        notes += unused_keys(case, "grid.refine", why=Message("The number of cells is given."))
    return notes


def _in_boundaries(case: ColumnCase) -> list[str]:
    shares = covered_shares(case)
    covered = []
    names = []
    exponents = []
    on_points = []
    for key, boundary in case.keyed_boundaries().items():
        is_written = key in case.model_fields_set or key.startswith("boundary.")
        if not is_written:
            continue
        if shares[key] < NO_SHARE:
            covered.append(key)
        if boundary.name and boundary.kind in ("rain", "closed"):
            names.append(f"{key}.name")
        if boundary.kind == "leaky" and not boundary.ks:
            exponents.append(f"{key}.beta")
        on_points += _in_points(case, key, boundary)
    return [
        *not_used(covered, Message("A later [[boundary]] covers all of it.")),
        *not_used(names, Message("Such a boundary has no flux of its own in the balance.")),
        *not_used(exponents, Message("With a ks of zero, nothing leaks.")),
        *on_points,
    ]


def _in_points(case: ColumnCase, key: str, boundary: Boundary) -> list[str]:
    if not boundary.points:
        return []
    distances = boundary.points.distances
    if not isinstance(case, Case):
        further = _entries(f"{key}.points", range(1, distances.size))
        why = Message("Points vary a head along a slope, and a column takes the first.")
        return not_used(further, why)

    # The nearest point on each side of the boundary still shapes the line within it.
    low, high = extent(case, boundary)
    before = np.flatnonzero(distances[1:] <= low)
    beyond = 1 + np.flatnonzero(distances[:-1] >= high)
    outside = _entries(f"{key}.points", [*before, *beyond])
    return not_used(outside, Message("These distances lie beyond the boundary."))


def _in_weather(case: ColumnCase, weather: Weather) -> list[str]:
    notes = []
    if not weather.demand.values.any():
        why = Message("There is no evaporation.")
        notes += unused_keys(case, "evaporation.driest_head", why=why)
    report_every = case.run.report_every
    if report_every and report_every > weather.duration * (1 + 1e-9):
        notes += not_used(["run.report_every"], Message("It is longer than the run."))
    if case.rain is None:
        return notes

    if case.rain.listed:
        reading_keys = [f"rain.{key}" for key in Reading.model_fields]
        why = Message("These keys say how to read a record, and there is none.")
        notes += unused_keys(case, *reading_keys, why=why)
        notes += not_used(_lasting_no_time(case.rain), Message("The next entry has the same time."))
    elif case.evaporation.rate is not None:
        why = Message("evaporation.rate takes its place.")
        notes += unused_keys(case, "rain.evaporation", why=why)
    return notes


def _lasting_no_time(rain: Rain) -> list[str]:
    """The entries of listed rain that the next one replaces at once."""
    if rain.rate:
        return _entries("rain.rate", np.flatnonzero(np.diff(rain.rate.times) == 0))
    if rain.points:
        # Two points at one time make a jump. It is one between them that has no effect.
        times = rain.points.times
        return _entries("rain.points", 1 + np.flatnonzero(times[2:] == times[:-2]))
    return []
