"""The tables of what acts on an aquifer (boundaries, wells, recharge), and of where it is read."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from suimon.aquifer.case.places import Line, Outline, Point
from suimon.aquifer.case.plan import Limits
from suimon.aquifer.case.quantities import Length, Level, Levels, Name, Salinity, Speed
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit
from suimon.weather.varying import Varies, Varying


class _Keys(NamedTuple):
    """The keys that one kind of boundary takes, beside those that all kinds take."""

    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_COMMON_KEYS = ("name", "kind", "line", "salinity")
_LEAKAGE_KEYS = ("conductivity", "thickness", "height")
_KEYS_OF_KIND = {
    "head": _Keys(required=("head",), optional=("inside",)),
    "inflow": _Keys(optional=("inflow", "inside")),
    "river": _Keys(required=("stage", "conductance"), optional=("bottom",)),
    "drain": _Keys(required=("level",), optional=("conductance",)),
    "wall": _Keys(optional=_LEAKAGE_KEYS),
    "dam": _Keys(required=("crest",), optional=(*_LEAKAGE_KEYS, "sea_level")),
}


class Boundary(Section):
    """A line along which water enters, leaves or is held back: ``[[boundary]]``.

    ==========  ==============================================  ======================
    kind        what it does                                    it needs
    ==========  ==============================================  ======================
    "head"      fixes the head, as a lake or the sea does       head
    "inflow"    lets a known flow in                            inflow
    "river"     exchanges water through a bed                   stage, conductance
    "drain"     takes water out while the head is above it      level
    "wall"      blocks the flow, wholly or in part              nothing
    "dam"       blocks the flow, and spills over its crest      crest
    ==========  ==============================================  ======================

    Levels are heights above the case's datum. A level or an inflow is a constant such as "20 m",
    a list of steps such as ``[["0 d", "20 m"], ["30 d", "21 m"]]``, the same list under the key
    ``points`` to join its values by lines, or ``{"record": FILE}``. A level may instead list one
    value for each corner of the line, as in ``["24 m", "22 m"]``.

    Examples
    --------
    >>> from suimon import aquifer
    >>> lake = aquifer.Boundary(name="lake", kind="head", line=[[0, 0], [0, 600]], head="20 m")
    >>> river = aquifer.Boundary(
    ...     name="river",
    ...     kind="river",
    ...     line=[[900, 100], [0, 200]],
    ...     stage=["23 m", "20 m"],
    ...     conductance="0.5 m/d",
    ... )
    """

    name: Name = Field(description="Its name in the budget.")
    kind: Literal["head", "inflow", "river", "drain", "wall", "dam"] = Field(
        description="What the boundary does, which decides the keys that it takes."
    )
    line: Line = Field(
        description="Where it lies. A fixed head or an inflow follows the edge of the domain, a "
        "wall lies inside, and the other kinds may do either."
    )
    inside: bool = Field(
        default=False, description="Allows a fixed head or an inflow to lie off the edge."
    )
    head: Levels | None = Field(default=None, description="The level of a fixed head.")
    inflow: Annotated[Varying, Varies("m3/d", "inflow")] | None = Field(
        default=None,
        description="The total inflow, spread evenly along the line. A negative one takes water "
        "out. Without it, the line is fed by the case's catchment.",
    )
    stage: Levels | None = Field(default=None, description="The height of a river's surface.")
    bottom: Levels | None = Field(
        default=None,
        description="The height of a river's bed. Once the head is below it, the river loses "
        "water no faster. By default the loss has no limit.",
    )
    level: Levels | None = Field(
        default=None, description="The head above which a drain takes water."
    )
    conductance: Speed | None = Field(
        default=None,
        description="Of a river or a drain: the flow through a metre of its length, for each "
        "metre between its level and the head. A drain without it holds its level exactly.",
    )
    crest: Level | None = Field(
        default=None, description="The height of a dam's crest, over which water spills."
    )
    sea_level: Levels | None = Field(
        default=None,
        description="The level outside a dam on the edge. A dam that leaks needs it. In a "
        "scenario without the dam, it becomes a fixed head.",
    )
    conductivity: Annotated[float, Unit("m/d"), Field(ge=0)] = Field(
        default=0.0, description="The conductivity of a wall or a dam. At zero it is tight."
    )
    thickness: Length | None = Field(
        default=None, description="The thickness of a wall or a dam. One that leaks needs it."
    )
    height: Length | None = Field(
        default=None,
        description="The wetted height of a wall or a dam that leaks, which a confined aquifer "
        "needs. By default it reaches down to the base.",
    )
    salinity: Salinity | None = Field(
        default=None,
        description="The salinity of the water that enters here, for pumping plans. A boundary "
        "without it is fresh.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        keys = _KEYS_OF_KIND[self.kind]
        missing = set(keys.required) - self.model_fields_set
        if self.conductivity and not self.thickness:
            missing.add("thickness")
        if missing:
            raise InputError(
                "'{name}' is of kind \"{kind}\", and {key} is missing. Add it.",
                name=self.name,
                kind=self.kind,
                key=min(missing),
            )
        surplus = self.model_fields_set - {*_COMMON_KEYS, *keys.required, *keys.optional}
        if surplus:
            raise InputError(
                "'{name}' is of kind \"{kind}\", which has no use for {key}. Remove it.",
                name=self.name,
                kind=self.kind,
                key=min(surplus),
            )
        return self

    @property
    def is_barrier(self) -> bool:
        """Whether it is a wall or a dam."""
        return self.kind in ("wall", "dam")

    @property
    def is_fed_by_catchment(self) -> bool:
        """Whether it is an inflow that takes its water from the hills of a hybrid model."""
        return self.kind == "inflow" and not self.inflow


class _Borehole(Section):
    """The keys of a well that come before its limits."""

    name: Name = Field(description="Its name in the heads and the budget.")
    at: Point = Field(description="Where the well is.")
    radius: Length = Field(
        default=0.15, description="The radius of the bore, which sets the head inside it."
    )
    rate: Annotated[Varying, Varies("m3/d", "pumping")] | None = Field(
        default=None,
        description="The rate of pumping. A negative one puts water in. A well without it shares "
        "the case's demand, or is free for a plan to use.",
    )


class Well(Limits, _Borehole):
    """A well through the whole aquifer: ``[[well]]``.

    Its head is that inside the bore. A well that draws down to the aquifer's base, or to its
    `lowest_head`, gives what it can, and the result says how much was not delivered. The `rate`
    may vary in time, as the inflow of a `Boundary` may. The limits on its rate, and its cost, are
    for pumping plans.

    Examples
    --------
    >>> from suimon import aquifer
    >>> town = aquifer.Well(name="town", at=[450, 300], rate="10 L/s")
    >>> summer = [["120 d", "1200 m3/d"], ["240 d", "0 m3/d"]]
    >>> farm = aquifer.Well(name="farm", at=[700, 150], rate=summer, lowest_head="12 m")
    """


class Observation(Section):
    """A place whose head is reported: ``[[observation]]``."""

    name: Name = Field(description="Its name in the heads.")
    at: Point = Field(
        description="Where the head is read. Within the radius of a well, it is the well's."
    )


class Recharge(Section):
    """Water that reaches the aquifer from above: ``[[recharge]]``. Several tables add up.

    The `rate` may vary in time, as the inflow of a `Boundary` may.
    """

    rate: Annotated[Varying, Varies("m/d", "precip")] = Field(
        description='The depth of water in a unit of time, such as "1.5 mm/d". A negative rate '
        "takes water out."
    )
    outline: Outline = Field(
        default=None, description="Where it falls, as on a basin. By default that is everywhere."
    )
