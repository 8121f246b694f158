"""The numbers of a well's fit or run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.fitting.parameters import Parameter, table_records
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.weather import Forcing
from suimon.wells.heads import views
from suimon.wells.heads.start import StartSource
from suimon.wells.heads.state import WellState
from suimon.wells.heads.well_file import WellModel


@dataclass(frozen=True, eq=False)
class Influence:
    """How a run began, and how much that matters."""

    source: StartSource
    storage_mm: float
    """The water in the stores at the start."""
    effect_m: Floats
    """By how much a dry or a wet start would move the head, step by step."""
    matters_d: float
    """The days until that effect stays below half of the band's own margin."""
    outlasts_run: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "storage_mm": self.storage_mm,
            "largest_effect_m": self.effect_m.max(),
            "matters_d": self.matters_d,
            "outlasts_run": self.outlasts_run,
        }


@dataclass(frozen=True, repr=False, eq=False)
class Heads(Result):
    """A well's simulated heads. `fit_heads` and `simulate_heads` return it.

    Its chart, for `plot`, is "Heads".

    Attributes
    ----------
    forcing : weather.Forcing
        The weather, as the model took it.
    fitted : tuple of Parameter
        The model's parameters.
    parameters : DataFrame
        Each parameter's `value`, `unit` and `meaning`. A fit adds its bounds, its `standard_error`
        and its 95 % interval.
    series : DataFrame
        By step: the simulated `head_m`, its 90 % band from `head_low_m` to `head_high_m`, the mean
        of the readings `observed_m`, and `recharge_mm`, which is negative while roots draw on the
        aquifer.
    scores : mapping
        For a fit's "calibration" and "validation", or a run's whole "record": the `nse`, `rmse_m`,
        `band_coverage` as a share, the number of `observations`, and their `first` and `last`
        time. A period without heads has no entry.
    balance : Balance
        The water balance, in mm.
    notes : tuple of str
        What was assumed, and what to check.
    model : WellModel
        The well, for `simulate_heads`.
    start : Influence
        Where the stores' first levels came from, as `start.source`, and for how many days that
        matters, as `start.matters_d`.
    state : WellState
        The stores at the end, from which a later run can go on.
    """

    forcing: Forcing
    fitted: tuple[Parameter, ...]
    parameters: pd.DataFrame
    series: pd.DataFrame
    scores: Mapping[str, Mapping[str, Any]]
    balance: Balance
    notes: tuple[str, ...]
    model: WellModel
    start: Influence
    state: WellState

    _views = views

    def values(self) -> dict[str, Any]:
        """The keys of result.json."""
        return {
            "scores": {"calibration": None, "validation": None, **self.scores},
            "parameters": {parameter.key: parameter.value for parameter in self.fitted},
            "parameter_table": table_records(self.parameters),
            "band_level": BAND_LEVEL,
            "start": self.start.to_dict(),
            "balance": self.balance.to_dict(),
        }

    def files(self) -> Files:
        """series.csv, well.toml and state.toml."""
        return {
            "series.csv": self.series,
            "well.toml": self.model.to_toml(),
            "state.toml": self.state.to_toml(),
        }
