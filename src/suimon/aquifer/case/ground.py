"""The tables that describe the ground: its extent, and its properties zone by zone."""

from pathlib import Path
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from suimon.aquifer.case.places import Outline, Point
from suimon.aquifer.case.quantities import Length, Level, Name, Speed
from suimon.core.section import CasePath, PathOr, Section, Unit, one_of


class Domain(Section):
    """The extent of the aquifer in plan view, and how finely it is meshed: ``[domain]``.

    Coordinates are metres, of any size. An outline or a line is a list of corners, the path of a
    GeoJSON file with one shape, or a shapely geometry. No water crosses the edge, except where a
    `Boundary` lies on it.

    Examples
    --------
    >>> import shapely
    >>> from suimon import aquifer
    >>> field = aquifer.Domain(outline=[[0, 0], [900, 0], [900, 600], [0, 600]])
    >>> field == aquifer.Domain(outline=shapely.Polygon([(0, 0), (900, 0), (900, 600), (0, 600)]))
    True
    """

    outline: Outline = Field(
        default=None, description="The edge of the aquifer. Give either this or mesh."
    )
    holes: tuple[Outline, ...] = Field(
        default=(),
        description="Outlines of what is not aquifer, such as outcrops of rock. Each lies wholly "
        "inside the outline.",
    )
    mesh: CasePath | None = Field(
        default=None,
        description="A mesh of linear triangles, in any file that meshio reads, in place of an "
        "outline. It needs the extra 'fields', and is never refined.",
    )
    element_size: Length | None = Field(
        default=None,
        description="The side of the largest triangles. They are still made smaller near wells "
        "and lines, but the run does not refine the mesh further. By default the size follows "
        "from the area, and the run refines it as needed.",
    )
    refine: float = Field(
        default=1.0,
        ge=0.1,
        le=100,
        description="A factor that divides the size of every triangle. Below 1 the mesh is "
        "coarser than usual, and the run does not refine it.",
    )
    metres: bool = Field(
        default=False,
        description="Vouches that the coordinates are metres, where they look like degrees or a "
        "GeoJSON file names a reference system that is not known to be in metres. Mercator's "
        "projection is refused all the same.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "outline", "mesh")
        return self

    @property
    def mesh_is_set(self) -> bool:
        """Whether the case chooses its own mesh, which no run then refines."""
        return bool(self.mesh or self.element_size or self.refine < 1)


class Zone(Section):
    """A part of the aquifer with its own properties: ``[[zone]]``.

    A confined zone has a `transmissivity`, and an unconfined one a `conductivity` and a `bottom`.
    A run in time also needs the `storativity` of the first, or the `specific_yield` of the second.
    A zone lies within its `outline`, or around its `centre`. One with neither fills the rest.

    Examples
    --------
    >>> from suimon import aquifer
    >>> gravel = aquifer.Zone(conductivity="1e-3 m/s", bottom="-20 m", specific_yield=0.2)
    >>> round(gravel.conductivity, 1)  # held in m/d
    86.4
    """

    name: Name | None = Field(default=None, description="A name for the zone.")
    outline: Outline = Field(
        default=None, description="Where the zone lies. A later zone covers an earlier one."
    )
    centre: Point | None = Field(
        default=None,
        description="In place of an outline: each place belongs to the zone with the nearest "
        "centre. A fit can move centres.",
    )
    transmissivity: Annotated[float, Unit("m2/d"), Field(gt=0)] | None = Field(
        default=None, description="The transmissivity T, which makes the zone confined."
    )
    conductivity: Speed | None = Field(
        default=None,
        description="The hydraulic conductivity K, which makes the zone unconfined, with a "
        "transmissivity of K (head − bottom).",
    )
    storativity: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="The elastic storage coefficient S. A run in time needs it in a confined "
        "zone, and in an unconfined one that has a top.",
    )
    specific_yield: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="The share of the ground's volume that drains as the water table falls. A run "
        "in time needs it in an unconfined zone.",
    )
    bottom: Level | None = Field(
        default=None,
        description="The height of the aquifer's base above the case's datum. An unconfined zone "
        "needs it.",
    )
    top: Level | None = Field(
        default=None,
        description="The height above which an unconfined zone is full, and so confined. By "
        "default the water table may rise without limit.",
    )
    points: Annotated[Path | pd.DataFrame, PathOr(pd.DataFrame)] | None = Field(
        default=None,
        description="A table of scattered points, such as bore logs, for properties that vary "
        "within the zone. It has the columns x, y and any of the six properties above, each with "
        "its unit, as in 'bottom (m)'.",
    )
    interpolation: Literal["linear", "nearest"] = Field(
        default="linear",
        description="How values between the points are found. Levels are interpolated as they "
        "are, and the other properties as logarithms. Beyond the points, the nearest holds.",
    )
    columns: dict[str, str | int] | None = Field(
        default=None,
        description='The headers in the table of points, as in { bottom = "Basis" }, where they '
        "are not recognised.",
    )
    units: dict[str, str] | None = Field(
        default=None,
        description='The units in the table of points, as in { conductivity = "cm/s" }, where its '
        "headers lack them.",
    )
    missing: tuple[str | float, ...] | None = Field(
        default=None,
        description="Further marks for no data in the table of points. Empty cells and the usual "
        "marks, such as -9999, are always left out.",
    )
    decimal: Literal["comma", "point"] | None = Field(
        default=None,
        description="The decimal mark in the table of points. By default it is detected.",
    )
    sheet: str | None = Field(
        default=None, description="The sheet that has the points, if the file is a workbook."
    )
    skip: Annotated[int, Field(ge=0)] | None = Field(
        default=None,
        description="The number of lines to leave out above the table of points. It is needed only "
        "where the table is not found.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "outline", "centre", optional=True)
        one_of(self, "transmissivity", "conductivity", optional=self.points is not None)
        return self
