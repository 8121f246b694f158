"""The design sheet of a pond."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.pond import swmm
from suimon.pond.basin import Passage
from suimon.pond.designs import Trial
from suimon.pond.extremes import LEVEL, Tail, Years, interval
from suimon.pond.routing import storm_charts

_HEADINGS = [
    "return period (yr)",
    "release (m³/s)",
    "storage (m³)",
    "low",
    "high",
    "level (m)",
    "orifice (m)",
    "outlet factor",
]


@dataclass(frozen=True, repr=False, eq=False)
class Sizing(Result):
    """`run` and `tail` are of the design for the longest return period, or without a release of the pond as given.

    `trials` has each row of `designs` as it was built and run, or None where no storage is needed.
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

    @property
    def balance(self) -> Balance:
        """That of `run`. Every other run behind the lines has passed the same check."""
        return self.run.balance

    @property
    def title(self) -> str:
        return f"Pond design: {self.case}"

    @property
    def headline(self) -> str:
        text = f"Equi-risk lines from {self.years.count} whole years. Add design.release to get a design."
        if len(self.designs):
            period, release, storage, low, high = self.designs.to_numpy()[
                self.designs["return_period_yr"].argmax(), :5
            ]
            text = (
                f"To exceed {release:.3g} m³/s only once in {period:g} years, the pond needs {storage:,.0f} m³ "
                f"({LEVEL:.0%} interval {low:,.0f} to {high:,.0f})."
            )
        if self.given:
            how, period = (
                "spills" if self.given["fails_by"] == "spilling" else "exceeds the release",
                self.given["return_period_yr"],
            )
            often = (
                "every year"
                if period < 1.05
                else f"once in {period:.3g} years"
                if period < 1000
                else "less than once in 1,000 years"
            )
            text += f" The pond as described {how} {often}."
        return text

    def values(self) -> dict[str, Any]:
        checked = [
            {
                "checked_return_period_yr": trial.checked_period if trial else None,
                "orifice_return_period_yr": trial.orifice_period if trial else None,
                "outlets": trial.outlets() if trial else [],
            }
            for trial in self.trials
        ]
        return {
            "designs": [
                row | more
                for row, more in zip(self.designs.to_dict("records"), checked, strict=True)
            ],
            "lines": self.lines.to_dict("records"),
            "given_pond": self.given,
            "interval_level": LEVEL,
            "whole_years": self.years.count,
            "incomplete_years": self.run.inflow.years[~self.run.inflow.whole],
            "events": self.tail.peaks.size,
            "paper": self.fitted,
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        caption = "The factor multiplies the flow of the case's outlets, so that the pond is full just at the release."
        if not len(self.designs):
            return []
        tables = [Table("Designs", self.designs.set_axis(_HEADINGS, axis=1), caption)]
        return tables + self._outlets() if len(self.run.basin.outlets) > 1 else tables

    def _outlets(self) -> list[Table]:
        rows = [
            {
                "return period (yr)": trial.period,
                "outlets": f"{each['kind']} at {each['height_m']:g} m",
                "diameter (m)": each["diameter_m"] or np.nan,
                "crest length (m)": each["length_m"] or np.nan,
                "flow when full (m³/s)": each["flow_m3_s"],
                "fails once in (yr)": trial.checked_period,
            }
            for trial in self.trials
            if trial
            for each in trial.outlets()
        ]
        caption = "Each design was built to these dimensions and run through the record."
        return (
            [Table("Outlets to build", pd.DataFrame(rows).dropna(axis=1, how="all"), caption)]
            if rows
            else []
        )

    def _lines(self) -> Chart:
        traces = []
        for shade, (period, line) in enumerate(self.lines.groupby("return_period_yr")):
            x, storage, low, high = line.to_numpy().T[1:]
            traces += [
                Trace("", x, low, "band", upper=high, shade=shade),
                Trace(f"{period:g} years", x, storage, shade=shade),
            ]
        if len(self.designs):
            traces.append(
                Trace(
                    "designs",
                    self.designs["release_m3_s"],
                    self.designs["storage_m3"],
                    "points",
                    "observed",
                )
            )
        caption = f"Every pond on a line is equally safe. Bands are {100 * LEVEL:.0f} % intervals."
        return Chart(
            "Equi-risk lines",
            "Release (m³/s)",
            (Panel("Storage (m³)", tuple(traces)),),
            caption,
            log_x=True,
        )

    def _return_levels(self) -> Chart:
        periods = 1 + np.geomspace(
            0.06, max(4 * self.years.count, self.fitted["return_period_yr"]), 60
        )
        middle, low, high = interval(self.tail.levels(periods))
        seen = -1 / np.expm1(-(np.arange(self.tail.peaks.size) + 0.56) / self.years.exposure)
        traces = (
            Trace("", periods, low, "band", "simulated", high),
            Trace("fitted", periods, middle, colour="simulated"),
            Trace("events", seen, self.tail.peaks, "points", "observed"),
        )
        return Chart(
            "Return levels",
            "Return period (yr)",
            (Panel("Volume (m³)", traces),),
            "For the same outlets as the charts of storms below.",
            log_x=True,
        )

    def contents(self) -> list[View]:
        inflow, basin = self.run.inflow, self.run.basin
        compared = Panel(
            "Storage (m³)",
            tuple(
                Trace(str(name), self.compared.index, each) for name, each in self.compared.items()
            ),
        )
        caption = (
            "The shortcut is equations 1 and 25. The theory takes the record's storms as triangles with "
            "exponential peaks and durations. Design by the record."
        )
        assumed = {
            "Record": f"{inflow.years[0]} to {inflow.years[-1]}, {self.years.count} whole years, in steps of "
            f"{inflow.step / 60:g} min",
            "Outlets": ", ".join(f"{each.kind} at {each.height:g} m" for each in basin.outlets),
            "Pond": "level water, free outflow, no seepage, evaporation or freeboard",
            "Return period T": "a chance of 1 / T that a year has a failure",
            "Fit": f"generalised Pareto, on the {self.tail.peaks.size} largest independent events",
            "Intervals": "chance in the record only; not errors of rain or runoff",
        }
        return [
            *self.summary()[:1],
            *self._outlets(),
            self._lines(),
            self._return_levels(),
            Chart(
                f"The paper's lines for {self.fitted['return_period_yr']:g} years",
                "Release (m³/s)",
                (compared,),
                caption,
                log_x=True,
            ),
            *storm_charts(self.run),
            self.balance.table(),
            Table("Assumptions", pd.DataFrame(assumed.items(), columns=["subject", "assumption"])),
        ]

    def files(self) -> Files:
        return {
            "lines.csv": self.lines.set_index("return_period_yr"),
            "pond.inp": swmm.input_file(self.run),
        }
