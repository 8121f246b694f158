"""The water that a model holds between two steps, from which a run can go on."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from suimon.core.arrays import Array
from suimon.core.errors import InputError
from suimon.core.section import Section, Unit, validate
from suimon.core.toml import load_toml, toml_text

Stores = Mapping[str, tuple[float, ...]]
Side = Literal["dry", "likeliest", "wet"]


def stores_of(arrays: Mapping[str, Array]) -> Stores:
    """A single run's stores as a state holds them."""
    return {name: tuple(np.maximum(water, 0).tolist()) for name, water in arrays.items()}


class _File(Section):
    model: str
    next_time: datetime
    step: Annotated[float, Unit("d")]
    stores_mm: dict[str, tuple[NonNegativeFloat, ...]]
    parameters: dict[str, float] = Field(default_factory=dict)
    dry_mm: dict[str, tuple[NonNegativeFloat, ...]] = Field(default_factory=dict)
    wet_mm: dict[str, tuple[NonNegativeFloat, ...]] = Field(default_factory=dict)


@dataclass(frozen=True)
class State:
    """The stores, in mm, just before the step stamped `next_time`."""

    model: str
    next_time: pd.Timestamp
    step_d: float
    stores: Stores
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Those under which the stores filled."""
    dry: Stores = field(default_factory=dict)
    wet: Stores = field(default_factory=dict)
    """What runs from a dry and a wet start hold, for as long as the first run's start matters."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "State":
        return cls.from_tables(load_toml(path), str(path))

    @classmethod
    def from_tables(cls, tables: Mapping[str, object], source: str) -> "State":
        """The state in the tables of `text`, which may be part of another file. Errors name the `source`."""
        if tables.get("model") == "well" and "stores" in tables:
            raise InputError(
                f"{source} is a well's state. Give the state.toml of runoff fit or runoff simulate."
            )
        file = validate(_File, tables, source)
        return cls(
            model=file.model,
            next_time=pd.Timestamp(file.next_time),
            step_d=file.step,
            stores=file.stores_mm,
            parameters=file.parameters,
            dry=file.dry_mm,
            wet=file.wet_mm,
        )

    def text(self) -> str:
        """The state as TOML, to the last digit."""
        when, step = self.next_time.to_pydatetime(), f"{self.step_d!r} d"
        return toml_text(
            {
                "model": self.model,
                "next_time": when,
                "step": step,
                "stores_mm": self.stores,
                "parameters": self.parameters,
            }
            | ({"dry_mm": self.dry, "wet_mm": self.wet} if self.dry else {})
        )

    def to_toml(self) -> str:
        """The text of the state's file, which `load` reads back to the last digit."""
        return self.text()

    def position(self, index: pd.DatetimeIndex, step_d: float) -> int:
        """The row of a record at which a run from this state goes on."""
        if abs(step_d / self.step_d - 1) > 1e-9:
            raise InputError(
                f"The state was saved at a step of {self.step_d * 24:g} h and the record has one of {step_d * 24:g} h. "
                "Resume with a record of the same step."
            )
        if (index.tz is None) != (self.next_time.tz is None) or self.next_time not in index:
            raise InputError(
                f"The state goes on at {self.next_time}, but the record runs from {index[0]} to {index[-1]}. "
                "Give a record that holds that step."
            )
        return int(index.searchsorted(self.next_time))

    def restore(self, model: str, stores: Mapping[str, Array], side: Side = "likeliest") -> None:
        """Put the saved water into a run's stores."""
        saved = {"dry": self.dry, "likeliest": self.stores, "wet": self.wet}[side]
        sizes = [{name: len(water) for name, water in each.items()} for each in (saved, stores)]
        if model != self.model:
            raise InputError(
                f"The state is of the model '{self.model}', and this run is of '{model}'. Resume with the model file "
                "that made the state."
            )
        if differing := [
            name for name in sizes[0] | sizes[1] if sizes[0].get(name) != sizes[1].get(name)
        ]:
            raise InputError(
                f"The state and this run of '{model}' differ in the stores {', '.join(differing)}. Resume with the "
                "model file, and the kinds of weather, that made the state."
            )
        for name, water in stores.items():
            water[:] = saved[name]
