"""What filling a record returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.records.gaps import gaps
from suimon.runoff.filling import views
from suimon.runoff.model import Model
from suimon.runoff.result import Simulation


@dataclass(frozen=True, repr=False, eq=False)
class FilledRecord(Result):
    """A record of flow without gaps, as `fill` returns it.

    `plot` draws "Filled record" or "Flow duration".

    Attributes
    ----------
    series : pandas.DataFrame
        By time: ``discharge_mm`` in mm a step, its ``source``, which is "observed" or "simulated",
        its 90 % band from ``discharge_low_mm`` to ``discharge_high_mm``, and the model's plain
        flow, ``model_mm``. An area adds ``discharge_m3_s``.
    run : Simulation
        The model's run over the whole record, with its scores. It is a `Fit` if it was calibrated.
    error_memory_d : float
        The days after which the correlation of the model's error has fallen below a half.
    notes : tuple of str
        What was assumed, what was not used, and what to doubt.
    """

    series: pd.DataFrame
    run: Simulation
    error_memory_d: float
    notes: tuple[str, ...]

    _views = views

    @property
    def model(self) -> Model:
        """The model that filled the record."""
        return self.run.model

    @property
    def balance(self) -> Balance:
        """That of the model's run, before any error is carried into the gaps."""
        return self.run.balance

    @property
    def stretches(self) -> pd.DataFrame:
        """Each simulated stretch: its ``first`` and ``last`` time, ``steps``, ``kind`` and flow.

        Its kind is "before" the first observation, "after" the last, or else "filled".
        """
        times = self.series.index
        flow = self.series["discharge_mm"].to_numpy()
        rows = []
        for first, last in gaps(self.run.series["observed_mm"]):
            kind = "filled"
            if first == 0:
                kind = "before"
            elif last == len(times) - 1:
                kind = "after"
            depth = flow[first : last + 1].sum()
            rows.append((times[first], times[last], last - first + 1, kind, depth))
        return pd.DataFrame(rows, columns=["first", "last", "steps", "kind", "discharge_mm"])

    @property
    def steps(self) -> dict[str, int]:
        """How many steps are "observed", "filled", and simulated "before" and "after" those."""
        stretches = self.stretches
        counts = {"observed": int(np.count_nonzero(self.series["source"] == "observed"))}
        for kind in ("filled", "before", "after"):
            counts[kind] = int(stretches["steps"][stretches["kind"] == kind].sum())
        return counts

    def values(self) -> dict[str, Any]:
        of_run = self.run.values()
        shared = ("model", "first", "last", "step_s", "band_level", "supply", "balance")
        return {key: of_run[key] for key in shared} | {
            "steps": self.steps,
            "stretches": self.stretches.to_dict("records"),
            "error_memory_d": self.error_memory_d,
            "scores": of_run["scores"].get("calibration", of_run["scores"]),
        }

    def files(self) -> Files:
        files: Files = {"series.csv": self.series}
        if "calibration" in self.run.periods:
            files["model.toml"] = self.model.to_toml()
        return files
