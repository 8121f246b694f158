"""The water in a column or a slope at one instant, and the state.toml that holds it."""

import datetime
import os
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.saving import Saveable
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text


@dataclass(frozen=True, eq=False, repr=False)
class State(Saveable):
    """The water in a column or a slope at one instant, from which a later run can go on.

    Each finished run has one, as `Flow.state`, and `load_state` reads one from a file. Give it to
    a run as ``state=`` to go on in time, or as `Start.state` to begin other weather with its water.

    Parameters
    ----------
    x, z : ndarray
        The edges of the cells along the slope and in depth, in cm from zero. A column is 1 cm wide.
    head : ndarray
        The pressure head of each cell in cm, by depth and distance.
    theta : ndarray
        The water content of each cell, likewise.
    fineness : float, default 1
        The factor by which the run had refined its grid.
    time_d : float, default 0
        The time on the case's clock, in days.
    date : Timestamp, optional
        The date and time, if the run followed a record.

    Examples
    --------
    >>> import suimon
    >>> column = suimon.examples.path("infiltration/column.toml")
    >>> state = suimon.hillslope.run_column(column, {"run.duration": "1 d"}).state
    >>> state.time_d
    1.0
    """

    x: Floats
    z: Floats
    head: Floats
    theta: Floats
    fineness: float = 1.0
    time_d: float = 0.0
    date: pd.Timestamp | None = None

    def __post_init__(self) -> None:
        shape = (np.size(self.z) - 1, np.size(self.x) - 1)
        if np.shape(self.head) != shape or np.shape(self.theta) != shape:
            raise InputError(
                "With these edges, head and theta need the shape {shape}: a row for each depth.",
                shape=shape,
            )

    def __repr__(self) -> str:
        rows, columns = self.head.shape
        time = self.date or f"{self.time_d:g} d"
        return f"<State of {rows} x {columns} cells at {time}, mean theta {self.theta.mean():.6g}>"

    def to_toml(self) -> str:
        """The text of a state.toml, which `load_state` reads back to the last digit."""
        tables: dict[str, Any] = {"model": "richards", "time": f"{float(self.time_d)!r} d"}
        if self.date:
            tables["next_time"] = self.date.to_pydatetime()
        tables["fineness"] = self.fineness
        tables["distance_edges_cm"] = self.x
        tables["depth_edges_cm"] = self.z
        tables["pressure_head_cm"] = self.head.ravel()
        tables["theta"] = self.theta.ravel()
        return toml_text(tables)

    text = to_toml


State.__init__ = checked(State.__init__)  # type: ignore[method-assign]


class _StateFile(Section):
    model: Literal["richards"]
    time: Annotated[float, Unit("d"), Field(ge=0)]
    next_time: datetime.datetime | None = None
    fineness: float = Field(default=1.0, ge=1, le=64)
    distance_edges_cm: list[float] = Field(min_length=2)
    depth_edges_cm: list[float] = Field(min_length=2)
    pressure_head_cm: list[float]
    theta: list[float]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.depth_edges_cm) - 1, len(self.distance_edges_cm) - 1

    @model_validator(mode="after")
    def _whole(self) -> Self:
        for edges in (self.distance_edges_cm, self.depth_edges_cm):
            if edges[0] != 0 or np.diff(edges).min() <= 0:
                raise InputError(
                    "The edges must rise from zero. Give the file as the run wrote it."
                )
        rows, columns = self.shape
        if not len(self.pressure_head_cm) == len(self.theta) == rows * columns:
            raise InputError(
                "Each of its {count:,} cells needs a head and a theta. Give the file as the run "
                "wrote it.",
                count=rows * columns,
            )
        return self


@checked
def load_state(path: str | os.PathLike[str]) -> State:
    """Read the state that a run of a column or a slope has saved.

    Parameters
    ----------
    path : str or Path
        A state.toml, as the commands and `suimon.report.save` write it.

    Returns
    -------
    State
        The water at the end of that run.

    Examples
    --------
    >>> import suimon
    >>> flow = suimon.hillslope.run_column(suimon.examples.path("infiltration/column.toml"))
    >>> saved = suimon.report.save(flow, "first")
    >>> suimon.hillslope.load_state("first/state.toml").time_d
    3.0
    """
    tables = load_toml(path)
    if tables.get("model") != "richards":
        raise InputError(
            "{path} is not the state of a column or a slope. Give the state.toml of such a run.",
            path=path,
        )
    file = validate(_StateFile, tables, str(path))
    date = None
    if file.next_time:
        date = pd.Timestamp(file.next_time).tz_localize(None)
    return State(
        x=np.array(file.distance_edges_cm),
        z=np.array(file.depth_edges_cm),
        head=np.reshape(file.pressure_head_cm, file.shape),
        theta=np.reshape(file.theta, file.shape),
        fineness=file.fineness,
        time_d=file.time,
        date=date,
    )
