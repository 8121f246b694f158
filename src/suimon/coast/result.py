"""The numbers that a coastal run gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from suimon.coast import views
from suimon.coast.case import Case
from suimon.coast.gauges import SHARES, WellFigures, toe_column, well_figures
from suimon.coast.state import State
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.numerics.accuracy import Accuracy


@dataclass(frozen=True, repr=False, eq=False)
class Intrusion(Result):
    """Sea water in a coastal section, as `run` gives it.

    The main figures are `toe_m` and `wells`. `plot` draws "Isochlors and flow", and the same map of
    each scenario by its name. For a run in time it also draws "The toe" and "Salinity of the
    wells".

    Attributes
    ----------
    name : str
        The name of the case, or of the scenario.
    case : Case
        The case that was solved.
    series : DataFrame
        By ``time_d``: the toes ``toe_25_m``, ``toe_50_m`` and ``toe_75_m`` from the sea, and each
        well's salinity as ``NAME_kg_m3``. A steady state has one row.
    frames_d : array
        The days on which the fields were kept. There are up to 13.
    x_m, z_m : array
        The centres of the cells, from the land and from the base.
    salinity : array
        The salinity in kg/m³, by frame, `x_m` and `z_m`.
    head_m : array
        The head of the land's water, in the same order.
    velocities : array
        The Darcy velocity in m/d, by frame, direction (seaward, upward), `x_m` and `z_m`.
    balance, salt_balance : Balance
        Water in m² and salt in kg/m, for each metre of coast. In a steady state they are per day.
    scenarios : dict
        The `Intrusion` of each of the case's scenarios, by its name.
    notes : tuple of str
        What was assumed, left out or found doubtful.
    history : DataFrame
        As `series`, but after every step.
    accuracy : Accuracy
        The estimated relative ``errors`` of the toes and the wells' figures.
    state : State
        The section at the end, from which another run can go on.
    start_matters_d : float or None
        How long a "fresh" or "sea" start leaves its mark. It is at most the run's duration.
    """

    name: str
    case: Case
    series: pd.DataFrame
    frames_d: Floats
    x_m: Floats
    z_m: Floats
    salinity: Floats
    head_m: Floats
    velocities: Floats
    balance: Balance
    salt_balance: Balance
    scenarios: Mapping[str, "Intrusion"]
    notes: tuple[str, ...]
    history: pd.DataFrame | None = None
    accuracy: Accuracy = field(default_factory=lambda: Accuracy({}))
    state: State | None = None
    start_matters_d: float | None = None

    _views = views

    @property
    def toe_m(self) -> dict[int, float]:
        """How far from the sea the isochlors of 25, 50 and 75 % meet the base, at the end.

        A toe is NaN if that isochlor does not reach the base.
        """
        end = self.series.iloc[-1]
        return {share: float(end[toe_column(share)]) for share in SHARES}

    @property
    def wells(self) -> dict[str, WellFigures]:
        """Each well's figures, by its name.

        They are its salinities ``end_kg_m3`` and ``highest_kg_m3``, the day ``over_limit_d`` on
        which it first passes ``run.salinity_limit``, and the day ``recovered_d`` on which it last
        falls below it. A day that never comes is None.
        """
        return well_figures(self.case, self.series if self.history is None else self.history)

    def values(self) -> dict[str, Any]:
        """The figures of result.json."""
        scenarios = [{"name": name, **result.values()} for name, result in self.scenarios.items()]
        return {
            "toe_m": self.toe_m,
            "wells": {name: well._asdict() for name, well in self.wells.items()},
            "salinity_range_kg_m3": [self.salinity.min(), self.salinity.max()],
            "cells": self.salinity[0].size,
            "accuracy": self.accuracy.to_dict(),
            "start_matters_d": self.start_matters_d,
            "balance": self.balance.to_dict(),
            "salt_balance": self.salt_balance.to_dict(),
            "scenarios": scenarios,
        }

    def files(self) -> Files:
        """series.csv, fields.csv and state.toml; and with scenarios, theirs in scenarios.csv."""
        files: Files = {"series.csv": self.series, "fields.csv": self._fields()}
        if self.scenarios:
            series = {name: result.series for name, result in self.scenarios.items()}
            files["scenarios.csv"] = pd.concat(series, names=["scenario"])
        if self.state:
            files["state.toml"] = self.state.to_toml()
        return files

    def _fields(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(
            [self.frames_d.tolist(), self.x_m.tolist(), self.z_m.tolist()],
            names=["time_d", "x_m", "z_m"],
        )
        columns = {
            "salinity_kg_m3": self.salinity.ravel(),
            "head_m": self.head_m.ravel(),
            "qx_m_d": self.velocities[:, 0].ravel(),
            "qz_m_d": self.velocities[:, 1].ravel(),
        }
        return pd.DataFrame(columns, index=index)
