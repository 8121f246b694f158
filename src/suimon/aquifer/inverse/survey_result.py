"""The result of `aquifer observe`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.inverse import survey_views
from suimon.core.arrays import Floats
from suimon.core.result import Files, Result


@dataclass(frozen=True, repr=False, eq=False)
class Survey(Result):
    """The heads that would tell most about an aquifer, from `observe`.

    `plot` draws "Sensitivity", which is a map with the ranked places, and for a run in time
    "Sensitivity at NAME" for each of the first six observations and wells.

    Attributes
    ----------
    ranking : pandas.DataFrame
        The readings to make, from the most telling down: place, x_m, y_m, time_d, and the bits
        that each adds to those before it. A place that the case does not have is called "new".
    errors : pandas.DataFrame
        For each parameter, its standard error before and after those readings. For a property of
        the ground it is that of the logarithm, so that 0.1 is about 10 %.
    curves : pandas.DataFrame
        By place and time_d, the change of head in m for a unit change of each parameter's
        logarithm. For an inflow or a recharge, the change is one of its usual size.
    fields : numpy.ndarray
        For each parameter, the sensitivity at each node on the day when it is largest, as a share
        of its largest size.
    field_names : tuple of str
        The parameter and the day of each.
    run : Simulation
        The run of the case as it is.
    name : str
        What the title calls the case.
    aquifer : Aquifer
        The model, with its mesh.
    notes : tuple of str
        What was assumed, not used or doubtful.
    """

    name: str
    aquifer: Aquifer
    curves: pd.DataFrame
    fields: Floats
    field_names: tuple[str, ...]
    ranking: pd.DataFrame
    errors: pd.DataFrame
    notes: tuple[str, ...]
    run: Simulation | None = None

    _views = survey_views

    def values(self) -> dict[str, Any]:
        of_run = self.run.values() if self.run else {}
        checks = {key: of_run[key] for key in ("balance", "accuracy") if key in of_run}
        return checks | {
            "ranking": self.ranking.to_dict("records"),
            "errors": self.errors.set_index("parameter").to_dict("index"),
        }

    def files(self) -> Files:
        return {
            "sensitivity.csv": self.curves,
            "ranking.csv": self.ranking.set_index("place"),
        }
