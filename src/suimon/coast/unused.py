"""Notes on what a coastal case gives in vain."""

from collections.abc import Collection, Iterator

import numpy as np

from suimon.coast.case import Case
from suimon.coast.drivers import Drivers
from suimon.core.messages import Message, listing
from suimon.core.unused import given, not_used

_KEYS_FOR_TIME = ("run.report_every", "run.state", "layer.specific_storage", "layer.bulk_density")


def unused_notes(case: Case, drivers: Drivers, changed: Collection[str] | None = None) -> list[str]:
    """Notes on keys and values that have no effect.

    A scenario answers only for what lies under the keys that it has `changed`.
    """

    def own(keys: list[str]) -> list[str]:
        if changed is None:
            return keys
        return [key for key in keys if key.startswith(tuple(changed))]

    notes: list[str] = []
    for keys, why in _idle_keys(case, drivers):
        notes += not_used(own(keys), why)

    too_late = listing(own(_keys_with_later_values(drivers)))
    if too_late and case.run.duration:
        notes.append(Message("Values after the run's end are not used: {keys}.", keys=too_late))
    elif too_late:
        notes.append(
            Message(
                "A steady state takes the values of day zero, so later ones are not used: {keys}.",
                keys=too_late,
            )
        )
    for key, value in drivers.given.items():
        if value.origin is not None and not case.run.duration:
            notes.append(
                Message("The steady state takes the mean of the record of {key}.", key=key)
            )
    return notes


def _idle_keys(case: Case, drivers: Drivers) -> Iterator[tuple[list[str], str]]:
    """Groups of keys that were given and have no effect, each with its reason."""
    run = case.run
    well_rates = [key for key in drivers.given if key.startswith("well.")]
    if not run.duration:
        yield _keys_for_time(case), Message("With no run.duration, the result is the steady state.")
        if run.start == "steady-unpumped":
            why = Message(
                'With run.start = "steady-unpumped" and no run.duration, the wells never start.'
            )
            yield well_rates, why
    if run.state is not None and run.duration:
        yield given(case, "run.start"), Message("The run starts from run.state.")
    elif run.start == "steady-unpumped" and not well_rates:
        yield ["run.start"], Message("No well has a rate.")
    if run.duration:
        yield _idle_bulk_densities(case), Message("It serves sorption alone.")
    if not case.well:
        yield given(case, "run.salinity_limit"), Message("There is no well.")
    yield _idle_thicknesses(case), Message("A wall with no conductivity is tight.")


def _keys_for_time(case: Case) -> list[str]:
    """The case's keys that count only in a run in time."""
    keys = []
    for key in _KEYS_FOR_TIME:
        keys += given(case, key)
    for number, layer in enumerate(case.layer):
        if layer.sorption:
            keys.append(f"layer.{number}.sorption")
    if case.run.start in ("fresh", "sea"):
        keys.append("run.start")
    return keys


def _idle_bulk_densities(case: Case) -> list[str]:
    keys = []
    for number, layer in enumerate(case.layer):
        if layer.bulk_density and not layer.sorption:
            keys.append(f"layer.{number}.bulk_density")
    return keys


def _idle_thicknesses(case: Case) -> list[str]:
    keys = []
    for number, wall in enumerate(case.wall):
        if given(wall, "thickness") and not wall.conductivity:
            keys.append(f"wall.{number}.thickness")
    return keys


def _keys_with_later_values(drivers: Drivers) -> list[str]:
    """The keys of the lists in time that have values which the run never comes to."""
    end = drivers.end
    keys = []
    for key, value in drivers.given.items():
        if value.origin is not None:  # a record may well be longer than the run
            continue
        times = value.given.times
        later = np.count_nonzero((times >= end) & (times > 0))
        if end > 0 and value.given.slope(end * (1 - 1e-12)) != 0:
            later -= 1  # the run ends on a line, whose far end counts
        if later > 0:
            keys.append(key)
    return keys
