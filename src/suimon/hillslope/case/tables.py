"""The tables of a column's and a slope's case."""

import math
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from suimon.core.errors import InputError
from suimon.core.fields import Kind
from suimon.core.messages import Message, listing
from suimon.core.section import PathOr, Section, Unit, one_of
from suimon.core.toml import load_toml
from suimon.core.units import convert
from suimon.hillslope.case.quantities import (
    Distance,
    Duration,
    Flux,
    Head,
    HeadProfile,
    Length,
    PressureHead,
    RainList,
    UnsaturatedHead,
    head_profile,
    rain_list,
)
from suimon.hillslope.state import State, load_state
from suimon.soil import Soil, load_soil
from suimon.soil.soil_file import from_tables, with_conductivity
from suimon.weather.section import RecordSection

USUAL_TOLERANCE = 1e-4
_STEEPEST_DEG = 86
_KEYS_OF_KIND = {"leaky": {"ks", "beta"}, "flux": {"flux"}}

_SoilTable = Annotated[dict[str, Any], Kind("table of a model and its parameters")]
_HeadPoints = Annotated[HeadProfile, PlainValidator(head_profile), Kind("list of [distance, head]")]
_RainPoints = Annotated[RainList, PlainValidator(rain_list), Kind("list of [time, rate]")]
_RainRate = Annotated[
    RainList, PlainValidator(rain_list), Kind("quantity, or list of [time, rate]")
]


class Slope(Section):
    """The shape of a hillslope: a straight strip of ground that falls towards its foot.

    Examples
    --------
    >>> from suimon.hillslope import Slope
    >>> round(Slope(length="69 m", angle="100 %").angle)
    45
    """

    length: Length = Field(description="The length along the ground, from the top to the foot.")
    angle: Annotated[float, Unit("deg")] = Field(
        ge=0,
        lt=_STEEPEST_DEG,
        description='The fall towards the foot, as an angle such as "20 deg" or "0.35 rad", or as '
        'a gradient such as "36 %".',
    )

    @field_validator("angle", mode="before")
    @classmethod
    def _from_gradient(cls, text: object) -> object:
        if isinstance(text, str) and text.rstrip().endswith(("%", "percent")):
            gradient = convert(text, "", Message("The gradient"))
            return f"{math.atan(gradient)} rad"
        degrees = convert(text, "deg", Message("The value"))
        if not 0 <= degrees < _STEEPEST_DEG:
            raise InputError(
                "It is {degrees:,.4g} degrees, and must be from 0 to less than {limit}. Give the "
                'fall towards the foot, as in "20 deg", "0.35 rad" or "36 %".',
                degrees=degrees,
                limit=_STEEPEST_DEG,
            )
        return text


class Layer(Section):
    """A layer of one soil, parallel to the ground.

    Give its soil either as `soil`, or as `retention` and `conductivity`.

    Examples
    --------
    These two layers are of the same loam.

    >>> from suimon.hillslope import Layer
    >>> from suimon.soil import Soil
    >>> loam = Soil("vg", theta_r=0.08, theta_s=0.43, alpha="0.036 1/cm", n=1.56, ks="25 cm/d")
    >>> by_object = Layer(thickness="40 cm", soil=loam)
    >>> by_keys = Layer(
    ...     thickness="40 cm",
    ...     retention=dict(model="vg", theta_r=0.08, theta_s=0.43, alpha="0.036 1/cm", n=1.56),
    ...     conductivity=dict(ks="25 cm/d"),
    ... )
    >>> by_object.laws == by_keys.laws
    True
    """

    thickness: Length = Field(description="The thickness, measured normal to the ground.")
    anisotropy: float = Field(
        default=1.0,
        gt=0,
        description="The conductivity down the slope over that normal to the ground, which is the "
        "soil's own. A column has no use for it.",
    )
    soil: Annotated[Path | Soil, PathOr(Soil, "soil")] | None = Field(
        default=None,
        description="A soil file, as `suimon soil fit` writes it. In Python it may be a "
        "`suimon.soil.Soil`, or a soil fit, whose best curve is taken.",
    )
    name: str | None = Field(
        default=None,
        description="Which soil to take from a file that holds several.",
    )
    retention: _SoilTable | None = Field(
        default=None,
        description='The retention curve, as in { model = "vg", theta_r = 0.08, theta_s = 0.43, '
        'alpha = "0.036 1/cm", n = 1.56 }. The models and their parameters are those of '
        "`suimon.soil.Soil`.",
    )
    conductivity: _SoilTable | None = Field(
        default=None,
        description='The conductivity, as in { ks = "25 cm/d" } or { model = "kozeny", ks = '
        '"1e-2 cm/s", beta = 5 }. Its model is by default the usual one for the retention curve. '
        "Beside `soil`, these keys replace the soil's own, or add a ks that it lacks.",
    )

    @field_validator("soil", mode="before")
    @classmethod
    def _one_soil(cls, soil: object) -> object:
        if getattr(soil, "grouped", False):
            raise InputError("This fit holds several soils. Give one of them, as in fit.fits[0].")
        return soil

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "soil", "retention")
        lacking = ["beta" if name == "exponent" else name for name in self.laws.unknown]
        if lacking and isinstance(self.soil, Soil):
            raise InputError(
                "The soil lacks {names}. Give soil.fit measurements with conductivity=, or known "
                'values as in fixed={{"ks": "25 cm/d"}}. Or give this layer '
                'conductivity={{"ks": "25 cm/d"}}.',
                names=listing(lacking),
            )
        if lacking:
            raise InputError(
                'The soil lacks {names}. Add to its table, as in conductivity = {{ ks = "25 cm/d" '
                "}}.",
                names=listing(lacking),
            )
        return self

    @cached_property
    def laws(self) -> Soil:
        """The layer's soil as a `suimon.soil.Soil`, however it was given."""
        if self.soil is None:
            return from_tables(self.retention or {}, self.conductivity)
        if isinstance(self.soil, Path):
            return load_soil(self.soil, self.name, self.conductivity)
        if self.conductivity:
            return with_conductivity(self.soil, self.conductivity)
        return self.soil

    @property
    def chooses(self) -> bool:
        """Whether the soil's file holds several soils, of which `name` chooses one."""
        return isinstance(self.soil, Path) and "soils" in load_toml(self.soil)


class Edge(Section):
    """The condition on the whole top or the whole base. It is constant in time.

    Examples
    --------
    >>> from suimon.hillslope import Edge
    >>> water_table = Edge(kind="head", head="0 m")
    >>> bedrock = Edge(kind="leaky", ks="1.8e-5 cm/s", beta=2)
    """

    kind: Literal["rain", "seepage", "closed", "free", "leaky", "head", "flux"] = Field(
        description='"rain" takes the weather, and what cannot enter runs off; it belongs on the '
        'top. "seepage" lets water out where the soil is saturated, as under a lysimeter. '
        '"closed" passes nothing. "free" drains by gravity alone, and "leaky" at the rate ks '
        'Se^beta; both belong on the base. "head" fixes one of `head`, `total_head` and `points`. '
        '"flux" fixes `flux`.'
    )
    head: PressureHead | None = Field(
        default=None,
        description="The fixed pressure head, which is negative in unsaturated soil. It may be a "
        'pressure, such as "-33 kPa".',
    )
    total_head: Head | None = Field(
        default=None,
        description="The fixed water level, measured up from the base at the foot.",
    )
    points: _HeadPoints | None = Field(
        default=None,
        description='Fixed pressure heads that vary along the side, as in [["0 m", "-1 m"], '
        '["5 m", "0 m"]]. They are joined by lines, and are level beyond the ends. A column takes '
        "the first.",
    )
    flux: Flux | None = Field(
        default=None,
        description="The fixed flux, per area of the side itself. It is positive inwards.",
    )
    ks: Annotated[Flux, Field(ge=0)] | None = Field(
        default=None,
        description="The saturated conductivity of the ground under a leaky base.",
    )
    beta: float | None = Field(
        default=None,
        gt=0,
        description="The exponent of a leaky base. Se is the saturation of the soil just above it.",
    )

    @field_validator("head", "total_head", "flux", mode="before")
    @classmethod
    def _one_value(cls, value: object) -> object:
        if isinstance(value, list | tuple | dict):
            raise InputError(
                "It takes one value. To change it in time, end the run there and go on from its "
                "state."
            )
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = _KEYS_OF_KIND.get(self.kind, set())
        if self.kind == "head":
            needed = {one_of(self, "head", "total_head", "points")}
        for key in sorted(Edge.model_fields.keys() - {"kind"}):
            is_given = key in self.model_fields_set
            if key in needed and not is_given:
                raise InputError(
                    'With kind = "{kind}", {key} is missing. Add it.', kind=self.kind, key=key
                )
            if is_given and key not in needed:
                raise InputError(
                    'With kind = "{kind}", {key} has no use. Remove it.', kind=self.kind, key=key
                )
        return self


class Boundary(Edge):
    """A condition on any side of a slope, or on a part of one. It is constant in time.

    Its water is in the balance under its own name, and is not counted as runoff. Only a seepage
    face without a name, on any side but the base, adds to the runoff.

    Examples
    --------
    A stream stands 0.3 m deep at the foot of 1 m of soil. The face above it still seeps.

    >>> from suimon.hillslope import Boundary
    >>> stream = Boundary(
    ...     name="stream", side="foot", between=["0.7 m", "1 m"], kind="head", total_head="0.3 m"
    ... )
    """

    name: str = Field(
        default="",
        description="What the balance and the series call its flow. By default, the side's name.",
    )
    side: Literal["top", "base", "upslope", "foot"] = Field(
        description='The side that it lies on. "upslope" and "foot" are the two ends of the slope.'
    )
    between: tuple[Distance, Distance] | None = Field(
        default=None,
        description="The part of the side that it covers: two distances from the upper end of the "
        "slope, or on an end two depths. By default, the whole side.",
    )

    @property
    def runs_along_slope(self) -> bool:
        """Whether it lies on the top or the base, and not on an end."""
        return self.side in ("top", "base")


class Start(Section):
    """The water in the soil at time zero.

    Give one of `pressure_head`, `water_table_depth` and `state`. With either of the first two, the
    soil may first drain without rain, which gives a more natural profile.

    Examples
    --------
    A wet slope is left to drain until its flow has fallen to that before the storm:

    >>> from suimon.hillslope import Start
    >>> start = Start(pressure_head="-1 cm", drain_to="0.1 mm/h")
    """

    pressure_head: PressureHead | None = Field(
        default=None,
        description="The pressure head in all the soil, which is negative if it is unsaturated. It "
        'may be a pressure, such as "-33 kPa".',
    )
    water_table_depth: Head | None = Field(
        default=None,
        description="The depth of a water table that is parallel to the ground, with hydrostatic "
        "heads above and below it. It may lie under the base.",
    )
    state: Annotated[Path | State, PathOr(State, "state")] | None = Field(
        default=None,
        description="The state.toml of an earlier run, such as a spin-up, whose water meets this "
        "case's weather from time zero. In Python it may be a `State`, or the `Flow` that has it. "
        "The layers must be the same, but the grid may differ.",
    )
    drain: Annotated[float, Unit("d"), Field(ge=0, le=1e6)] | None = Field(
        default=None,
        description="How long the soil drains before time zero. By default, it does not.",
    )
    drain_to: Annotated[Flux, Field(gt=0)] | None = Field(
        default=None,
        description="Instead of `drain`: the soil drains until its runoff has fallen to this rate. "
        "In a column, the drainage through the base counts too.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "pressure_head", "water_table_depth", "state")
        one_of(self, "drain", "drain_to", "state", optional=True)
        return self

    @cached_property
    def saved(self) -> State | None:
        """The `State` that `state` gives, read from its file if need be."""
        if isinstance(self.state, Path):
            return load_state(self.state)
        return self.state


class Rain(RecordSection):
    """The rain, per plan area. Give one of `rate`, `points` and `record`.

    A record has a column of precipitation, and may have one of potential evaporation (`pet`). The
    keys from `columns` to `gaps` say how it is read, and most records need none of them.

    Examples
    --------
    Two hours of even rain, a triangular storm, and an hourly record:

    >>> import pandas as pd
    >>> from suimon.hillslope import Rain
    >>> block = Rain(rate=[("0 h", "10 mm/h"), ("2 h", "0 mm/h")])
    >>> triangle = Rain(points=[("0 h", "0 mm/h"), ("1 h", "20 mm/h"), ("2 h", "0 mm/h")])
    >>> hours = pd.date_range("2024-07-01", periods=4, freq="h")
    >>> recorded = Rain(record=pd.DataFrame({"precip_mm": [10, 10, 0, 0]}, index=hours))
    """

    points: _RainPoints | None = Field(
        default=None,
        description='Rates at times, joined by straight lines, as in [["0 h", "0 mm/h"], ["1 h", '
        '"20 mm/h"], ["2 h", "0 mm/h"]]. There is no rain before the first or after the last.',
    )
    rate: _RainRate | None = Field(
        default=None,
        description='One steady rate, such as "5 mm/h". Or rates at times, each of which holds '
        'until the next, as in [["0 h", "10 mm/h"], ["2 h", "0 mm/h"]]. The last holds to the end.',
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "points", "rate", "record")
        if self.points and self.points.times[0] == self.points.times[-1]:
            raise InputError(
                "points need two times or more, since lines join them. For steady rain, give a "
                "rate."
            )
        if not self.listed and not self.record:
            raise InputError("record names no file. Give one.")
        return self

    @property
    def listed(self) -> RainList | None:
        """The times in days and the rates in cm/d, unless the rain is in a record."""
        return self.points or self.rate


class Evaporation(Section):
    """Evaporation from the bare surface, which is the potential rate until the surface is dry."""

    rate: Annotated[Flux, Field(ge=0)] | None = Field(
        default=None,
        description="The steady potential evaporation, per plan area. By default it is that of the "
        "rain's record, and without a record there is none.",
    )
    driest_head: UnsaturatedHead = Field(
        default=-15000.0,
        description="The pressure head below which the surface does not dry. Once it is reached, "
        "the soil's own supply limits the evaporation. It may be a pressure.",
    )

    @field_validator("rate", mode="before")
    @classmethod
    def _one_rate(cls, rate: object) -> object:
        if isinstance(rate, list | tuple | dict):
            raise InputError(
                "It takes one value. For evaporation that varies, give rain.record with a column "
                "of pet."
            )
        return rate


class RunSettings(Section):
    """How long a run lasts, and how often it is reported. This is the table [run]."""

    duration: Duration | None = Field(
        default=None,
        description="The length of the run. It is needed unless the rain is a record, which is by "
        "default followed to its end.",
    )
    report_every: Duration | None = Field(
        default=None,
        description="The time between two rows of the series, on which no result depends. By "
        "default it is the record's step. Without a record, some hundreds of rows are spread "
        "evenly, and more are added where a flood needs them.",
    )
    tolerance: float = Field(
        default=USUAL_TOLERANCE,
        ge=1e-9,
        le=1e-2,
        description="The root mean square error in the water content that each time step aims at.",
    )


class Grid(Section):
    """The cells, of which there may be 100,000.

    Without this table, a run refines its own grid until its totals and its peak are within 2 %.
    A grid that is given is kept, and a note says if the figures may be further off.
    """

    refine: float = Field(
        default=1.0,
        ge=0.2,
        le=1000,
        description="The factor by which the graded cells are made finer in each direction.",
    )
    cells_along: int | None = Field(
        default=None,
        ge=1,
        le=100_000,
        description="A number of even cells along the slope, in place of graded ones.",
    )
    cells_down: int | None = Field(
        default=None,
        ge=2,
        le=100_000,
        description="A number of even cells from the top to the base, in place of graded ones.",
    )
