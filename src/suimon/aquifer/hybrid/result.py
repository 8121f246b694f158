"""The result of `aquifer run` for a case with scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.hybrid import views
from suimon.core.result import Files, Result


@dataclass(frozen=True, repr=False, eq=False)
class Scenarios(Result):
    """The variants of a case side by side, from `run` of a case with a `Scenario` or a `Yield`.

    `plot` draws "Lowest watched head". For the charts of one scenario, use
    ``scenarios.runs[name].plot()``.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each scenario. The columns are lowest_head_m and days_below_sea_level, both of
        the lowest observation, and not_delivered_m3, spill_m3 and sea_water_in_m3. With a `Yield`
        there are also largest_demand_m3_d as a mean over the year, largest_demand_factor on the
        case's demand, largest_demand_lowest_head_m, and the number of years.
    runs : dict of Simulation
        The run of each scenario, by its name.
    name : str
        What the title calls the case.
    notes : tuple of str
        What was assumed, not used or doubtful, and in which scenarios.
    """

    name: str
    runs: Mapping[str, Simulation]
    table: pd.DataFrame
    notes: tuple[str, ...]

    _views = views

    @property
    def last(self) -> Simulation:
        """The run of the last scenario, whose JSON keys and files this result has too."""
        return list(self.runs.values())[-1]

    def values(self) -> dict[str, Any]:
        scenarios = [
            {"name": name, **self.table.loc[name], **run.values()}
            for name, run in self.runs.items()
        ]
        return self.last.values() | {"scenarios": scenarios}

    def files(self) -> Files:
        heads = {name: run.heads for name, run in self.runs.items()}
        return self.last.files() | {
            "scenarios.csv": self.table,
            "scenario_heads.csv": pd.concat(heads, names=["scenario"]),
        }
