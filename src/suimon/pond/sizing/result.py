"""The numbers that sizing gives."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.pond import swmm
from suimon.pond.passage import Passage
from suimon.pond.sizing import views
from suimon.pond.sizing.designs import Trial
from suimon.pond.sizing.extremes import LEVEL, Tail, Years


@dataclass(frozen=True, repr=False, eq=False)
class Sizing(Result):
    """The equi-risk lines of a pond and its designs, as `size` gives them.

    `plot` draws "Equi-risk lines", "Return levels", a comparison such as "The paper's lines for 30
    years", and the three largest storms by titles such as "Storm 1: 2007-08-21".

    Attributes
    ----------
    case : str
        The name of the case.
    designs : DataFrame
        A row for each return period at ``design.release``, and no rows without one. Besides the
        columns of `lines` it has ``level_m`` of the full pond; ``orifice_diameter_m``, of one
        orifice that passes the release there; and ``outlet_factor``, the release over the flow of
        the case's outlets there.
    lines : DataFrame
        ``return_period_yr``, ``release_m3_s`` and ``storage_m3``, with the storage's 90 % interval
        from ``storage_low_m3`` to ``storage_high_m3``.
    given : dict or None
        The pond as described: whether it ``fails_by`` spilling or by exceeding the release, the
        ``return_period_yr`` of that, and its ``max_level_m``, ``peak_outflow_m3_s`` and
        ``spill_m3`` in the record. It is None if the pond has no top, spillway or release.
    compared : DataFrame
        Storages in m³ by release in m³/s, for the longest return period: from the ``record``, by
        the paper's ``shortcut``, and by its ``theory``.
    fitted : dict
        The constants that the shortcut and the theory took from the record.
    run : Passage
        The record through the design of the longest return period, or through the case's own
        outlets if there is no such design.
    tail : Tail
        The generalised Pareto law of that run's peaks of storage.
    years : Years
        The whole years of the record.
    notes : tuple of str
        What was assumed, left out or found doubtful.
    trials : tuple of Trial
        Each row of `designs` as it was built and run, or None where no storage is needed. A trial's
        ``outlets()`` are the dimensions to build.
    """

    case: str
    designs: pd.DataFrame
    lines: pd.DataFrame
    given: dict[str, Any] | None
    compared: pd.DataFrame
    fitted: dict[str, float]
    run: Passage
    tail: Tail
    years: Years
    notes: tuple[str, ...]
    trials: tuple[Trial | None, ...] = ()

    _views = views

    @property
    def built_trials(self) -> list[Trial]:
        """The `trials` of those designs that need storage."""
        return [trial for trial in self.trials if trial]

    @property
    def balance(self) -> Balance:
        """The water balance of `run`. Every run behind the lines has passed the same check."""
        return self.run.balance

    def values(self) -> dict[str, Any]:
        """The figures of result.json."""
        designs = self.designs.to_dict("records")
        for design, trial in zip(designs, self.trials, strict=True):
            design["checked_return_period_yr"] = trial.checked_period if trial else None
            design["orifice_return_period_yr"] = trial.orifice_period if trial else None
            design["outlets"] = trial.outlets() if trial else []
        return {
            "designs": designs,
            "lines": self.lines.to_dict("records"),
            "given_pond": self.given,
            "interval_level": LEVEL,
            "whole_years": self.years.count,
            "incomplete_years": self.run.inflow.incomplete_years,
            "events": self.tail.peaks.size,
            "paper": self.fitted,
            "balance": self.balance.to_dict(),
        }

    def files(self) -> Files:
        """lines.csv, and the pond of `run` for SWMM as pond.inp."""
        return {
            "lines.csv": self.lines.set_index("return_period_yr"),
            "pond.inp": swmm.input_file(self.run),
        }
