"""The figures by which runs are compared. Heads count at every step, however seldom reported."""

import numpy as np
import pandas as pd

from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation


def sea_level(aquifer: Aquifer) -> float:
    """The sea's mean level during the run, or zero if the case has no sea."""
    for boundary in aquifer.case.boundary:
        level = boundary.sea_level
        if not level and boundary.salinity:
            level = boundary.head
        if not level:
            continue
        if level.along is not None:
            return float(level.along.mean())
        schedule = aquifer.schedule(level, level=True)
        return float(schedule.total(aquifer.duration)) / aquifer.duration
    return 0.0


def lowest_watched(run: Simulation, heads: pd.DataFrame) -> "pd.Series[float]":
    """In each row of a run's heads, the lowest of its observations, or else of its wells."""
    observation_count = len(run.aquifer.case.observation)
    if observation_count:
        heads = heads.iloc[:, :observation_count]
    return heads.min(axis=1)


def figures(run: Simulation) -> dict[str, float]:
    """What scenarios are compared by, under its JSON keys."""
    lowest = lowest_watched(run, run.stepwise)
    return {
        "lowest_head_m": lowest.min(),
        "days_below_sea_level": _days_below(lowest, sea_level(run.aquifer)),
        "not_delivered_m3": sum(well["not_delivered_m3"] or 0 for well in run.wells.values()),
        "spill_m3": _spill(run),
        "sea_water_in_m3": _sea_water_in(run),
    }


def _days_below(heads: "pd.Series[float]", level: float) -> float:
    """The time for which the heads are below a level, with straight lines between the steps."""
    depths = level - heads.to_numpy()
    deeper_end = np.maximum(depths[:-1], depths[1:])
    below = np.clip(deeper_end - 1e-9, 0, None)
    change = np.abs(np.diff(depths)) + 1e-300
    share_below = np.minimum(below / change, 1)
    return float(np.diff(heads.index) @ share_below)


def _spill(run: Simulation) -> float:
    """A dam on the edge spills out of the aquifer, and one inside spills within it."""
    dams = [boundary.name for boundary in run.aquifer.case.boundary if boundary.kind == "dam"]
    return sum(run.balance.outflows.get(dam, 0) + run.spills.get(dam, 0) for dam in dams)


def _sea_water_in(run: Simulation) -> float:
    accounts = []
    for boundary in run.aquifer.case.boundary:
        if boundary.sea_level:
            accounts.append(f"{boundary.name}_leakage")
        elif boundary.salinity:
            accounts.append(boundary.name)
    return sum(run.balance.inflows.get(account, 0) for account in accounts)
