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
from suimon.core.messages import Message, as_keys, listing
from suimon.records.headers.factors import split_factor
from suimon.records.measurements.columns import Columns, read_columns
from suimon.records.values.marks import no_data

UNITS = {
    "transmissivity": "m2/d",
    "conductivity": "m/d",
    "storativity": "",
    "specific_yield": "",
    "bottom": "m",
    "top": "m",
}
"""The properties of the ground, and the units in which they are held."""
SCALING = ("transmissivity", "conductivity", "storativity", "specific_yield")
"""The properties that vary by factors, and so are interpolated and fitted as logarithms."""
READING_KEYS = ("columns", "units", "missing", "decimal", "sheet", "skip")

_HEADERS = {
    "x": "x easting",
    "y": "y northing",
    "transmissivity": "transmissivity t",
    "conductivity": "conductivity k",
    "storativity": "storativity s",
    "specific_yield": "specific_yield sy",
    "bottom": "bottom base",
    "top": "top",
}
"""The words by which each column is recognised."""
_DEPTH_OR_LOGARITHM = re.compile(r"(?i)depth|深|log|ln\b")


@dataclass(frozen=True, eq=False)
class Points:
    """The `places` and `values` of each property that the table `name` has, with no gaps."""

    name: str
    places: dict[str, Floats]
    values: dict[str, Floats]
    notes: tuple[str, ...]

    def at(self, places: Floats, origin: Floats, linear: bool) -> dict[str, Floats]:
        """Each property at places that count from `origin`."""
        found = {}
        for name, values in self.values.items():
            known = self.places[name] - origin
            if name in SCALING:
                found[name] = np.exp(self._interpolated(known, np.log(values), places, linear))
            else:
                found[name] = self._interpolated(known, values, places, linear)
        return found

    def _interpolated(self, known: Floats, values: Floats, places: Floats, linear: bool) -> Floats:
        """Beyond the known points, the nearest one holds."""
        _, nearest = cKDTree(known).query(places)
        if not linear:
            return np.asarray(values[nearest])
        try:
            between = LinearNDInterpolator(known, values)(places)
        except QhullError:
            raise InputError(
                'The points of {file} span no area. Use interpolation = "nearest".', file=self.name
            ) from None
        return np.where(np.isnan(between), values[nearest], between)

    def check_coverage(self, zone: Any) -> list[str]:
        """Refuse points far from the zone's polygon, and say if they leave much of it unknown."""
        width = np.sqrt(zone.area)
        notes: list[str] = []
        for name, places in self.places.items():
            hull: Any = shapely.convex_hull(shapely.multipoints(places))
            gap = zone.distance(hull)
            if gap > width / 2:
                raise InputError(
                    "The points of {file} lie {gap:,.0f} m outside their zone. Check that x and y "
                    "are not exchanged, and that they are in metres on the same map as the domain.",
                    file=self.name,
                    gap=gap,
                )
            exchanged = shapely.transform(hull, lambda corners: corners[:, ::-1])
            if zone.intersection(exchanged).area - zone.intersection(hull).area > zone.area / 4:
                notes.append(
                    Message(
                        "{file}: the points would cover far more of their zone with x and y "
                        "exchanged. Here x is the first coordinate of the outline.",
                        file=self.name,
                    )
                )
            share_beyond = zone.difference(hull.buffer(width / 4)).area / zone.area
            if share_beyond > 0.5:
                notes.append(
                    Message(
                        "{file}: {share:.0%} of the zone lies far beyond the points, and takes the "
                        "nearest {key}.",
                        file=self.name,
                        share=share_beyond,
                        key=name,
                    )
                )
        return list(dict.fromkeys(notes))


def read_points(zone: Zone) -> Points:
    """The zone's table of points. Empty cells and marks such as -9999 are left out, and counted."""
    assert zone.points is not None
    options: Any = zone.model_dump(include=set(READING_KEYS), exclude_none=True)
    table = read_columns(zone.points, _HEADERS, options)
    file = table.table.name
    places = np.column_stack([_column(table, "x"), _column(table, "y")])
    kept_places = {}
    kept_values = {}
    notes = [as_keys(note) for note in table.table.notes]
    for name in UNITS:
        if name not in table.found:
            continue
        _check_header(table, name, zone)
        values = _column(table, name)
        usable = np.isfinite(values + places.sum(axis=1))
        if not usable.all():
            notes.append(
                Message(
                    "{file}: {count:,} of {rows:,} rows have no data for {key}, and are left out.",
                    file=file,
                    count=np.count_nonzero(~usable),
                    rows=usable.size,
                    key=name,
                )
            )
        if usable.any():
            _check_values(table, name, values, places)
            kept_places[name] = places[usable]
            kept_values[name] = values[usable]
    if not kept_values:
        raise InputError(
            "{file} has no values of {keys}. Head a column with one of those, and its unit.",
            file=file,
            keys=listing(UNITS),
        )
    return Points(file, kept_places, kept_values, tuple(notes))


def _column(table: Columns, name: str) -> Floats:
    """A column in metres and days, with NaN for no data."""
    values = table.numbers(name)
    values[no_data(values)] = np.nan
    written_unit = table.units.get(name, "")
    if written_unit == "%":
        return values / 100
    unit = UNITS.get(name)
    if name in ("x", "y") and name in table.units:
        unit = "m"
    factor, _ = table.scale(name, unit) if unit else split_factor(written_unit)
    return values * factor


def _check_header(table: Columns, name: str, zone: Zone) -> None:
    file = table.table.name
    if getattr(zone, name) is not None:
        raise InputError(
            "{key} is given both in the zone and in {file}. Keep one.", key=name, file=file
        )
    if _DEPTH_OR_LOGARITHM.search(table.header(name)):
        raise InputError(
            "{file}: the column '{header}' looks like depths or logarithms. Give levels as heights "
            "above the case's datum, and constants as they are.",
            file=file,
            header=table.header(name),
        )


def _check_values(table: Columns, name: str, values: Floats, places: Floats) -> None:
    def refuse(faulty: Array, fault: Message) -> None:
        if faulty.any():
            raise InputError(
                "{place}: {fault} Correct it, or leave the cell empty for no data.",
                place=table.place(int(faulty.argmax())),
                fault=fault,
            )

    if name in SCALING:
        refuse(values <= 0, Message("{key} must be above zero.", key=name))
    else:
        fault = Message("{key} lies kilometres from the other levels.", key=name)
        refuse(_outlying(values), fault)
    if name in ("storativity", "specific_yield"):
        fault = Message("{key} is a share of the volume, and cannot be above 1.", key=name)
        refuse(values > 1, fault)
    fault = Message("{key} differs from that of an earlier row at that place.", key=name)
    refuse(_contradicting(values, places), fault)


def _outlying(levels: Floats) -> Array:
    """Which levels lie over 2 km from the median, and far beyond the scatter of the others."""
    distinct = np.unique(levels[~np.isnan(levels)])
    median = np.nanmedian(levels)
    scatter = np.quantile(np.abs(distinct - median), 0.75, method="lower")
    return np.asarray(np.abs(levels - median) > 2000 + 20 * scatter)


def _contradicting(values: Floats, places: Floats) -> Array:
    """Which rows repeat an earlier place with another value."""
    rows = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": values})
    complete = rows.dropna()
    differs = complete.duplicated(["x", "y"]) & ~complete.duplicated()
    return differs.reindex(rows.index, fill_value=False).to_numpy()
