"""What a pond holds at the end of a run, from which another run can go on."""

import os
import tomllib
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

import pandas as pd

from suimon import runoff
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text


class _File(Section):
    time: datetime
    dated: bool = True
    volume: Annotated[float, Unit("m3")]
    level: Annotated[float, Unit("m")]
    inflow: Annotated[float, Unit("m3/s")] | None = None
    runoff: dict[str, Any] | None = None


@dataclass(frozen=True)
class State:
    """A pond at the `time` at which its inflow ended. `pond.route(case, state=...)` takes it, or its file.

    `inflow_m3_s` is the last flow of a record whose flows are joined by lines, which the next record's first joins.
    `runoff` is the state of the model that fed the pond, with the water in its stores and its lag.
    The time of a flood that is not `dated` counts from 2000-01-01.
    """

    time: pd.Timestamp
    volume_m3: float
    level_m: float
    inflow_m3_s: float | None = None
    runoff: "runoff.State | None" = None
    dated: bool = True

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "State":
        """Read the state.toml of `pond route`."""
        tables = load_toml(path)
        if "volume" not in tables:
            raise InputError(
                f"{path} is not the state of a pond. Give the state.toml that pond route --out wrote."
            )
        file = validate(_File, tables, str(path))
        return cls(
            time=pd.Timestamp(file.time),
            volume_m3=file.volume,
            level_m=file.level,
            inflow_m3_s=file.inflow,
            runoff=None
            if file.runoff is None
            else runoff.State.from_tables(file.runoff, f"{path}, runoff"),
            dated=file.dated,
        )

    def text(self) -> str:
        """The state as TOML, to the last digit."""
        tables: dict[str, Any] = {
            "time": self.time.to_pydatetime(),
            "dated": self.dated,
            "volume": f"{self.volume_m3!r} m3",
            "level": f"{self.level_m!r} m",
        }
        if self.inflow_m3_s is not None:
            tables["inflow"] = f"{self.inflow_m3_s!r} m3/s"
        if self.runoff is not None:
            tables["runoff"] = tomllib.loads(self.runoff.text())
            del tables["runoff"]["format"]
        return toml_text(tables)
