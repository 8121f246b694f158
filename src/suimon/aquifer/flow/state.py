"""The state at the end of a run, from which another goes on: the heads on their mesh, and the stores of the land."""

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

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text
from suimon.numerics.triangles import Triangles

_MOST_BYTES = 100_000_000  # of one array
_THIN = 0.1  # m of water, below which its depth is carried to another mesh rather than its head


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


def _packed(values: Array, kind: str) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values, kind).tobytes(), 1)).decode()


def _unpacked(text: str, kind: str) -> Array:
    return np.frombuffer(
        zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES), kind
    ).copy()


@dataclass(frozen=True, eq=False)
class State:
    """An aquifer on `day` of its case's clock, which is `date` if the run had dates.

    `mesh` is in the case's coordinates. `depths` are the heads above the base, which are infinite where there is none.
    `land` has the stores of a hybrid model, as tables.
    """

    day: float
    date: pd.Timestamp | None
    mesh: Triangles
    heads: Floats
    depths: Floats
    well_heads: Mapping[str, float]
    land: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "State":
        """Read the state.toml of an `aquifer run`."""
        tables = load_toml(path)
        if tables.get("kind") != "aquifer state":
            raise InputError(
                f"run.start: {path} is no state of an aquifer. Name the state.toml of an aquifer run."
            )
        file = validate(_File, tables, str(path))
        damaged = InputError(
            f"run.start: the nodes of {path} are damaged. Repeat the run that wrote it."
        )
        try:
            points = _unpacked(file.nodes.points_m, "<f8").reshape(-1, 2)
            corners = _unpacked(file.nodes.corners, "<u4").reshape(-1, 3).astype(np.int64)
            heads = _unpacked(file.nodes.heads_m, "<f8")
            depths = _unpacked(file.nodes.depths_m, "<f8")
        except (ValueError, zlib.error):
            raise damaged from None
        if not (corners.size and corners.max() < len(points) == heads.size == depths.size):
            raise damaged
        if not np.isfinite(heads + points.sum(axis=1)).all():
            raise damaged
        return cls(
            day=file.day,
            date=pd.Timestamp(file.date) if file.date else None,
            mesh=Triangles(points, corners),
            heads=heads,
            depths=depths,
            well_heads=file.well_heads_m,
            land=file.land,
        )

    def text(self) -> str:
        """The state as TOML, to the last digit."""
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

    def heads_on(self, mesh: Triangles, origin: Floats, base: Floats) -> Floats:
        """The heads at the nodes of a mesh whose coordinates start at `origin`, above the `base` at each."""
        if np.array_equal(mesh.points + origin, self.mesh.points) and np.array_equal(
            mesh.corners, self.mesh.corners
        ):
            return self.heads.copy()
        saved = Triangles(self.mesh.points - origin, self.mesh.corners)
        # A node on a wall is there twice. Each is read a little way into a triangle of its own side.
        inward = np.empty_like(mesh.points)
        inward[mesh.corners] = mesh.centroids[:, None]
        places = mesh.points + 1e-3 * (inward - mesh.points)
        edge = shapely.multilinestrings(saved.points[saved.edges[saved.outer]])
        outside = places[saved.sampler(places).sum(axis=1) < 0.5]
        far = shapely.distance(edge, shapely.points(outside)) > np.sqrt(2 * saved.areas.max())
        if far.any():
            x, y = outside[far.argmax()] + origin
            raise InputError(
                f"run.start: the saved state does not cover the domain near [{x:.1f}, {y:.1f}]. Start from a run on "
                "the same outline."
            )
        sampler = saved.sampler(places, nearest=True)
        depths = sampler @ np.minimum(self.depths, 1e6)
        return np.asarray(
            np.where((depths < _THIN) & np.isfinite(base), base + depths, sampler @ self.heads)
        )
