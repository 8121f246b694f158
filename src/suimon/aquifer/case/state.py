"""The state at the end of a run, from which another run goes on."""

import base64
import datetime as dt
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from suimon.core.arguments import checked
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.saving import Saveable
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text
from suimon.numerics.triangles import Triangles

_MOST_BYTES = 100_000_000
"""The size to which one array of a file may unpack."""
_THIN_M = 0.1
"""Where there is less water than this, its depth is carried to another mesh, and not its head."""
_DEEP_M = 1e6
"""Stands for the infinite depth of a confined aquifer, which cannot be interpolated."""


class _Nodes(Section):
    points_m: str
    corners: str
    heads_m: str
    depths_m: str


class _File(Section):
    kind: Literal["aquifer state"]
    day: Annotated[float, Unit("d"), Field(ge=0, le=1e8)]
    date: dt.datetime | None = None
    well_heads_m: dict[str, float] = Field(default_factory=dict)
    land: dict[str, Any] = Field(default_factory=dict)
    nodes: _Nodes


def _packed(values: Array, dtype: str) -> str:
    content = np.ascontiguousarray(values, dtype).tobytes()
    return base64.b64encode(zlib.compress(content, 1)).decode()


def _unpacked(text: str, dtype: str) -> Array:
    content = zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)
    return np.frombuffer(content, dtype).copy()


@dataclass(frozen=True, eq=False, repr=False)
class State(Saveable):
    """An aquifer at the end of a run in time. Give it to a later run as ``Run(start=state)``.

    It is the `state` of a `Simulation`, or is read from a state.toml with `load`. The later case
    may gain wells or have another mesh, and the heads are then interpolated.

    Attributes
    ----------
    day : float
        The day on the clock that the case's lists count on.
    date : pandas.Timestamp or None
        The date, if the run had dates.
    mesh : Triangles
        The mesh, in the case's coordinates: its `points` in m, and each triangle's `corners`.
    heads : numpy.ndarray
        The head at each node, in m.
    depths : numpy.ndarray
        The head above the aquifer's base at each node, in m. It is infinite where there is no base.
    well_heads : mapping
        The head inside each well, in m, by name.
    land : mapping
        The stores of a hybrid model's catchment and retention tank, as tables.
    """

    day: float
    date: pd.Timestamp | None
    mesh: Triangles
    heads: Floats
    depths: Floats
    well_heads: Mapping[str, float]
    land: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    @checked
    def load(cls, path: str | os.PathLike[str]) -> "State":
        """Read a saved state.

        Parameters
        ----------
        path : str or Path
            The state.toml that an aquifer run wrote.
        """
        tables = load_toml(path)
        if tables.get("kind") != "aquifer state":
            raise InputError(
                "run.start: {path} is no state of an aquifer. Name the state.toml of an aquifer "
                "run.",
                path=path,
            )
        file = validate(_File, tables, str(path))
        try:
            mesh, heads, depths = _unpacked_nodes(file.nodes)
        except (ValueError, zlib.error):
            raise InputError(
                "run.start: the nodes of {path} are damaged. Repeat the run that wrote it.",
                path=path,
            ) from None
        return cls(
            day=file.day,
            date=pd.Timestamp(file.date) if file.date else None,
            mesh=mesh,
            heads=heads,
            depths=depths,
            well_heads=file.well_heads_m,
            land=file.land,
        )

    def to_toml(self) -> str:
        """The text of a state.toml, which holds every number to its last digit."""
        tables: dict[str, Any] = {"kind": "aquifer state", "day": f"{self.day!r} d"}
        if self.date is not None:
            tables["date"] = self.date.to_pydatetime()
        tables["well_heads_m"] = self.well_heads
        if self.land:
            tables["land"] = self.land
        return (
            f"{toml_text(tables)}\n"
            "[nodes]  # little-endian arrays, compressed with zlib, in base64\n"
            f"points_m = '{_packed(self.mesh.points, '<f8')}'\n"
            f"corners = '{_packed(self.mesh.corners, '<u4')}'\n"
            f"heads_m = '{_packed(self.heads, '<f8')}'\n"
            f"depths_m = '{_packed(self.depths, '<f8')}'\n"
        )

    def __repr__(self) -> str:
        return f"<State of an aquifer on day {self.day:g}, with {self.heads.size:,} nodes>"


def _unpacked_nodes(nodes: _Nodes) -> tuple[Triangles, Floats, Floats]:
    """The mesh, the heads and the depths. Arrays that do not fit together raise ValueError."""
    points = _unpacked(nodes.points_m, "<f8").reshape(-1, 2)
    corners = _unpacked(nodes.corners, "<u4").reshape(-1, 3).astype(np.int64)
    heads = _unpacked(nodes.heads_m, "<f8")
    depths = _unpacked(nodes.depths_m, "<f8")
    if not (corners.size and corners.max() < len(points) == heads.size == depths.size):
        raise ValueError("the arrays differ in size")
    if not np.isfinite(heads + points.sum(axis=1)).all():
        raise ValueError("a head or a coordinate is not finite")
    return Triangles(points, corners), heads, depths


def heads_on(state: State, mesh: Triangles, origin: Floats, base: Floats) -> Floats:
    """A state's heads at the nodes of a mesh whose coordinates start at `origin`.

    `base` is the aquifer's base at each of those nodes.
    """
    same_points = np.array_equal(mesh.points + origin, state.mesh.points)
    if same_points and np.array_equal(mesh.corners, state.mesh.corners):
        return state.heads.copy()
    saved = Triangles(state.mesh.points - origin, state.mesh.corners)
    # A node on a wall is there twice. Each is read a little way into a triangle of its own side.
    inward = np.empty_like(mesh.points)
    inward[mesh.corners] = mesh.centroids[:, None]
    places = mesh.points + 1e-3 * (inward - mesh.points)
    _check_covered(saved, places, origin)
    sampler = saved.sampler(places, nearest=True)
    depths = sampler @ np.minimum(state.depths, _DEEP_M)
    is_thin = (depths < _THIN_M) & np.isfinite(base)
    return np.asarray(np.where(is_thin, base + depths, sampler @ state.heads))


def _check_covered(saved: Triangles, places: Floats, origin: Floats) -> None:
    """Refuse places that lie more than an element outside the saved mesh."""
    edge = shapely.multilinestrings(saved.points[saved.edges[saved.outer]])
    outside = places[saved.sampler(places).sum(axis=1) < 0.5]
    element_size = np.sqrt(2 * saved.areas.max())
    is_far = shapely.distance(edge, shapely.points(outside)) > element_size
    if is_far.any():
        x, y = outside[is_far.argmax()] + origin
        raise InputError(
            "run.start: the saved state does not cover the domain near [{x:.1f}, {y:.1f}]. Start "
            "from a run on the same outline.",
            x=x,
            y=y,
        )
