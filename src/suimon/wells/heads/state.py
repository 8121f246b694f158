"""state.toml: what a well's model holds at the end of a run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from suimon.core.arguments import checked
from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.core.saving import Saveable
from suimon.core.section import Section, validate
from suimon.core.toml import load_toml, toml_text


class _StateFile(Section):
    """The keys of state.toml, which are the attributes of `WellState`."""

    model: Literal["well"]
    next_time: datetime
    stores: dict[str, float]
    dry: dict[str, float] = Field(default_factory=dict)
    wet: dict[str, float] = Field(default_factory=dict)
    parameters: dict[str, float] = Field(default_factory=dict)


@dataclass(frozen=True)
class WellState(Saveable):
    """What a well's model holds at one time, from which `simulate_heads` can go on at any step.

    Every result of `fit_heads` and `simulate_heads` has one as its `state`.

    Parameters
    ----------
    next_time : pandas.Timestamp
        When the next step begins.
    stores : mapping
        The water in `snow_mm`, `soil_mm`, `descending_mm` (the unsaturated zone) and `aquifer_mm`.
        A model with a river or a pump also has the lagged `stage_m` or `pumping_m3_d`.
    dry, wet : mapping
        The same had the run begun dry, or wet. They are empty once its start no longer matters.
    parameters : mapping
        The values under which the stores filled, by their JSON keys.
    """

    next_time: pd.Timestamp
    stores: Mapping[str, float]
    dry: Mapping[str, float]
    wet: Mapping[str, float]
    parameters: Mapping[str, float]

    @classmethod
    @checked
    def load(cls, path: str | os.PathLike[str]) -> "WellState":
        """Read a saved state.

        Parameters
        ----------
        path : str or Path
            The state.toml of `heads fit` or `heads simulate`, or a file that `save` wrote.
        """
        tables = load_toml(path)
        if tables.get("model") != "well":
            raise InputError(
                "{path} is not a well's state. Give the state.toml of {fit} or {simulate}.",
                path=path,
                fit=Command("heads fit"),
                simulate=Command("heads simulate"),
            )
        file = validate(_StateFile, tables, str(path))
        return cls(
            next_time=pd.Timestamp(file.next_time),
            stores=file.stores,
            dry=file.dry,
            wet=file.wet,
            parameters=file.parameters,
        )

    def to_toml(self) -> str:
        """The text of state.toml, with every digit."""
        tables: dict[str, Any] = {"model": "well", "next_time": self.next_time.to_pydatetime()}
        for name in ("stores", "dry", "wet", "parameters"):
            if getattr(self, name):
                tables[name] = getattr(self, name)
        return toml_text(tables)


WellState.__init__ = checked(WellState.__init__)  # type: ignore[method-assign]
