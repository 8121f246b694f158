"""What the user describes: a coastal section, its two sides, its wells and walls, and the run.

x runs from the land to the sea, and z up from the base. Values are held in metres and days.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from suimon.coast.grid import Grid
from suimon.coast.state import State
from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError, unknown
from suimon.core.fields import Kind
from suimon.core.overrides import Overrides, as_changes
from suimon.core.section import PathOr, Section, Unit, as_tables, beside_case, one_of, stands_for
from suimon.sorption import PRESETS, Isotherm, load_isotherm
from suimon.weather.varying import Varies, Varying

Level = Annotated[float, Unit("m")]
Length = Annotated[float, Unit("m"), Field(gt=0)]
Spread = Annotated[float, Unit("m"), Field(ge=0)]
Salinity = Annotated[float, Unit("kg/m3"), Field(ge=0)]
Density = Annotated[float, Unit("kg/m3"), Field(ge=900, le=1300)]
Duration = Annotated[float, Unit("d"), Field(gt=0, le=1e7)]
Flow = Annotated[Varying, Varies("m2/d", "pumping")]
Salt = Literal["inflow", "fixed"]
_Head = Annotated[Varying, Varies("m", "head")]

_SALT_DESCRIPTION = (
    'With "inflow", the side has its salinity only where water enters by it. With "fixed", it has '
    "it everywhere, and salt also disperses across it."
)
_KEYS_OF_FILES = ("record", "sorption", "state")


class CrossSection(Section):
    """The extent of the section: the table ``[section]``. Its height is that of its layers."""

    length: Length = Field(description="The distance from the land side to the sea side.")


class Layer(Section):
    """A horizontal layer of ground: a table ``[[layer]]``. Layers are listed from the top.

    Give it a transverse dispersivity or a diffusion. Without either, the mixing zone is as thin as
    the cells, and the result depends on the grid.

    Examples
    --------
    >>> from suimon import coast
    >>> sand = coast.Layer(
    ...     thickness="20 m",
    ...     conductivity="1e-4 m/s",
    ...     porosity=0.35,
    ...     bulk_density="1.76 g/cm3",
    ...     sorption="mikata",
    ... )
    >>> round(sand.conductivity, 2), sand.sorption.model
    (8.64, 'freundlich')
    """

    thickness: Length = Field(description="Its thickness.")
    conductivity: Annotated[float, Unit("m/d"), Field(gt=0)] = Field(
        description="Its horizontal hydraulic conductivity, for the land's water.",
    )
    anisotropy: float = Field(
        default=1.0,
        gt=0,
        description="Its horizontal conductivity over its vertical one.",
    )
    porosity: float = Field(
        gt=0,
        le=1,
        description="The share of its volume through which water flows.",
    )
    specific_storage: Annotated[float, Unit("1/m"), Field(ge=0, le=0.01)] = Field(
        default=0.0,
        description="Its elastic storage. With none, heads follow a change at once.",
    )
    diffusion: Annotated[float, Unit("m2/d"), Field(ge=0)] = Field(
        default=0.0,
        description="The coefficient of molecular diffusion in its pore water.",
    )
    longitudinal_dispersivity: Spread = Field(
        default=0.0,
        description="Its dispersivity along the flow.",
    )
    transverse_dispersivity: Spread = Field(
        default=0.0,
        description="Its dispersivity across the flow, often a tenth of that along it.",
    )
    bulk_density: Annotated[float, Unit("kg/m3"), Field(gt=0)] | None = Field(
        default=None,
        description="Its dry bulk density, which only sorption needs.",
    )
    sorption: Annotated[Isotherm | None, Kind("preset, path or Isotherm")] = Field(
        default=None,
        description='How its soil takes up salt: a preset such as "mikata", an isotherm.toml, or '
        "the table of one; in Python also the Isotherm, or the sorption fit that made it. By "
        'default, or with "none", it takes up no salt.',
    )

    @field_validator("sorption", mode="before")
    @classmethod
    def _as_isotherm(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, str | os.PathLike):
            return _named_isotherm(os.fspath(given), info.context)
        if not hasattr(given, "isotherm"):
            return given
        if given.isotherm is None:
            raise InputError("A fit of kinetics has no isotherm. Give the fit of an isotherm.")
        return given.isotherm

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sorption and not self.bulk_density:
            raise InputError('Sorption needs the dry bulk_density. Add it, as in "1.7 g/cm3".')
        return self

    @property
    def vertical_conductivity(self) -> float:
        """Its vertical hydraulic conductivity, in m/d."""
        return self.conductivity / self.anisotropy


def _named_isotherm(name: str, folder: Path | None) -> Isotherm | None:
    if name == "none":
        return None
    if name in PRESETS:
        return load_isotherm(name)
    if not Path(name).suffix:
        raise InputError(unknown("soil", name, [*PRESETS, "none"]))
    return load_isotherm(beside_case(name, folder))


class Land(Section):
    """The landward side, at x = 0: the table ``[land]``. Give its `inflow` or its `head`."""

    inflow: Flow | None = Field(
        default=None,
        description="The water that enters for each metre of coast. It is shared among the layers "
        "by their transmissivities. It may be a list in time, but not a record.",
    )
    head: _Head | None = Field(
        default=None,
        description="The head of the land's water, as a height above the base.",
    )
    salinity: Salinity = Field(
        default=0.0,
        description="The salinity of the land's water, which recharge and injection have too.",
    )
    density: Density = Field(default=1000.0, description="The density of the land's water.")
    salt: Salt = Field(default="inflow", description=_SALT_DESCRIPTION)

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "inflow", "head")
        return self


class Sea(Section):
    """The seaward side: the table ``[sea]``. It is closed above the run's mean sea level."""

    level: _Head = Field(description="The sea level, as a height above the base.")
    salinity: Annotated[Salinity, Field(gt=0)] = Field(
        default=35.0,
        description="The salinity of the sea water.",
    )
    density: Density = Field(default=1025.0, description="The density of the sea water.")
    salt: Salt = Field(default="inflow", description=_SALT_DESCRIPTION)


class Recharge(Section):
    """Water that enters evenly through the top of the section: the table ``[recharge]``."""

    rate: Annotated[Varying, Varies("m/d", "precip")] = Field(
        description="Its rate, which cannot be negative.",
    )


class Well(Section):
    """A row of wells along the coast, whose salinity is reported: a table ``[[well]]``.

    Examples
    --------
    A well that pumps for 16 days:

    >>> from suimon import coast
    >>> rate = [("0 d", "10 m2/d"), ("16 d", "0 m2/d")]
    >>> coast.Well(name="village", at="50 m", screen=("0 m", "5 m"), rate=rate).screen
    (0.0, 5.0)
    """

    name: str = Field(min_length=1, max_length=100, description="Its name in the results.")
    at: Level = Field(description="Its distance from the land side.")
    screen: tuple[Level, Level] = Field(
        description="The heights above the base at which its screen begins and ends.",
    )
    rate: Flow | None = Field(
        default=None,
        description="What it pumps for each metre of coast; a negative rate injects. It may be a "
        "list in time, but not a record. Without a rate, the well only observes.",
    )


class Wall(Section):
    """A cutoff wall or a subsurface dam: a table ``[[wall]]``."""

    at: Level = Field(description="Its distance from the land side.")
    bottom: Level = Field(default=0.0, description="The height of its foot above the base.")
    top: Level | None = Field(
        default=None,
        description="The height of its crest above the base. By default it reaches the top of the "
        "section.",
    )
    conductivity: Annotated[float, Unit("m/d"), Field(ge=0)] = Field(
        default=0.0,
        description="Its hydraulic conductivity. By default it is tight.",
    )
    thickness: Length = Field(
        default=1.0,
        description="Its thickness, which counts only if it leaks, and must then be given.",
    )


class Run(Section):
    """How the run starts, and how long it lasts: the table ``[run]``."""

    start: Literal["steady", "steady-unpumped", "fresh", "sea"] = Field(
        default="steady",
        description="The ground at the start: in the steady state, in that with the wells at "
        "rest, full of the land's water, or full of sea water.",
    )
    state: Annotated[Path | State, PathOr(State, "state")] | None = Field(
        default=None,
        description="The state.toml of an earlier run, from which this one goes on in place of "
        "start. In Python it may be the State, or the result that has it.",
    )
    duration: Duration | None = Field(
        default=None,
        description="The length of a run in time. Without it, the result is the steady state.",
    )
    report_every: Duration | None = Field(
        default=None,
        description="The time between the rows of the series. By default it is a round one, with "
        "further rows wherever a peak or a turn needs them.",
    )
    salinity_limit: Salinity = Field(
        default=0.5,
        description="The salinity above which a well counts as salted.",
    )


def _with_whole_paths(key: str, value: Any, folder: Path | None) -> Any:
    """A changed value, in which each file is named by its absolute path."""
    if isinstance(value, Mapping):
        return {name: _with_whole_paths(name, part, folder) for name, part in value.items()}
    if isinstance(value, list):
        return [_with_whole_paths(key, part, folder) for part in value]
    is_path = key.endswith(_KEYS_OF_FILES) and isinstance(value, str | os.PathLike)
    if is_path and Path(value).suffix:
        return beside_case(value, folder).absolute()
    return value


def _as_overrides(given: Any, info: ValidationInfo) -> Overrides:
    """A scenario's changes. The files that they name are kept by their absolute paths."""
    is_texts = isinstance(given, list | tuple) and all(isinstance(text, str) for text in given)
    if not is_texts and not isinstance(given, Mapping):
        raise InputError(
            'It must be a list of changes, such as ["sea.level=20.5 m"], or a table of values by '
            "their paths."
        )
    changes = as_tables(as_changes(given))
    for key, value in changes.items():
        if value is None:
            raise InputError(
                "A scenario cannot remove {key} with None, which a case file cannot hold. Give the "
                "whole table without that key.",
                key=key,
            )
    anchored = _with_whole_paths("", changes, info.context)
    if is_texts and anchored == changes:
        return tuple(given)
    stands_for(given, anchored)
    return dict(anchored)


class Scenario(Section):
    """A variant of the case, which is solved and shown beside it: a table ``[[scenario]]``.

    Examples
    --------
    >>> from suimon import coast
    >>> coast.Scenario(name="higher sea", set={"sea.level": "20.5 m"}).changes
    {'sea.level': '20.5 m'}
    """

    name: str = Field(min_length=1, max_length=60, description="Its name in the results.")
    set: Annotated[
        Overrides, PlainValidator(_as_overrides), Kind("list of text, or table of values by path")
    ] = Field(
        default=(),
        description='What it changes, as in ["sea.level=20.5 m"] or { "sea.level" = "20.5 m" }. '
        "The changes come after any overrides of the whole case.",
    )

    @property
    def changes(self) -> dict[str, Any]:
        """The changed values, by their paths."""
        return as_changes(self.set)


class Case(CaseFile):
    """A vertical section through a coastal aquifer, as `run` takes it.

    Examples
    --------
    >>> from suimon import coast, examples
    >>> case = coast.Case.read(examples.path("coast-wall/section.toml"))
    >>> lower = case.with_values({"wall.0.top": "10 m"})
    >>> case.height, lower.wall[0].top
    (20.0, 10.0)
    """

    section: CrossSection = Field(description="The length of the section.")
    layer: tuple[Layer, ...] = Field(
        min_length=1,
        max_length=100,
        description="The layers, from the top down.",
    )
    land: Land = Field(description="The landward side.")
    sea: Sea = Field(description="The seaward side.")
    recharge: Recharge | None = Field(
        default=None,
        description="Water that enters from above. By default there is none.",
    )
    well: tuple[Well, ...] = Field(default=(), max_length=100, description="The wells.")
    wall: tuple[Wall, ...] = Field(default=(), max_length=20, description="The walls.")
    run: Run = Field(
        default=Run(),
        description="The start and the duration. By default the result is the steady state.",
    )
    grid: Grid = Field(
        default=Grid(),
        description="The cells. By default they are graded, and refined until accurate.",
    )
    scenario: tuple[Scenario, ...] = Field(
        default=(),
        max_length=8,
        description="Variants to solve and compare.",
    )

    @property
    def height(self) -> float:
        """The height of the section in m, which is the sum of its layers."""
        return sum(layer.thickness for layer in self.layer)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_wells()
        self._check_walls()
        self._check_waters()
        return self

    def _is_inside(self, x: float, bottom: float, top: float) -> bool:
        """Whether a vertical line rises, and lies within the section."""
        return 0 < x < self.section.length and 0 <= bottom < top <= self.height * (1 + 1e-9)

    def _check_wells(self) -> None:
        for well in self.well:
            if not self._is_inside(well.at, *well.screen):
                raise InputError(
                    "The screen of the well '{name}' must rise and lie inside the section, which "
                    "is {length:g} m long and {height:.6g} m high, with heights from its base.",
                    name=well.name,
                    length=self.section.length,
                    height=self.height,
                )
        names = {well.name for well in self.well}
        if len(names) < len(self.well):
            raise InputError("Two wells have one name. Give each its own.")

    def _check_walls(self) -> None:
        for number, wall in enumerate(self.wall):
            top = self.height if wall.top is None else wall.top
            if not self._is_inside(wall.at, wall.bottom, top):
                raise InputError(
                    "wall.{number} must lie inside the section, which is {length:g} m long and "
                    "{height:.6g} m high, with heights from its base.",
                    number=number,
                    length=self.section.length,
                    height=self.height,
                )
            if wall.conductivity and "thickness" not in wall.model_fields_set:
                raise InputError(
                    "wall.{number} leaks, so it needs a thickness. Add it.", number=number
                )

    def _check_waters(self) -> None:
        if self.sea.level.given.values.min() <= 0:
            raise InputError(
                "sea.level is at or below the base of the section. Levels are heights above that "
                "base."
            )
        if self.land.salinity >= self.sea.salinity or self.land.density > self.sea.density:
            raise InputError(
                "land.salinity must be below sea.salinity, and land.density no more than "
                "sea.density."
            )
        if self.recharge and self.recharge.rate.given.values.min() < 0:
            raise InputError(
                "recharge.rate is negative. Evaporation from the water table is not modelled; use "
                "a well."
            )
