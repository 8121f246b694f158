"""What looks wrong in a pumping test's readings, or in the constants that fit them."""

import math

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, listing, warning
from suimon.core.unused import not_used
from suimon.wells.pumptest.case import Pumping

_MOST_TRANSMISSIVE_M2_D = 1e8
_PUMPED_WELL_RADIUS_M = 1.0
"""A reading that is nearer to the pump than this was taken in the pumped well itself."""


def check_directions(readings: pd.DataFrame, pumping: Pumping, name: str) -> list[str]:
    """Refuse a test whose wells all go the wrong way under the first rate.

    Where only some do, or recover while the pump runs, the notes name them.
    """
    first_step = pumping.in_first_step(readings)
    by_well = first_step[first_step["weight"] > 0].groupby("well", sort=False)["drawdown_m"]
    rising = []
    recovering = []
    for well, drawdowns in by_well:
        falls = np.sign(pumping.rates[0]) * drawdowns.to_numpy()
        if falls.size < 4:
            continue
        if _rises(falls):
            rising.append(well)
        elif _recovers(falls):
            recovering.append(well)

    if rising and len(rising) == len(by_well):
        raise InputError(
            "{name}: the water level does not fall with pumping. Drawdown and a rate taken out are "
            "both positive. Give drawdowns, not levels, and {option} for a recovery.",
            name=name,
            option=Option("stop"),
        )
    notes: list[str] = []
    if rising:
        notes.append(
            warning(
                Message(
                    "The level rises with pumping at these wells: {wells}. Check the sign of "
                    "drawdown.",
                    wells=listing(rising),
                )
            )
        )
    if recovering:
        notes.append(
            Message(
                "The level recovers while the pump runs at these wells: {wells}. Give {option}.",
                wells=listing(recovering),
                option=Option("stop"),
            )
        )
    return notes


def _rises(falls: Floats) -> bool:
    """Whether a well's level is clearly higher late than early, and never fell first."""
    quarters = np.array_split(falls, 4)
    early = np.median(quarters[0])
    late = np.median(quarters[-1])
    noise = 3 * np.median(np.abs(np.diff(falls))) / math.sqrt(falls.size)
    starts_at_its_lowest = falls[0] > 0.9 * falls.max()
    return bool(early - late > max(noise, 0.01) and (starts_at_its_lowest or late < 0))


def _recovers(falls: Floats) -> bool:
    """Whether a well's last two readings are well above its lowest level."""
    second_largest = np.sort(falls)[-2]  # one wild reading is no recovery
    return bool(second_largest > max(0.1, 1.5 * falls[-2:].max()))


def unreached_steps(pumping: Pumping, has_stop: bool, last_reading_d: float) -> list[str]:
    """A note on the changes of rate that come after the last reading."""
    unreached = [
        Option("rate", {f"{start:g} d": f"{rate:g} m3/d"})
        for start, rate in zip(pumping.starts, pumping.rates, strict=True)
        if start >= last_reading_d
    ]
    if unreached and has_stop:
        unreached[-1] = Option("stop")
    return not_used(unreached, Message("No reading comes after that time."))


def check_constants(transmissivity: float, storativity: float, name: str) -> list[str]:
    """Refuse fitted constants that are impossible, and return a note on the unlikely."""
    if storativity > 1 or transmissivity > _MOST_TRANSMISSIVE_M2_D:
        raise InputError(
            "{name}: the readings need T = {transmissivity:.3g} m2/d and S = {storativity:.3g}, "
            "which no ground has. Check the distances, the rate and the unit of time. For the "
            "pumped well, try a larger distance.",
            name=name,
            transmissivity=transmissivity,
            storativity=storativity,
        )
    if storativity > 0.5:
        note = Message(
            "The storativity is above 0.5, which no aquifer has. Check the distances and the unit "
            "of time."
        )
        return [warning(note)]
    if storativity < 1e-7:
        note = Message(
            "The storativity is below 1e-7, which no aquifer has. Check that drawdowns count from "
            "the level at rest, and the distances."
        )
        return [warning(note)]
    return []


def doubts_of_fit(
    readings: pd.DataFrame, residuals: Floats, unidentified: tuple[str, ...]
) -> list[str]:
    """Notes on what makes the constants, or their intervals, untrustworthy."""
    notes: list[str] = []
    if unidentified:
        notes.append(
            Message(
                "The readings cannot identify {names}: very different values fit as well.",
                names=listing(unidentified),
            )
        )
    if readings["distance_m"].min() < _PUMPED_WELL_RADIUS_M:
        notes.append(
            Message(
                "One well is the pumped one, whose drawdown includes losses in its screen. Leave "
                "it out with {option}.",
                option=Option("wells", flag="--well"),
            )
        )
    # Residuals are systematic if each is much like the one before, and they are above rounding.
    lagged_products = residuals[1:] @ residuals[:-1]
    if lagged_products > 0.7 * (residuals @ residuals) > 1e-6:
        notes.append(
            Message(
                "The misfit is systematic, so the intervals are too narrow. Look at the derivative "
                "for leakage or a boundary."
            )
        )
    return notes
