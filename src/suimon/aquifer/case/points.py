"""A zone's properties from a table of points, such as bore logs or the cells of a map."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError, cKDTree

from suimon.aquifer.case.ground import Zone
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.records.columns import Columns, read_columns
from suimon.records.factors import split_factor
from suimon.records.marks import no_data

UNITS = {
    "transmissivity": "m2/d",
    "conductivity": "m/d",
    "storativity": "",
    "specific_yield": "",
    "bottom": "m",
    "top": "m",
}
SCALING = tuple(UNITS)[:4]
READING_KEYS = ("columns", "units", "missing", "decimal", "sheet")
_HEADERS = {
    "x": "x easting", "y": "y northing", "transmissivity": "transmissivity t", "conductivity": "conductivity k",
    "storativity": "storativity s", "specific_yield": "specific_yield sy", "bottom": "bottom base", "top": "top",
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Points:
    """The `places` and `values` of each property that the file `name` has, with no gaps."""

    name: str
    places: dict[str, Floats]
    values: dict[str, Floats]
    notes: tuple[str, ...]

    def at(self, places: Floats, origin: Floats, linear: bool) -> dict[str, Floats]:
        """Each property at places that count from `origin`. Beyond the points, the nearest holds."""
        found = {}
        for name, values in self.values.items():
            known = self.places[name] - origin
            values = np.log(values) if name in SCALING else values
            there = values[cKDTree(known).query(places)[1]]
            if linear:
                try:
                    between = LinearNDInterpolator(known, values)(places)
                except QhullError:
                    raise InputError(
                        f'The points of {self.name} span no area. Use interpolation = "nearest".'
                    ) from None
                there = np.where(np.isnan(between), there, between)
            found[name] = np.exp(there) if name in SCALING else there
        return found

    def reach(self, area: Any) -> list[str]:
        """Refuse points that lie far from the zone's `area`, and say if they leave much of it to be guessed."""
        size = np.sqrt(area.area)
        notes = []
        for name, places in self.places.items():
            hull: Any = shapely.convex_hull(shapely.multipoints(places))
            gap = area.distance(hull)
            if gap > size / 2:
                raise InputError(
                    f"The points of {self.name} lie {gap:,.0f} m outside their zone. Check that x and y are not "
                    "exchanged, and that they are in metres on the same map as the domain."
                )
            exchanged = shapely.transform(hull, lambda corners: corners[:, ::-1])
            if area.intersection(exchanged).area - area.intersection(hull).area > area.area / 4:
                notes.append(
                    f"{self.name}: the points would cover far more of their zone with x and y exchanged. Here x is the "
                    "first coordinate of the outline."
                )
            beyond = area.difference(hull.buffer(size / 4)).area / area.area
            if beyond > 0.5:
                notes.append(
                    f"{self.name}: {beyond:.0%} of the zone lies far beyond the points, and takes the nearest {name}."
                )
        return list(dict.fromkeys(notes))


def _column(table: Columns, name: str) -> Floats:
    """A column in metres and days, with NaN for no data."""
    values = table.numbers(name)
    values[no_data(values)] = np.nan
    if table.units.get(name) == "%":
        return values / 100
    unit = "m" if name in ("x", "y") and name in table.units else UNITS.get(name)
    return (
        values * table.scale(name, unit)[0]
        if unit
        else values * split_factor(table.units.get(name, ""))[0]
    )


def _check(table: Columns, name: str, values: Floats, places: Floats) -> None:
    def refuse(faulty: Array, cause: str) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            raise InputError(
                f"{table.place(row)}: {name} {cause}. Correct it, or leave the cell empty for no data."
            )

    if name in SCALING:
        refuse(values <= 0, "must be above zero")
    if name in ("storativity", "specific_yield"):
        refuse(values > 1, "is a share of the volume, and cannot be above 1")
    if name not in SCALING:
        distinct = np.unique(values[~np.isnan(values)])
        middle = np.nanmedian(values)
        usual = np.quantile(np.abs(distinct - middle), 0.75, method="lower")
        refuse(np.abs(values - middle) > 2000 + 20 * usual, "lies kilometres from the other levels")
    rows = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values})
    again = rows.dropna().duplicated(["x", "y"]) & ~rows.dropna().duplicated()
    refuse(
        again.reindex(rows.index, fill_value=False).to_numpy(),
        "differs from that of an earlier row at that place",
    )


def read_points(zone: Zone) -> Points:
    """The zone's table of points. Empty cells and marks for no data, such as -9999, are left out and counted."""
    assert zone.points
    options: Any = zone.model_dump(include=set(READING_KEYS), exclude_none=True)
    table = read_columns(zone.points, _HEADERS, options)
    file = table.table.name
    places = np.column_stack([_column(table, "x"), _column(table, "y")])
    kept_places, kept_values = {}, {}
    notes = list(table.table.notes)
    for name in (name for name in UNITS if name in table.found):
        if getattr(zone, name) is not None:
            raise InputError(f"{name} is given both in the zone and in {file}. Keep one.")
        if re.search(r"(?i)depth|深|log|ln\b", table.header(name)):
            raise InputError(
                f"{file}: the column '{table.header(name)}' looks like depths or logarithms. Give levels as heights "
                "above the case's datum, and constants as they are."
            )
        values = _column(table, name)
        usable = np.isfinite(values + places.sum(axis=1))
        if not usable.all():
            notes.append(
                f"{file}: {(~usable).sum():,} of {usable.size:,} rows have no data for {name}, and are left out."
            )
        if usable.any():
            _check(table, name, values, places)
            kept_places[name] = places[usable]
            kept_values[name] = values[usable]
    if not kept_values:
        raise InputError(
            f"{file} has no values of {', '.join(UNITS)}. Head a column with one of those, and its unit."
        )
    return Points(file, kept_places, kept_values, tuple(notes))
