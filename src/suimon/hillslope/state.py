"""The water in a column or a slope at one instant, and the state.toml that holds it."""

import datetime
import os
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text


@dataclass(frozen=True, eq=False)
class State:
    """What a later run needs to go on from this one.

    `head` and `theta` are by depth and distance, for cells whose edges are `z` and `x`. Lengths are in cm, and a
    column is 1 cm wide. `time_d` is the time on the case's clock, and `date` that in a record. `fineness` is how far
    the run had refined its grid.
    """

    x: Floats
    z: Floats
    head: Floats
    theta: Floats
    fineness: float = 1.0
    time_d: float = 0.0
    date: pd.Timestamp | None = None

    def text(self) -> str:
        """As TOML, which `load_state` reads back to the last digit."""
        dated = {"next_time": self.date.to_pydatetime()} if self.date else {}
        return toml_text(
            {
                "model": "richards",
                "time": f"{self.time_d!r} d",
                **dated,
                "fineness": self.fineness,
                "distance_edges_cm": self.x,
                "depth_edges_cm": self.z,
                "pressure_head_cm": self.head.ravel(),
                "theta": self.theta.ravel(),
            }
        )


class _File(Section):
    model: Literal["richards"]
    time: Annotated[float, Unit("d"), Field(ge=0)]
    next_time: datetime.datetime | None = None
    fineness: float = Field(default=1.0, ge=1, le=64)
    distance_edges_cm: list[float] = Field(min_length=2)
    depth_edges_cm: list[float] = Field(min_length=2)
    pressure_head_cm: list[float]
    theta: list[float]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        edges = (self.distance_edges_cm, self.depth_edges_cm)
        cells = (len(edges[0]) - 1) * (len(edges[1]) - 1)
        if any(each[0] != 0 or np.diff(each).min() <= 0 for each in edges):
            raise InputError("The edges must rise from zero. Give the file as the run wrote it.")
        if not len(self.pressure_head_cm) == len(self.theta) == cells:
            raise InputError(
                f"Each of its {cells:,} cells needs a head and a theta. Give the file as the run wrote it."
            )
        return self


def load_state(path: str | os.PathLike[str]) -> State:
    """Read the state.toml that `column run` or `hillslope run` has written."""
    tables = load_toml(path)
    if tables.get("model") != "richards":
        raise InputError(
            f"{path} is not the state of a column or a slope. Give the state.toml of such a run."
        )
    file = validate(_File, tables, str(path))
    shape = (len(file.depth_edges_cm) - 1, len(file.distance_edges_cm) - 1)
    return State(
        x=np.array(file.distance_edges_cm),
        z=np.array(file.depth_edges_cm),
        head=np.reshape(file.pressure_head_cm, shape),
        theta=np.reshape(file.theta, shape),
        fineness=file.fineness,
        time_d=file.time,
        date=pd.Timestamp(file.next_time).tz_localize(None) if file.next_time else None,
    )
