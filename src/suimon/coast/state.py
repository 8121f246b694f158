"""The state at the end of a run, from which another can go on: state.toml."""

import datetime as dt
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from pydantic import Field

from suimon.coast.grid import Grid
from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.core.saving import Saveable
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text


class _StateFile(Section):
    """The keys of state.toml."""

    time_d: float
    origin: dt.datetime | None = None
    sorbed_kg_m: float = 0.0
    fineness: float = Field(default=1.0, gt=0)
    grid: Grid = Grid()
    x_m: tuple[float, ...]
    z_m: tuple[float, ...]
    salinity_kg_m3: tuple[float, ...]
    head_m: tuple[float, ...]
    highest_kg_m3: tuple[float, ...] = ()
    water_over_pores: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class State(Saveable):
    """A section at the end of a run. ``run(case, state=...)`` goes on from it.

    Every `Intrusion` has one as its `state`, and saves it as state.toml. Each field of cells lists
    them column by column from the land, and within a column from the base up.

    Parameters
    ----------
    time_d : float
        The day, counted from the start of the first run.
    origin : datetime, optional
        The date of day zero, if the case has a dated record.
    sorbed_kg_m : float, default 0
        The salt on all the soil, for each metre of coast.
    fineness : float, default 1
        How many times finer than usual its cells and steps were.
    grid : Grid, optional
        The table by which its cells were made.
    x_m, z_m : sequence of float
        The edges of the cells, from the land and from the base.
    salinity_kg_m3 : sequence of float
        Each cell's salinity.
    head_m : sequence of float
        Each cell's head, in the land's water.
    highest_kg_m3 : sequence of float, optional
        The highest salinity that each cell has known. With the present one, it fixes the salt on
        the soil and the branch of its isotherm. By default it is the present one.
    water_over_pores : sequence of float, optional
        Each cell's water over its pore volume, which elastic storage moves away from 1.

    Examples
    --------
    >>> from suimon import coast, examples
    >>> case = coast.Case.read(examples.path("coast-pumping/section.toml"))
    >>> quick = case.with_values({"run.duration": "5 d", "grid.refine": 0.4, "scenario": []})
    >>> first = coast.run(quick)
    >>> coast.run(quick, state=first.state).state.time_d
    10.0
    """

    time_d: float
    origin: dt.datetime | None = None
    sorbed_kg_m: float = 0.0
    fineness: float = 1.0
    grid: Grid = field(default=Grid())
    x_m: Sequence[float]
    z_m: Sequence[float]
    salinity_kg_m3: Sequence[float]
    head_m: Sequence[float]
    highest_kg_m3: Sequence[float] = ()
    water_over_pores: Sequence[float] = ()

    def __post_init__(self) -> None:
        """Hold the values as a file would give them: finite numbers, in tuples."""
        keys = {key.name: getattr(self, key.name) for key in fields(self)}
        for name, value in validate(_StateFile, keys, "State"):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"<State of {len(self.salinity_kg_m3):,} cells on day {self.time_d:g}>"

    @classmethod
    @checked
    def load(cls, path: str | os.PathLike[str]) -> "State":
        """Read a saved state.

        Parameters
        ----------
        path : str or Path
            The state.toml that ``suimon coast run --out`` or `report.save` wrote.
        """
        tables = load_toml(path)
        if "salinity_kg_m3" not in tables:
            raise InputError(
                "{path} is not the state of a coast. Use the state.toml that {run} writes.",
                path=path,
                run=Command("coast run"),
            )
        return cls(**dict(validate(_StateFile, tables, str(path))))

    @property
    def edges(self) -> tuple[Floats, Floats]:
        """`x_m` and `z_m` as arrays."""
        return np.array(self.x_m), np.array(self.z_m)

    def to_toml(self) -> str:
        """The text of state.toml, which `load` reads back to the last digit."""
        tables: dict[str, Any] = {}
        for key in fields(self):
            value = getattr(self, key.name)
            if value is not None and value != ():
                tables[key.name] = value
        tables["grid"] = self.grid.model_dump(exclude_none=True)
        return toml_text(tables)


State.__init__ = checked(State.__init__)  # type: ignore[method-assign]
