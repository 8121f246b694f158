"""What the user describes: a pond's inflow, its shape, its outlets and the design that is asked."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from suimon import runoff
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.core.messages import Message, listing
from suimon.core.section import PathOr, Section, Unit, one_of, stands_for
from suimon.pond import outlets
from suimon.weather.section import PathOrFrame, RecordParts, RecordSection

Height = Annotated[float, Unit("m"), Field(ge=0)]
Length = Annotated[float, Unit("m"), Field(gt=0)]
Flow = Annotated[float, Unit("m3/s"), Field(gt=0)]
_FlowOrZero = Annotated[float, Unit("m3/s"), Field(ge=0)]
_Area = Annotated[float, Unit("m2"), Field(gt=0)]
_AreaOrZero = Annotated[float, Unit("m2"), Field(ge=0)]
_Time = Annotated[float, Unit("s"), Field(ge=0)]
_ReturnPeriod = Annotated[float, Unit("yr"), Field(gt=1, le=1e5)]
_RunoffModel = Annotated[Path | runoff.Model, PathOr(runoff.Model, "model")]

_SOURCES = ("rain", "record", "hydrograph", "points")
_RAIN_KEYS = frozenset({"model", "runoff_coefficient", "rain_factor"})


class _OutletKind(NamedTuple):
    """What a kind of outlet is called, and which keys it takes besides its height."""

    label: Message
    needed: frozenset[str]
    optional: frozenset[str] = frozenset()


_OUTLET_KINDS = {
    "orifice": _OutletKind(
        Message("orifice"), frozenset({"diameter"}), frozenset({"coefficient", "height_of"})
    ),
    "weir": _OutletKind(Message("weir"), frozenset({"length"}), frozenset({"coefficient"})),
    "spillway": _OutletKind(Message("spillway"), frozenset({"length"}), frozenset({"coefficient"})),
    "pump": _OutletKind(Message("pump"), frozenset({"flow"})),
    "power": _OutletKind(Message("power law"), frozenset({"flow_at_1m", "exponent"})),
    "table": _OutletKind(Message("rating table"), frozenset({"rating"})),
}


def outlet_label(kind: str) -> Message:
    """What a note or a table calls an outlet of this kind."""
    return _OUTLET_KINDS[kind].label


def _check_rising(rows: tuple[tuple[float, float], ...], key: str) -> None:
    """Refuse a table whose heights do not rise, or whose values fall."""
    for number in range(1, len(rows)):
        height, value = rows[number]
        height_below, value_below = rows[number - 1]
        if height <= height_below or value < value_below:
            raise InputError(
                "{key} is not increasing at row {row}. List it upward, with no value that falls.",
                key=key,
                row=number + 1,
            )


def _with_time_column(flood: pd.DataFrame) -> pd.DataFrame:
    """A flood's table, in which an index of times is a column, and timedeltas are seconds."""
    if isinstance(flood.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        flood = flood.reset_index(names="time", allow_duplicates=True)
    timedeltas = flood.select_dtypes("timedelta")
    if len(timedeltas.columns) != 1:
        return flood
    seconds = timedeltas.iloc[:, 0].dt.total_seconds()
    return flood.drop(columns=timedeltas.columns).assign(time_s=seconds)


class Inflow(RecordSection):
    """What flows into the pond: the table ``[inflow]``.

    Give one of four sources. `rain` is turned into flow by a runoff coefficient or a runoff model.
    `record` is a flow record with even steps. `hydrograph` and `points` are a single flood, whose
    times may be uneven; `route` takes one, but `size` needs years of rain or flow.

    The keys from `columns` to `gaps` say how a file is read. ``gaps="zero"`` fills rain with zero
    and flow linearly, and ``absent="dry"`` is for a file that lists the wet steps only.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon import pond
    >>> hours = pd.date_range("2021-07-01", periods=4, freq="h", name="time")
    >>> rain = pd.DataFrame({"rain_mm": [5, 30, 10, 0]}, index=hours)
    >>> inflow = pond.Inflow(rain=rain, area="10 ha", runoff_coefficient=0.6)
    >>> inflow.source
    'rain'
    """

    record: RecordParts = Field(
        default=(),
        description="A record of flow, in steps of a day or less. Several are joined on time.",
    )
    rain: RecordParts = Field(
        default=(),
        description="A record of rain, in steps of a day or less. Several are joined on time. It "
        "needs area, and either runoff_coefficient or model.",
    )
    hydrograph: PathOrFrame | None = Field(
        default=None,
        description="One flood, as a table of times and flows that are joined by lines. The times "
        "are dates, numbers under a header such as time_min, or clock times such as 1:30. In "
        "a DataFrame they may also be timedeltas.",
    )
    points: tuple[tuple[_Time, _FlowOrZero], ...] = Field(
        default=(),
        min_length=2,
        description="One flood, as pairs of time and flow that are joined by lines.",
    )
    model: _RunoffModel | None = Field(
        default=None,
        description="The runoff model that turns the rain into flow: a model.toml, or in Python "
        "the Model, or the runoff fit or lumped hillslope that made it.",
    )
    area: _Area | None = Field(
        default=None,
        description="The area of the catchment. Rain needs it, and so does a record that gives "
        "flow as a depth.",
    )
    runoff_coefficient: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="The share of the rain that flows into the pond, with no delay.",
    )
    rain_factor: float = Field(
        default=1.0,
        gt=0,
        le=10,
        description="Multiplies all rain, as for a changed climate.",
    )
    between: Literal["linear", "constant"] | None = Field(
        default=None,
        description="Whether the flow runs linearly from each time to the next, or is constant "
        "through each step. By default a flow record finer than a day is linear, and rain, daily "
        "flow and the series of a pond above are constant.",
    )

    @field_validator("hydrograph", mode="before")
    @classmethod
    def _as_a_file_has_it(cls, given: Any) -> Any:
        if not isinstance(given, pd.DataFrame):
            return given
        table = _with_time_column(given)
        stands_for(given, table)
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source == "rain":
            self._check_rain()
        else:
            self._check_flow()
        return self

    def _check_rain(self) -> None:
        one_of(self, "runoff_coefficient", "model")
        if self.area is None:
            raise InputError('Rain needs the area that it falls on. Add one, as in area = "10 ha".')

    def _check_flow(self) -> None:
        rain_keys = self.model_fields_set & _RAIN_KEYS
        if rain_keys:
            raise InputError(
                "{key} is for rain, and {source} is a flow. Remove it, or give rain.",
                key=min(rain_keys),
                source=self.source,
            )
        times = [time for time, _ in self.points]
        for row in range(1, len(times)):
            if times[row] < times[row - 1] + 1:
                raise InputError(
                    "points does not rise in time at row {row}. List them in order, a second or "
                    "more apart.",
                    row=row + 1,
                )
        if self.is_one_flood and self.between == "constant":
            raise InputError(
                "The flows of {source} are joined by lines. Remove between, or give a record.",
                source=self.source,
            )

    @property
    def source(self) -> str:
        """The key that gives the water: "rain", "record", "hydrograph" or "points"."""
        return one_of(self, *_SOURCES)

    @property
    def is_one_flood(self) -> bool:
        """Whether it is a single flood, and not a record."""
        return self.source in ("hydrograph", "points")


class Pond(Section):
    """The pond's shape: the table ``[pond]``. Levels count from its floor.

    Give `area` for upright walls, or `stage_area` for any other shape.

    Examples
    --------
    >>> from suimon import pond
    >>> pond.Pond(stage_area=[("0 m", "1500 m2"), ("2.5 m", "2800 m2")]).top
    2.5
    """

    area: _Area | None = Field(
        default=None,
        description="The area of the water surface, in a pond with upright walls.",
    )
    stage_area: tuple[tuple[Height, _AreaOrZero], ...] = Field(
        default=(),
        min_length=2,
        description="Rows of a level and the area of the water surface there, from 0 m upward. The "
        "area is linear between them.",
    )
    depth: Length | None = Field(
        default=None,
        description="The level of the pond's top, above which all water spills. By default it is "
        "the last level of stage_area, and a pond with upright walls has no top.",
    )
    start: Height | None = Field(
        default=None,
        description="The water level at the start. By default it is that of the lowest outlet.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if one_of(self, "area", "stage_area") == "stage_area":
            self._check_stage_area()
        if self.start is not None and self.start > self.top:
            raise InputError("start lies above the pond's top. Lower it.")
        return self

    def _check_stage_area(self) -> None:
        first_level, _ = self.stage_area[0]
        if first_level:
            raise InputError(
                "stage_area starts at {level:g} m. Start it at 0 m: levels count from the pond's "
                "floor.",
                level=first_level,
            )
        _check_rising(self.stage_area, "stage_area")
        _, second_area = self.stage_area[1]
        if not second_area:
            raise InputError("stage_area has no area in row 2. Only the floor may have none.")

    @property
    def top(self) -> float:
        """The level in m at which the pond overflows. It is infinite if the pond has no top."""
        if self.depth:
            return self.depth
        if self.stage_area:
            return self.stage_area[-1][0]
        return math.inf


class Outlet(Section):
    """One way out of the pond: a table ``[[outlet]]``. It runs free, with no backwater.

    ==================  ==========================  =========================================
    kind                its keys                    flow at a head h above its `height`
    ==================  ==========================  =========================================
    orifice             `diameter`                  C A √(2 g h)
    weir, spillway      `length`                    C L h^1.5
    pump                `flow`                      constant
    power               `flow_at_1m`, `exponent`    a h^p
    table               `rating`                    linear between the rows
    ==================  ==========================  =========================================

    A spillway is a weir whose flow counts as a failure of the pond. `size` leaves it out, and
    scales all the other outlets.

    Examples
    --------
    >>> from suimon import pond
    >>> weir = pond.Outlet(kind="weir", length="2 m", height="1 m")
    >>> weir.discharge([0.5, 2.0]).round(2).tolist()
    [0.0, 3.4]
    """

    kind: Literal["power", "orifice", "weir", "spillway", "pump", "table"] = Field(
        description="The law of its flow.",
    )
    height: Height = Field(
        default=0.0,
        description="The level above the pond's floor from which its head counts.",
    )
    flow_at_1m: Flow | None = Field(
        default=None,
        description="For a power law, a of a h^p: the flow under a head of 1 m.",
    )
    exponent: float | None = Field(
        default=None,
        ge=0,
        le=10,
        description="For a power law, p of a h^p.",
    )
    diameter: Length | None = Field(default=None, description="The diameter of an orifice.")
    height_of: Literal["centre", "invert"] = Field(
        default="centre",
        description='Which part of an orifice is at its height. With "invert", as in SWMM, it is '
        "the lower edge, and the flow grows as h^1.5 up to the crown.",
    )
    length: Length | None = Field(
        default=None,
        description="The length of the crest of a weir or a spillway.",
    )
    coefficient: float | None = Field(
        default=None,
        gt=0,
        description="C of an orifice, by default 0.6; or of a weir or a spillway, by default 1.7. "
        "A weir's is in m^0.5/s, whatever the unit of its length.",
    )
    flow: Flow | None = Field(
        default=None,
        description="The flow of a pump, which runs whenever water stands above its height.",
    )
    rating: tuple[tuple[Height, _FlowOrZero], ...] = Field(
        default=(),
        min_length=2,
        description="For a table, rows of head and flow from a head of 0 m upward. Past the last "
        "row the flow stays constant, and a note says so.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = _OUTLET_KINDS[self.kind]
        given = self.model_fields_set - {"kind", "height"}
        if not keys.needed <= given <= keys.needed | keys.optional:
            raise InputError(
                "An outlet of kind '{kind}' takes {keys}. Give just that.",
                kind=self.kind,
                keys=listing(sorted(keys.needed), last=" and "),
            )
        if self.kind == "orifice" and self.coefficient and self.coefficient > 1:
            raise InputError("An orifice's coefficient cannot pass 1. A sharp edge has about 0.6.")
        if self.kind == "table":
            self._check_rating()
        return self

    def _check_rating(self) -> None:
        first_head, _ = self.rating[0]
        if first_head:
            raise InputError(
                "rating starts at {head:g} m. Start it at 0 m: heads count from the outlet's "
                "height.",
                head=first_head,
            )
        _check_rising(self.rating, "rating")
        _, last_flow = self.rating[-1]
        if not last_flow:
            raise InputError("rating lets no water out. Give it a flow above zero.")

    @property
    def sill(self) -> float:
        """The level in m above which it flows."""
        dry_heads = [head for head, flow in self.rating if not flow]
        return self.height + max(dry_heads, default=0.0)

    @checked
    def scaled(self, factor: float) -> Self:
        """The outlet that is so many times as large.

        Parameters
        ----------
        factor : float
            Multiplies an orifice's area, a crest's length, or the flow of any other outlet.
        """
        if not factor > 0:
            raise InputError("The factor is {factor}. Give one above zero.", factor=factor)
        return outlets.scaled(self, factor)

    @checked
    def discharge(self, level: float | Floats | list[float] | pd.Series) -> Floats:
        """Its flow in m³/s.

        Parameters
        ----------
        level : float or array
            The water level in m above the pond's floor.
        """
        return outlets.discharge(self, np.asarray(level, float))


class Design(Section):
    """What the pond must achieve: the table ``[design]``.

    Examples
    --------
    >>> from suimon import pond
    >>> pond.Design(release="100 l/s", return_periods=["10 yr", "30 yr"]).return_periods
    (10.0, 30.0)
    """

    return_periods: tuple[_ReturnPeriod, ...] = Field(
        default=(2.0, 5.0, 10.0),
        min_length=1,
        max_length=12,
        description="One equi-risk line is found for each. A period T means a chance of 1 / T that "
        "a year has a failure.",
    )
    release: Flow | None = Field(
        default=None,
        description="The largest outflow that is allowed. Sizing designs a pond for it, and "
        "routing compares the peak outflow with it. Without it, sizing gives the lines alone.",
    )
    releases: tuple[Flow, ...] = Field(
        default=(),
        max_length=200,
        description="The releases at which the lines are given. By default there are 30, up to "
        "the peak inflow.",
    )
    separation: Annotated[float, Unit("s"), Field(ge=3600)] = Field(
        default=86400.0,
        description="The least time between two peaks of storage that count as separate events.",
    )


class Case(CaseFile):
    """A pond with its inflow, as `route` and `size` take it.

    Examples
    --------
    >>> from suimon import examples, pond
    >>> case = pond.Case.read(examples.path("pond/pond.toml"))
    >>> wider = case.with_values({"outlet.0.diameter": "25 cm"})
    >>> wider.outlet[0].diameter
    0.25
    """

    inflow: Inflow = Field(description="What flows into the pond.")
    pond: Pond = Field(description="The pond's shape.")
    outlet: tuple[Outlet, ...] = Field(
        default=(),
        max_length=20,
        description="The outlets. At least one must lie below the pond's top and be no spillway.",
    )
    design: Design = Field(
        default=Design(),
        description="The allowed release and the return periods.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        sills = [outlet.sill for outlet in self.outlet if outlet.kind != "spillway"]
        if min(sills, default=math.inf) >= self.pond.top:
            raise InputError(
                "The pond has no outlet below its top, other than a spillway. Add an [[outlet]]."
            )
        return self
