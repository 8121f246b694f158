"""One run of a well's model: its heads, their band, and what its start does to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Span, Table, Trace, View
from suimon.fitting import periods
from suimon.fitting.parameters import Parameter, table_records, value_table
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.runoff import views
from suimon.weather import Forcing
from suimon.wells.heads.model import WATER, Well
from suimon.wells.heads.record import WellRecord
from suimon.wells.heads.start import REACH, Source, Start, WellState, level_names
from suimon.wells.heads.well_file import WellModel, linear_parameters

_NOTICEABLE = 0.5  # the start matters while it may move the head by this share of the band's margin
_LEAST_M = 0.005


@dataclass(frozen=True, eq=False)
class Influence:
    """How a run began. `doubt_m` is by how much a dry or a wet start would move the head, step by step.

    The start matters for `matters_d` days, until that stays below half of the band's own margin.
    """

    source: Source
    storage_mm: float
    doubt_m: Floats
    matters_d: float
    outlasts_run: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "storage_mm": self.storage_mm,
            "largest_effect_m": self.doubt_m.max(),
            "matters_d": self.matters_d,
            "outlasts_run": self.outlasts_run,
        }


def noticeable_m(values: Mapping[str, float]) -> float:
    """The least change of head that counts, beside the model's own error."""
    return max(_NOTICEABLE * (values["margin_above"] - values["margin_below"]) / 2, _LEAST_M)


@dataclass(frozen=True, repr=False, eq=False)
class Heads(Result):
    """`series` has the simulated head with its interval, and the mean of each step's readings.

    `start` says how the run began and how long that matters. A later run can go on from `state`.
    """

    forcing: Forcing
    fitted: tuple[Parameter, ...]
    parameters: pd.DataFrame
    series: pd.DataFrame
    scores: Mapping[str, Mapping[str, Any]]
    balance: Balance
    notes: tuple[str, ...]
    model: WellModel
    start: Influence
    state: WellState

    @property
    def title(self) -> str:
        return f"Heads from the weather: {self.forcing.name}"

    @property
    def headline(self) -> str:
        if not self.scores:
            return (
                f"The simulated head runs from {self.series['head_m'].min():.2f} to "
                f"{self.series['head_m'].max():.2f} m."
            )
        name, score = list(self.scores.items())[-1]
        return (
            f"Over the {name} period's {score['observations']:,} heads, the NSE is {score['nse']:.2f} and the "
            f"RMSE {score['rmse_m']:.3f} m."
        )

    def values(self) -> dict[str, Any]:
        scores = {"calibration": None, "validation": None} | dict(self.scores)
        return {
            "scores": scores,
            "parameters": {p.key: p.value for p in self.fitted},
            "parameter_table": table_records(self.parameters),
            "band_level": BAND_LEVEL,
            "start": self.start.to_dict(),
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        rows = [
            (
                name,
                periods.describe(pd.DatetimeIndex([s["first"], s["last"]])),
                s["observations"],
                s["nse"],
                s["rmse_m"],
                100 * s["band_coverage"],
            )
            for name, s in self.scores.items()
        ]
        return [
            Table(
                "Scores",
                pd.DataFrame(
                    rows, columns=["period", "dates", "heads", "NSE", "RMSE (m)", "in band %"]
                ),
            )
        ] * bool(rows)

    def contents(self) -> list[View]:
        series, seen = self.series, self.series["observed_m"].dropna()
        heads = [
            Trace(
                f"{BAND_LEVEL:.0%} band",
                series.index,
                series["head_low_m"],
                "band",
                "simulated",
                series["head_high_m"],
            )
        ]
        heads += (
            [Trace("observed", seen.index, seen, "points", "observed")]
            if len(seen) < 800
            else [Trace("observed", series.index, series["observed_m"], colour="observed")]
        )
        heads.append(Trace("simulated", series.index, series["head_m"], colour="simulated"))
        recharge = Panel(
            "Recharge (mm)",
            (Trace("recharge", series.index, series["recharge_mm"], "bars", "rain"),),
            height=0.4,
        )
        spans = tuple(
            Span(name, score["first"], score["last"]) for name, score in self.scores.items()
        )
        chart = Chart("Heads", "", (recharge, Panel("Head (m)", tuple(heads))), spans=spans)
        return [*self.summary(), chart, views.parameters(self.parameters, {}), self.balance.table()]

    def files(self) -> Files:
        return {
            "series.csv": self.series,
            "well.toml": self.model.text(),
            "state.toml": self.state.text(),
        }


def run_well(
    model: WellModel, record: WellRecord, start: Start, scored: Mapping[str, slice]
) -> Heads:
    """The run behind both `fit_heads` and `simulate_heads`, scored over each named stretch of steps."""
    forcing, values = record.forcing, model.values
    well = Well(forcing, record.stresses)
    datum, *gains = (values[p.name] for p in linear_parameters(model.stresses))

    def run(levels: Floats, logs: list[Floats] | None = None) -> tuple[Floats, dict[str, float]]:
        """The heads, and the levels at the end."""
        well.begin(values, levels)
        columns = well.advance(0, np.ones(record.observed.size, bool), logs).reshape(
            record.observed.size, -1
        )
        return datum + columns @ gains, dict(
            zip(level_names(record), well.levels().tolist(), strict=True)
        )

    logs: list[Floats] = []
    head, stores = run(start.levels, logs)
    dry_head, dry = run(start.dry)
    wet_head, wet = run(start.wet)
    lower = head - np.minimum(head, np.minimum(dry_head, wet_head))
    higher = np.maximum(head, np.maximum(dry_head, wet_head)) - head
    river = 0.0
    if record.stage_unknown.any():
        stage = record.stresses["stage"]
        river = REACH * values["stage_gain"] * stage[~record.stage_unknown].std(ddof=0)
    river_doubt = np.where(record.stage_unknown, np.nan_to_num(river), 0.0)

    passed, dried, taken, drained, overflow = np.vstack(logs).T
    columns = {
        "head_m": head,
        "observed_m": record.observed,
        # The errors of the model, the start and the river are independent, so their squares add.
        "head_low_m": head - np.sqrt(values["margin_below"] ** 2 + lower**2 + river_doubt**2),
        "head_high_m": head + np.sqrt(values["margin_above"] ** 2 + higher**2 + river_doubt**2),
        "recharge_mm": passed - taken,
    }
    series = pd.DataFrame(columns, forcing.data.index)

    doubt = np.maximum(lower, higher)
    matters = int(np.flatnonzero(doubt > noticeable_m(values)).max(initial=-1)) + 1
    influence = Influence(
        source=start.source,
        storage_mm=float(start.levels[: len(WATER)].sum()),
        doubt_m=doubt,
        matters_d=matters * forcing.step_d,
        outlasts_run=matters == doubt.size,
    )
    forgotten = np.allclose(list(dry.values()), list(wet.values()), rtol=0, atol=1e-6)
    state = WellState(
        next_time=record.starts[-1] + pd.Timedelta(seconds=round(forcing.step_d * 86400)),
        stores=stores,
        dry={} if forgotten else dry,
        wet={} if forgotten else wet,
        parameters=model.filling,
    )
    balance = Balance(
        inflows={"precip": float(forcing.data["precip_mm"].sum())},
        outflows={
            "evaporation": dried.sum() + taken.sum(),
            "drainage": drained.sum(),
            "overflow": overflow.sum(),
        },
        storage_change=sum(state.stores[name] for name in WATER) - influence.storage_mm,
        storage=sum(abs(state.stores[name]) for name in WATER),
    )
    return Heads(
        forcing=forcing,
        fitted=model.parameters,
        parameters=value_table(model.parameters),
        series=series,
        scores={
            name: _score(part)
            for name, steps in scored.items()
            if len(part := series.iloc[steps].dropna())
        },
        balance=balance,
        notes=forcing.notes,
        model=model,
        start=influence,
        state=state,
    )


def _score(series: pd.DataFrame) -> dict[str, Any]:
    observed = series["observed_m"]
    square = np.mean((series["head_m"] - observed) ** 2)
    variance = observed.var(ddof=0)
    return {
        "nse": 1 - square / variance if variance else np.nan,
        "rmse_m": np.sqrt(square),
        "band_coverage": observed.between(series["head_low_m"], series["head_high_m"]).mean(),
        "observations": len(series),
        "first": series.index[0],
        "last": series.index[-1],
    }
