"""The result of `aquifer fit`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.points import SCALING, UNITS
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.inverse import views
from suimon.core.arguments import checked
from suimon.core.casefile import case_files, read_case
from suimon.core.result import Files, Result
from suimon.core.units import suffix
from suimon.fitting.parameters import table_records


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """An aquifer that is fitted to measured heads, from `fit`.

    `run`, `observe` and `plan` take it in place of a case, and `to_case` gives that case.
    `plot` draws "Measured and fitted", "Residuals", and the charts of the fitted case's run,
    of which "Heads" is a map with the zones' borders.

    Attributes
    ----------
    parameters : pandas.DataFrame
        A row for each fitted constant, by its key in the case. The main columns are value, unit,
        standard_error, the 95 % interval from interval_low to interval_high, and identified, which
        is false where very different values fit as well. The centres of zones are in the case.
    correlation : pandas.DataFrame
        The correlations between those constants.
    readings : pandas.DataFrame
        For each measured head: point, time_d, head_m, weight and fitted_m.
    run : Simulation
        The run of the fitted case, with its balance and its numerical error.
    ranking : pandas.DataFrame
        A row for each number of zones that was tried, from the best down: zones, parameters,
        rmse_m and aicc.
    method : str
        How the sensitivities were found: "direct" or "adjoint".
    tables : dict
        The fitted case's tables, whose paths start from `folder`.
    folder : Path
        That folder.
    notes : tuple of str
        What was assumed, not used or doubtful.
    """

    tables: Mapping[str, Any]
    folder: Path
    run: Simulation
    readings: pd.DataFrame
    parameters: pd.DataFrame
    correlation: pd.DataFrame
    ranking: pd.DataFrame
    method: str
    notes: tuple[str, ...]

    _views = views

    def to_case(self) -> Case:
        """The case with the fitted values, as an object that can be changed and saved."""
        return read_case({**self.tables, "folder": self.folder}, Case)

    @property
    def case(self) -> str:
        """The text of the case file with the fitted values. `to_case` gives the object."""
        return str(self._case_files(saved_in=None)["case.toml"])

    @property
    def rmse_m(self) -> float:
        """The root mean square of the residuals, which is weighted if the readings are."""
        residuals = self.readings["fitted_m"] - self.readings["head_m"]
        return math.sqrt(np.average(residuals**2, weights=self.readings["weight"]))

    @property
    def unidentified(self) -> list[str]:
        """The keys of the constants for which very different values fit as well."""
        return list(self.parameters.index[~self.parameters["identified"]])

    def values(self) -> dict[str, Any]:
        case = self.run.aquifer.case
        of_run = self.run.values()
        for boundary in case.boundary:
            if boundary.inflow:
                flows = of_run["boundaries"][boundary.name]
                flows["inflow_m3_d"] = 0.0 - flows["outflow_m3_d"]  # never minus zero
        return of_run | {
            "zones": [_zone_values(zone) for zone in case.zone],
            "rmse_m": self.rmse_m,
            "parameter_table": table_records(self.parameters),
            "unidentified": self.unidentified,
            "correlation": self.correlation.to_dict(),
            "ranking": self.ranking.to_dict("records"),
            "sensitivity_method": self.method,
        }

    def files(self) -> Files:
        return self._files(saved_in=None)

    @checked
    def files_in(self, folder: Path) -> Files:
        """What is saved beside the report, with the fitted case as case.toml.

        Parameters
        ----------
        folder : Path
            Where the files are to be saved.
        """
        return self._files(saved_in=folder)

    def _case_files(self, saved_in: Path | None) -> Files:
        return case_files("case.toml", self.tables, self.folder, saved_in)

    def _files(self, saved_in: Path | None) -> Files:
        return {
            **self.run.files(),
            **self._case_files(saved_in),
            "readings.csv": self.readings.set_index("point"),
        }


def _zone_values(zone: Zone) -> dict[str, Any]:
    values: dict[str, Any] = {"name": zone.name, "centre": zone.centre}
    for name in SCALING:
        unit = suffix(UNITS[name])
        values[f"{name}_{unit}" if unit else name] = getattr(zone, name)
    return values
