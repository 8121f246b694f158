"""The state at the end of a run, from which another can resume: state.toml."""

import datetime as dt
import os
from typing import Any

import numpy as np
from pydantic import Field

from suimon.coast.case import Case, Grid
from suimon.coast.grid import Axis, breaks
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text

_Values = tuple[float, ...]
_FIELDS = ("salinity_kg_m3", "highest_kg_m3", "head_m", "water_over_pores")


class State(Section):
    """A section on day `time_d`. Each field lists the cells between the edges `x_m` and `z_m`, column by column.

    A cell's salinity and the highest that it has known fix the salt on its soil, and the branch of its isotherm.
    `sorbed_kg_m` is the sum of that salt. `grid` and `fineness` say how the cells were made.
    """

    time_d: float
    origin: dt.datetime | None = None
    sorbed_kg_m: float = 0.0
    fineness: float = Field(default=1.0, gt=0)
    grid: Grid = Grid()
    x_m: _Values
    z_m: _Values
    salinity_kg_m3: _Values
    head_m: _Values
    highest_kg_m3: _Values = ()
    water_over_pores: _Values = ()

    @property
    def edges(self) -> tuple[Floats, Floats]:
        return np.array(self.x_m), np.array(self.z_m)

    def field(self, name: str) -> Floats | None:
        """By column and row, or None if the state has no such field."""
        values = getattr(self, name)
        return np.reshape(values, (len(self.x_m) - 1, -1)) if values else None

    def text(self) -> str:
        """As state.toml."""
        tables: dict[str, Any] = self.model_dump(exclude_none=True)
        return toml_text({key: value for key, value in tables.items() if value != ()})

    def check(self, case: Case) -> None:
        """Refuse a state that is impossible, or that is of another section than the case's."""
        x, z = self.edges
        if (
            min(x.size, z.size) < 3
            or np.diff(x).min() <= 0
            or np.diff(z).min() <= 0
            or self.time_d < 0
        ):
            raise InputError(
                "The state's x_m and z_m must rise, and its time_d must not be negative. Save it again."
            )
        cells = (x.size - 1) * (z.size - 1)
        for name in _FIELDS:
            values = getattr(self, name)
            if (values or State.model_fields[name].is_required()) and len(values) != cells:
                raise InputError(
                    f"The state has {len(values):,} values of {name} for {cells:,} cells. Save it again."
                )
        salinities = self.salinity_kg_m3 + self.highest_kg_m3
        if (
            min(salinities) < 0
            or max(salinities) > 400
            or min(self.head_m + self.water_over_pores) <= 0
        ):
            raise InputError(
                "The state has a salinity outside 0 to 400 kg/m3, a head below the base, or a cell with no water. "
                "Save it again."
            )
        if not np.allclose(
            [x[0], z[0], x[-1], z[-1]], [0, 0, case.section.length, case.height], rtol=1e-6
        ):
            raise InputError(
                f"The state is of a section {x[-1]:g} m long and {z[-1]:g} m high, and the case's is "
                f"{case.section.length:g} by {case.height:g} m. Use a state of this section."
            )

    def axes(self, case: Case) -> tuple[Axis, Axis] | None:
        """Its columns and rows, if they still suit the case's [grid], walls and layers."""
        if case.grid.model_dump() != self.grid.model_dump():
            return None
        found = []
        for edges, needed in zip(self.edges, breaks(case), strict=True):
            if np.abs(edges[:, None] - needed).min(axis=0).max() > 1e-9 * edges[-1]:
                return None
            found.append(Axis(edges, needed, self.fineness))
        return found[0], found[1]


def load_state(path: str | os.PathLike[str]) -> State:
    """The state.toml of an earlier `coast run`."""
    tables = load_toml(path)
    if "salinity_kg_m3" not in tables:
        raise InputError(
            f"{path} is not the state of a coast. Use the state.toml that coast run --out writes."
        )
    return validate(State, tables, str(path))
