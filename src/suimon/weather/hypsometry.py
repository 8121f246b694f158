"""How a catchment's area is spread over elevation, from a table in any of its usual forms.

A table is *cumulative* if each row has the area below or above an elevation, and *by band* if each
row has the area of one band. Its header says which, or else its numbers do.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.core.units import Quantity
from suimon.weather.hypsometric_table import Rows, rows_of_pairs, rows_of_table

HypsometrySource = (
    str | os.PathLike[str] | pd.DataFrame | Sequence[tuple[Quantity | float, Quantity | float]]
)
"""A file, a DataFrame, or pairs of an elevation and an area or a share."""

LAND_M = (-500.0, 9000.0)
"""The elevations that land has."""

_SAME_WHOLE = 0.03  # what rounding, or another map, makes of a total
_CUMULATIVE = re.compile(r"cum|above|below|exceed|percentile|累|積算|以上|以下|以高|以低")
_BY_BAND = re.compile(r"band|zone|class|帯|区分")


@dataclass(frozen=True, eq=False)
class Hypsometry:
    """A catchment's area in bands, within each of which it is spread evenly over elevation.

    The bands rise. One whose ends are equal stands at that elevation.
    """

    low_m: Floats
    high_m: Floats
    shares: Floats
    notes: tuple[str, ...]

    @property
    def mean_m(self) -> float:
        """The catchment's mean elevation."""
        return float(self.shares @ (self.low_m + self.high_m) / 2)

    def equal_bands(self, count: int) -> tuple[float, ...]:
        """The mean elevation of each of so many bands of equal area, from the highest down."""
        has_area = self.shares > 0
        shares = self.shares[has_area]
        low = self.low_m[has_area]
        rise = self.high_m[has_area] - low
        share_below = np.cumsum(shares) - shares

        cuts = np.linspace(0, 1, count + 1)[:, None]
        part_below_cut = np.clip((cuts - share_below) / shares, 0, 1)
        moment_below_cut = (part_below_cut * (low + rise * part_below_cut / 2)) @ shares
        means = np.diff(moment_below_cut) * count
        return tuple(means[::-1].round(1).tolist())


def read_hypsometry(source: HypsometrySource, area_m2: float | None = None) -> Hypsometry:
    """Read a hypsometric table. The catchment's area, if it is known, checks the table's."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        rows = rows_of_table(source)
    else:
        rows = rows_of_pairs(source)
    rows = _checked(rows)
    notes = list(rows.notes)

    if _is_cumulative(rows, area_m2):
        low, high, areas = _bands_of_curve(rows, area_m2, notes)
    else:
        low, high = _ends_of_bands(rows, notes)
        areas = rows.areas
    total = float(areas.sum())
    if not total:
        raise InputError("{name}: the bands have no area. Check the column.", name=rows.name)
    notes += _on_the_total(rows, total, area_m2)
    return Hypsometry(low, high, areas / total, tuple(notes))


def _checked(rows: Rows) -> Rows:
    """The rows in order of elevation, if they can be those of a catchment."""
    if len(rows.areas) < 2:
        raise InputError("{name} needs two elevations or more.", name=rows.name)
    for place, low, high, area in zip(
        rows.places, rows.low_m, rows.high_m, rows.areas, strict=True
    ):
        if area < 0:
            raise InputError("{place}: the area is below zero. Correct it.", place=place)
        if high < low:
            raise InputError("{place}: the band ends below its start. Correct it.", place=place)
        if low < LAND_M[0] or high > LAND_M[1]:
            raise InputError(
                "{place}: no land is at this elevation. Check the value, and its unit.", place=place
            )

    rows = rows.rising()
    if not rows.unit and rows.areas.max() <= 1:
        rows = replace(rows, areas=100 * rows.areas, unit="%")
    # Some tables end a band at 499 m and begin the next at 500 m, so a gap is no fault.
    overlaps = (rows.low_m[1:] < rows.high_m[:-1]) | (rows.middle_m[1:] == rows.middle_m[:-1])
    if overlaps.any():
        raise InputError(
            "{place}: this elevation is in another row too. Give each once, for one catchment.",
            place=rows.places[int(overlaps.argmax()) + 1],
        )
    return rows


def _is_whole(amount: float, rows: Rows, area_m2: float | None) -> bool:
    """Whether an amount of the table's column is all of the catchment."""
    whole = area_m2 if rows.unit == "m2" else 100
    return whole is not None and abs(amount / whole - 1) <= _SAME_WHOLE


def _is_cumulative(rows: Rows, area_m2: float | None) -> bool:
    changes = np.diff(rows.areas)
    is_monotonic = bool((changes >= 0).all() or (changes <= 0).all()) and changes.any()
    if _CUMULATIVE.search(rows.header):
        if not is_monotonic:
            raise InputError(
                "{name}: '{header}' is cumulative, yet it does not only rise or only fall with "
                "elevation. Correct it.",
                name=rows.name,
                header=rows.header,
            )
        return True
    if _BY_BAND.search(rows.header) or not is_monotonic:
        return False

    if _is_whole(rows.areas.max(), rows, area_m2):
        return True
    if rows.has_ranges:
        return False
    if rows.areas.min() == 0:
        return True
    if _is_whole(rows.areas.sum(), rows, area_m2):
        return False
    raise InputError(
        "{name}: the areas could be cumulative, or each that of one band. Head their column "
        "'cumulative area' or 'band area', or give the catchment's {area}.",
        name=rows.name,
        area=Option("area"),
    )


def _bands_of_curve(
    rows: Rows, area_m2: float | None, notes: list[str]
) -> tuple[Floats, Floats, Floats]:
    """The lower and upper ends and the areas of the bands between the points of a curve."""
    is_area_below = rows.areas[-1] > rows.areas[0]
    if rows.has_ranges:
        ends = (0.0, *rows.areas) if is_area_below else (*rows.areas, 0.0)
        return rows.low_m, rows.high_m, np.abs(np.diff(ends))

    levels = rows.middle_m.tolist()
    areas = rows.areas.tolist()
    if not is_area_below:  # so that the areas rise, on whichever side they are counted
        levels.reverse()
        areas.reverse()
    added = []
    if areas[0] > 0:
        levels.insert(0, 2 * levels[0] - levels[1])
        areas.insert(0, 0.0)
        added.append(levels[0])
    if rows.unit == "%" and areas[-1] < 100 and not _is_whole(areas[-1], rows, area_m2):
        levels.append(2 * levels[-1] - levels[-2])
        areas.append(100.0)
        added.append(levels[-1])
    for level in added:
        notes.append(_assumed_end(rows, level))

    order = slice(None) if is_area_below else slice(None, None, -1)
    edges = np.array(levels[order])
    return edges[:-1], edges[1:], np.diff(areas)[order]


def _ends_of_bands(rows: Rows, notes: list[str]) -> tuple[Floats, Floats]:
    levels = rows.middle_m
    if rows.has_ranges:
        return rows.low_m, rows.high_m
    if rows.marks == "top":
        lowest = 2 * levels[0] - levels[1]
        notes.append(_assumed_end(rows, lowest))
        return np.array([lowest, *levels[:-1]]), levels
    if rows.marks == "bottom":
        highest = 2 * levels[-1] - levels[-2]
        notes.append(_assumed_end(rows, highest))
        return levels, np.array([*levels[1:], highest])
    notes.append(
        Message("{name}: each row is taken as one band, at its mean elevation.", name=rows.name)
    )
    return levels, levels


def _assumed_end(rows: Rows, level_m: float) -> Message:
    return Message(
        "{name} leaves one end of the catchment open. It is taken to be at {level:,.0f} m.",
        name=rows.name,
        level=level_m,
    )


def _on_the_total(rows: Rows, total: float, area_m2: float | None) -> list[str]:
    if _is_whole(total, rows, area_m2):
        return []
    if rows.unit == "m2" and area_m2:
        note = Message(
            "{name} covers {total:,.4g} km², and the catchment {area:,.4g} km². Only its shares "
            "are used. Check that it is of this catchment.",
            name=rows.name,
            total=total / 1e6,
            area=area_m2 / 1e6,
        )
        return [warning(note)]
    if rows.unit == "%":
        note = Message(
            "{name}: the shares come to {total:.4g} %, and are scaled to 100 %. Check that no row "
            "is missing.",
            name=rows.name,
            total=total,
        )
        return [warning(note)]
    return []
