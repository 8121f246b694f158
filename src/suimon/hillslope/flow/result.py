"""What a run of a column or a slope gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.hillslope.flow import views
from suimon.hillslope.state import State
from suimon.numerics.accuracy import Accuracy


@dataclass(frozen=True, repr=False, eq=False)
class Flow(Result):
    """The flows and the moisture of a column or a slope, as `run` and `run_column` give them.

    Depths are per plan area. Runoff is what leaves over the surface and by seepage faces. Loss is
    what leaves through the base, which in a column is its drainage. It is negative if it enters.

    `plot` draws "Hydrograph", "Totals" and "Moisture". It also draws "Storage and flow" for a
    slope, and "Moisture profiles" for a column.

    Attributes
    ----------
    name : str
        The name of the case's file.
    series : DataFrame
        The run by `time_h`. Each of `rain`, `runoff`, `surface_runoff`, `loss`, `infiltration` and
        `evaporation` has its rate at that instant, as in `runoff_mm_h`, and its total up to it, as
        in `runoff_mm`. So has each further boundary, as in `stream_outflow_mm`. `storage_mm` is
        the water above θr. Under a record, `time` has the dates.
    peak_mm_h, peak_time_h : float
        The highest runoff of any step of the solver, and its time.
    frames_h : ndarray
        The times at which the moisture was kept.
    depth_m, distance_m : ndarray
        The centres of the cells, normal to the ground and down the slope. A column has no
        distances.
    theta, head_m : ndarray
        The water content and the pressure head, by frame, depth and distance.
    balance : Balance
        The water balance, in mm.
    complete : bool
        False for a run that stopped on the way, which is the `result` of the error that it raised.
    notes : tuple of str
        What was assumed, what was not used, and what is doubtful.
    accuracy : Accuracy
        The estimated relative error of each total and of the peak.
    state : State or None
        The water at the end of a complete run, from which another can go on.
    hydrograph : DataFrame or None
        The series with more rows, where those that the case asks for are too few to show the flow.
    end_outflows_mm : mapping
        What leaves by each boundary at the foot or the upper end, and is not counted as runoff.
    """

    name: str
    series: pd.DataFrame
    peak_mm_h: float
    peak_time_h: float
    frames_h: Floats
    depth_m: Floats
    distance_m: Floats
    theta: Floats
    head_m: Floats
    balance: Balance
    complete: bool
    notes: tuple[str, ...]
    accuracy: Accuracy = field(default_factory=lambda: Accuracy({}))
    state: State | None = None
    hydrograph: pd.DataFrame | None = None
    end_outflows_mm: Mapping[str, float] = field(default_factory=dict)

    _views = views

    @property
    def is_slope(self) -> bool:
        """Whether the run is of a slope, and not of a column."""
        return self.distance_m.size > 0

    def water_table(self) -> Floats:
        """The depth of the top of the saturated zone that rests on the base.

        Returns
        -------
        ndarray
            The depth in m, by frame and distance. It is NaN where the base is not saturated.
        """
        base_heads = self.head_m[:, -1]
        depths = np.full(base_heads.shape, np.nan)
        for frame, column in np.argwhere(base_heads >= 0):
            heads = self.head_m[frame, :, column]
            depths[frame, column] = _depth_of_zero_head(heads, self.depth_m)
        return depths

    def values(self) -> dict[str, Any]:
        """The totals, the peak, the balance and the accuracy, under their keys in result.json."""
        end = self.series.iloc[-1]
        storage = self.series["storage_mm"]
        through_base = "loss_mm" if self.is_slope else "drainage_mm"
        return {
            "complete": self.complete,
            "rain_mm": end["rain_mm"],
            "infiltration_mm": end["infiltration_mm"],
            "evaporation_mm": end["evaporation_mm"],
            "runoff_mm": end["runoff_mm"],
            through_base: end["loss_mm"],
            "peak_mm_h": self.peak_mm_h,
            "peak_time_h": self.peak_time_h if self.peak_mm_h > 0 else None,
            "start_storage_mm": storage.iloc[0],
            "end_storage_mm": storage.iloc[-1],
            "cells": self.theta[0].size,
            "balance": self.balance.to_dict(),
            "accuracy": self.accuracy.to_dict(),
        }

    def files(self) -> Files:
        """The series, the moisture of each frame, any finer hydrograph, and the state."""
        files: Files = {"series.csv": self.series, "fields.csv": self._fields()}
        if self.hydrograph is not None:
            files["hydrograph.csv"] = self.hydrograph
        if self.state:
            files["state.toml"] = self.state.to_toml()
        return files

    def _fields(self) -> pd.DataFrame:
        axes = {"time_h": self.frames_h.tolist(), "depth_m": self.depth_m.tolist()}
        if self.is_slope:
            axes["distance_m"] = self.distance_m.tolist()
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        columns = {"theta": self.theta.ravel(), "pressure_head_m": self.head_m.ravel()}
        return pd.DataFrame(columns, index)


def _depth_of_zero_head(heads: Floats, depths: Floats) -> float:
    """Where the head passes zero under the deepest unsaturated cell, or else the surface."""
    unsaturated = np.flatnonzero(heads < 0)
    if not unsaturated.size:
        return 0.0
    around = slice(unsaturated[-1], unsaturated[-1] + 2)
    return float(np.interp(0, heads[around], depths[around]))
