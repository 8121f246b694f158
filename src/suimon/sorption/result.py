"""A fitted isotherm or rate law, as numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.core.result import Files, Result
from suimon.fitting.parameters import table_records
from suimon.fitting.regression import aicc
from suimon.sorption import estimate, views
from suimon.sorption.isotherms import Isotherm


@dataclass(frozen=True, repr=False, eq=False)
class SorptionFit(Result):
    """The law that `fit` found. All numbers are in the units of the table.

    `plot` draws "Measured and fitted".

    Attributes
    ----------
    source : str
        The name of the table.
    model : str
        The law.
    labels : pair of str
        What the columns ``x`` and ``sorbed`` of `points` are, with their units.
    branches : mapping of DataFrame
        The table of parameters of "adsorption" and, if it was measured or predicted, of
        "desorption".
    points : DataFrame
        Each point's ``branch``, its concentration ``x``, and its ``sorbed`` and ``fitted``
        amounts. For kinetics, ``x`` is the time in hours, and the amounts are over the first
        concentration.
    isotherm : Isotherm or None
        What a layer of `suimon.coast` takes. None for kinetics.
    notes : tuple of str
        What was assumed, left out or found doubtful.
    """

    source: str
    model: str
    labels: tuple[str, str]
    branches: Mapping[str, pd.DataFrame]
    points: pd.DataFrame
    isotherm: Isotherm | None
    notes: tuple[str, ...]

    _views = views

    @property
    def main_branch(self) -> str:
        """It is "adsorption", unless only the kinetics of desorption were measured."""
        return next(iter(self.branches))

    @property
    def parameters(self) -> pd.DataFrame:
        """The table that every fit has (see `suimon.fitting`).

        The main branch comes first. The names of a second begin with ``desorption_``.
        """
        main, *others = self.branches.values()
        return pd.concat([main, *(table.add_prefix("desorption_", axis=0) for table in others)])

    @property
    def rmse(self) -> float:
        """The root mean square error of the main branch."""
        return estimate.rmse(self._points_of(self.main_branch))

    @property
    def hysteresis_ratio(self) -> float | None:
        """Freundlich's r of adsorption over that of desorption, or Langmuir's l1 the other way up.

        It is 1 without hysteresis, and None for the other laws or with one branch.
        """
        if len(self.branches) < 2:
            return None
        adsorption = self.branches["adsorption"]["value"]
        desorption = self.branches["desorption"]["value"]
        if self.model == "freundlich":
            return float(adsorption["r"] / desorption["r"])
        if self.model == "langmuir":
            return float(desorption["l1"] / adsorption["l1"])
        return None

    def _points_of(self, branch: str) -> pd.DataFrame:
        return self.points[self.points["branch"] == branch]

    def values(self) -> dict[str, Any]:
        main = self.branches[self.main_branch]
        count = len(self._points_of(self.main_branch))
        intervals = main[["interval_low", "interval_high"]].to_numpy()
        desorption = self.branches.get("desorption")
        predicted = self._points_of("predicted desorption")[["x", "sorbed"]]
        x_label, sorbed_label = self.labels
        return {
            "model": self.model,
            "parameters": main["value"].to_dict(),
            "intervals": dict(zip(main.index, intervals, strict=True)),
            "parameter_table": table_records(self.parameters),
            "rmse": self.rmse,
            "aicc": aicc(count * self.rmse**2, count, len(main)),
            "units": {"x": x_label, "sorbed": sorbed_label},
            "desorption": None if desorption is None else desorption["value"].to_dict(),
            "hysteresis_ratio": self.hysteresis_ratio,
            "predicted_desorption": None if predicted.empty else predicted.to_numpy(),
        }

    def files(self) -> Files:
        """points.csv and, but for kinetics, isotherm.toml."""
        files: Files = {"points.csv": self.points.set_index("branch")}
        if self.isotherm:
            files["isotherm.toml"] = self.isotherm.to_toml()
        return files
