"""What a pond holds at the end of a run, from which another run can go on."""

import os
import tomllib
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import pandas as pd

from suimon import runoff
from suimon.core.arguments import checked
from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.core.saving import Saveable
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text


class _StateFile(Section):
    """The keys of state.toml."""

    time: datetime
    dated: bool = True
    volume: Annotated[float, Unit("m3")]
    level: Annotated[float, Unit("m")]
    inflow: Annotated[float, Unit("m3/s")] | None = None
    runoff: dict[str, Any] | None = None


@dataclass(frozen=True)
class State(Saveable):
    """A pond at the end of its inflow. ``route(case, state=...)`` goes on from it.

    Every `Routing` has one as its `state`, and saves it as state.toml.

    Parameters
    ----------
    time : pandas.Timestamp
        The time at which the inflow ended.
    volume_m3 : float
        The water in the pond.
    level_m : float
        Its level above the floor. A resumed run keeps the volume, and says if the level differs.
    inflow_m3_s : float, optional
        The last flow of a record whose flows are joined by lines. The next record joins on to it.
    runoff : runoff.State, optional
        The state of the model that fed the pond, with the water in its stores and its lag.
    dated : bool, default True
        False after a flood that had no dates, whose time counts from 2000-01-01.

    Examples
    --------
    >>> from suimon import pond
    >>> flood = [("0 min", "0 m3/s"), ("40 min", "2 m3/s"), ("120 min", "0 m3/s")]
    >>> case = pond.Case(
    ...     inflow=pond.Inflow(points=flood),
    ...     pond=pond.Pond(area="2000 m2"),
    ...     outlet=[pond.Outlet(kind="orifice", diameter="0.5 m")],
    ... )
    >>> first = pond.route(case)
    >>> second = pond.route(case, state=first.state)  # the same flood again, at once
    >>> round(first.max_level_m, 1), round(second.max_level_m, 1)
    (2.0, 2.9)
    """

    time: pd.Timestamp
    volume_m3: float
    level_m: float
    inflow_m3_s: float | None = None
    runoff: "runoff.State | None" = None
    dated: bool = True

    @classmethod
    @checked
    def load(cls, path: str | os.PathLike[str]) -> "State":
        """Read a saved state.

        Parameters
        ----------
        path : str or Path
            The state.toml that ``suimon pond route --out`` or `report.save` wrote.
        """
        tables = load_toml(path)
        if "volume" not in tables:
            raise InputError(
                "{path} is not the state of a pond. Give the state.toml that {route} wrote.",
                path=path,
                route=Command("pond route"),
            )
        saved = validate(_StateFile, tables, str(path))
        runoff_state = None
        if saved.runoff is not None:
            runoff_state = runoff.State.from_tables(saved.runoff, f"{path}, runoff")
        return cls(
            time=pd.Timestamp(saved.time),
            volume_m3=saved.volume,
            level_m=saved.level,
            inflow_m3_s=saved.inflow,
            runoff=runoff_state,
            dated=saved.dated,
        )

    def to_toml(self) -> str:
        """The text of state.toml, which `load` reads back to the last digit."""
        tables: dict[str, Any] = {
            "time": self.time.to_pydatetime(),
            "dated": self.dated,
            "volume": f"{self.volume_m3} m3",
            "level": f"{self.level_m} m",
        }
        if self.inflow_m3_s is not None:
            tables["inflow"] = f"{self.inflow_m3_s} m3/s"
        if self.runoff is not None:
            tables["runoff"] = tomllib.loads(self.runoff.to_toml())
            del tables["runoff"]["format"]
        return toml_text(tables)


State.__init__ = checked(State.__init__)  # type: ignore[method-assign]
