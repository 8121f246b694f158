"""The whole case of a column, and that of a slope."""

import math
from itertools import accumulate
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from suimon.core.arguments import checked
from suimon.core.arrays import Array, Floats
from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.core.messages import Term
from suimon.core.schedule import Schedule
from suimon.core.section import Section
from suimon.hillslope.case.tables import (
    Boundary,
    Edge,
    Evaporation,
    Grid,
    Layer,
    Rain,
    RunSettings,
    Slope,
    Start,
)
from suimon.hillslope.state import State
from suimon.hillslope.units import CM_PER_M
from suimon.hillslope.weather import Weather, listed_weather, recorded_weather

COLUMN_WIDTH_CM = 1.0
_PROPER_SIDES = {"rain": "top", "free": "base", "leaky": "base"}


class ColumnCase(CaseFile):
    """A vertical column of soil, for `run_column`.

    Each table may be given as its class or as a dictionary. Reading a quantity back gives a number
    in cm and days.

    Examples
    --------
    >>> from suimon import hillslope
    >>> from suimon.soil import Soil
    >>> loam = Soil("vg", theta_r=0.08, theta_s=0.43, alpha="0.036 1/cm", n=1.56, ks="25 cm/d")
    >>> column = hillslope.ColumnCase(
    ...     layer=[hillslope.Layer(thickness="1 m", soil=loam)],
    ...     base=hillslope.Edge(kind="free"),
    ...     start=hillslope.Start(pressure_head="-1 m"),
    ...     rain=hillslope.Rain(rate=[("0 h", "30 mm/h"), ("2 h", "0 mm/h")]),
    ...     run=hillslope.RunSettings(duration="1 d"),
    ... )
    >>> column.with_values({"layer.0.thickness": "2 m"}).depth
    200.0
    """

    layer: tuple[Layer, ...] = Field(
        min_length=1,
        max_length=100,
        description="The layers of soil, from the top down.",
    )
    top: Edge = Field(
        default=Edge(kind="rain"),
        description="The condition on the surface. By default the weather acts there, and rain "
        "that cannot enter runs off at once.",
    )
    base: Edge = Field(description="The condition under the lowest layer.")
    start: Start = Field(
        description="The water in the soil at time zero. In Python, a `State` or a `Flow` stands "
        "for a `Start` with that state."
    )
    rain: Rain | None = Field(
        default=None,
        description="The rain. By default there is none. In Python, a DataFrame stands for a "
        "`Rain` with that record.",
    )
    evaporation: Evaporation = Field(
        default=Evaporation(),
        description="Evaporation from the surface. By default, that of the rain's record, if any.",
    )
    run: RunSettings = Field(
        default=RunSettings(),
        description="How long the run lasts, and how often it is reported.",
    )
    grid: Grid = Field(
        default=Grid(),
        description="The cells. By default, the run chooses them and refines them as needed.",
    )

    @field_validator("layer", "boundary", mode="before", check_fields=False)
    @classmethod
    def _as_a_list(cls, tables: object) -> object:
        return [tables] if isinstance(tables, Section) else tables

    @field_validator("start", mode="before")
    @classmethod
    def _start_as_a_table(cls, start: object) -> object:
        state = getattr(start, "state", start)  # a Flow has its state
        if isinstance(state, State) and not isinstance(start, Start):
            return {"state": state}
        return start

    @field_validator("rain", mode="before")
    @classmethod
    def _rain_as_a_table(cls, rain: object) -> object:
        if isinstance(rain, pd.DataFrame):
            return {"record": rain}
        if isinstance(rain, list | tuple):
            raise InputError(
                "A list of rain goes under a key of this table: rate if each value holds until the "
                "next, or points if lines join them."
            )
        return rain

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for boundary in self.boundaries():
            self._check_place(boundary)
        is_open = any(boundary.kind == "rain" for boundary in self.boundaries())
        if self.has_weather and not is_open:
            raise InputError(
                "[top] fixes the whole surface, so no rain or evaporation reaches it. Remove one "
                "or the other."
            )
        return self

    def _check_place(self, boundary: Boundary) -> None:
        proper_side = _PROPER_SIDES.get(boundary.kind, boundary.side)
        if boundary.side != proper_side:
            raise InputError(
                'kind = "{kind}" is on the {side}, but belongs on the {proper}. Choose another.',
                kind=boundary.kind,
                side=Term(boundary.side),
                proper=Term(proper_side),
            )
        low, high = extent(self, boundary)
        length = side_length(self, boundary)
        if not 0 <= low < high <= length * (1 + 1e-9):
            raise InputError(
                "boundary.between must rise, and lie on the {side}: from 0 to {length:g} m.",
                side=Term(boundary.side),
                length=length / CM_PER_M,
            )

    @property
    def depth(self) -> float:
        """The thickness of all the layers, in cm."""
        return sum(layer.thickness for layer in self.layer)

    @property
    def contacts(self) -> list[float]:
        """The depths at which layers meet, in cm."""
        return list(accumulate(layer.thickness for layer in self.layer[:-1]))

    @property
    def length(self) -> float:
        """The length along the ground, in cm. A column is 1 cm wide."""
        return COLUMN_WIDTH_CM

    @property
    def angle(self) -> float:
        """The angle of the ground, in radians."""
        return 0.0

    @property
    def grid_is_set(self) -> bool:
        """Whether the case chooses its own grid, which a run then keeps."""
        return bool(self.grid.cells_down) or "refine" in self.grid.model_fields_set

    @property
    def has_weather(self) -> bool:
        """Whether the case gives rain or evaporation."""
        return bool(self.rain or self.evaporation.rate)

    def boundaries(self) -> list[Boundary]:
        """The conditions on all sides, defaults included. Where two overlap, the later counts."""
        return list(self.keyed_boundaries().values())

    def keyed_boundaries(self) -> dict[str, Boundary]:
        """The same as `boundaries`, by their keys in the case, such as "base" or "boundary.0"."""
        return {
            "top": Boundary.model_construct(**vars(self.top), side="top"),
            "base": Boundary.model_construct(**vars(self.base), side="base"),
        }

    @checked
    def weather(self, resumed: State | None = None) -> Weather:
        """The rain and the potential evaporation that a run meets.

        Parameters
        ----------
        resumed : State, optional
            The end of an earlier run, from whose time the weather goes on.

        Returns
        -------
        Weather
            Its `rain` and `demand` are in cm/d, over its `duration` in days.
        """
        if self.rain and self.rain.record:
            return recorded_weather(self.rain, self.evaporation.rate, self.run.duration, resumed)
        if self.run.duration is None:
            raise InputError('run.duration is missing. Give it, as in duration = "60 h".')
        rain = Schedule.constant(0)
        if self.rain and self.rain.points:
            rain = Schedule.joined(self.rain.points.times, self.rain.points.rates, after=0)
        elif self.rain and self.rain.rate:
            rain = Schedule.held(self.rain.rate.times, self.rain.rate.rates)
        return listed_weather(rain, self.evaporation.rate or 0, self.run.duration, resumed)


class Case(ColumnCase):
    """A hillslope as a sloping section of soil, for `run`, `lump` and `effective_rain`.

    The upper end is closed and the foot is a seepage face, unless a `Boundary` says otherwise.
    Each table may be given as its class or as a dictionary. Reading a quantity back gives a number
    in cm and days.

    Examples
    --------
    >>> from suimon import hillslope
    >>> from suimon.soil import Soil
    >>> sand = Soil("vg", theta_r=0.05, theta_s=0.4, alpha="0.05 1/cm", n=2, ks="5 m/d")
    >>> slope = hillslope.Case(
    ...     slope=hillslope.Slope(length="20 m", angle="20 deg"),
    ...     layer=[hillslope.Layer(thickness="0.5 m", soil=sand, anisotropy=5)],
    ...     base=hillslope.Edge(kind="leaky", ks="5 mm/d", beta=2),
    ...     start=hillslope.Start(pressure_head="-10 cm", drain="2 d"),
    ...     rain=hillslope.Rain(points=[("0 h", "0 mm/h"), ("3 h", "20 mm/h"), ("6 h", "0 mm/h")]),
    ...     run=hillslope.RunSettings(duration="2 d"),
    ... )
    >>> hillslope.Case.read(slope.save("slope.toml")).layer[0].laws == sand
    True
    """

    slope: Slope = Field(description="The length and the angle of the slope.")
    boundary: tuple[Boundary, ...] = Field(
        default=(),
        max_length=100,
        description="Further conditions on sides or on parts of them, such as a stream at the "
        "foot. Each takes the place of what it covers, and where two overlap the later counts.",
    )

    @property
    def length(self) -> float:
        """The length along the ground, in cm."""
        return self.slope.length

    @property
    def angle(self) -> float:
        """The angle of the ground, in radians."""
        return math.radians(self.slope.angle)

    @property
    def grid_is_set(self) -> bool:
        """Whether the case chooses its own grid, which a run then keeps."""
        return super().grid_is_set or bool(self.grid.cells_along)

    def keyed_boundaries(self) -> dict[str, Boundary]:
        """The same as `boundaries`, by their keys in the case, such as "base" or "boundary.0"."""
        boundaries = super().keyed_boundaries()
        boundaries["foot"] = Boundary(side="foot", kind="seepage")
        for number, boundary in enumerate(self.boundary):
            boundaries[f"boundary.{number}"] = boundary
        return boundaries


def side_length(case: ColumnCase, boundary: Boundary) -> float:
    """The length of the whole side that a boundary lies on."""
    return case.length if boundary.runs_along_slope else case.depth


def extent(case: ColumnCase, boundary: Boundary) -> tuple[float, float]:
    """Where a boundary begins and ends along its side."""
    return boundary.between or (0, side_length(case, boundary))


def layer_at(case: ColumnCase, depths: Floats) -> Array:
    """The number of the layer at each depth."""
    return np.searchsorted(case.contacts, depths)


def boundary_names(case: ColumnCase) -> frozenset[str]:
    """The names that the user has given to boundaries, which are never translated."""
    boundaries = case.boundary if isinstance(case, Case) else ()
    return frozenset(boundary.name for boundary in boundaries if boundary.name)


def boundary_label(case: ColumnCase, name: str) -> str:
    """What a message calls a boundary's flow: the user's name for it, or else its side."""
    return name if name in boundary_names(case) else Term(name)


def covered_shares(case: ColumnCase) -> dict[str, float]:
    """For each boundary by its key, the share of its side that no later one has taken."""
    boundaries = case.keyed_boundaries()
    shares = {}
    for side in ("top", "base", "upslope", "foot"):
        on_side = {key: each for key, each in boundaries.items() if each.side == side}
        extents = [extent(case, boundary) for boundary in on_side.values()]
        # The ends of all the boundaries cut the side into pieces, which each covers or does not.
        cuts = np.unique(extents)
        free_lengths = np.diff(cuts)
        for key, boundary in reversed(on_side.items()):
            low, high = extent(case, boundary)
            covered = (cuts[:-1] >= low) & (cuts[1:] <= high)
            shares[key] = float(free_lengths[covered].sum() / side_length(case, boundary))
            free_lengths[covered] = 0
    return shares
