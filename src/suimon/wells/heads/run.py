"""One run of a well's model: its heads, their band, and what its start does to them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.fitting.parameters import value_table
from suimon.wells.heads.model import WATER, Well
from suimon.wells.heads.parameters import linear_parameters
from suimon.wells.heads.record import WellRecord
from suimon.wells.heads.result import Heads, Influence
from suimon.wells.heads.start import BAND_DEVIATIONS, Start, Values, named_levels
from suimon.wells.heads.state import WellState
from suimon.wells.heads.well_file import WellModel

_NOTICEABLE_SHARE = 0.5
"""The start matters while it may move the head by this share of the band's margin."""
_LEAST_NOTICEABLE_M = 0.005


class _Trajectory(NamedTuple):
    """A run from one set of levels."""

    heads: Floats
    end: dict[str, float]
    """The levels after the last step."""


class _Fluxes(NamedTuple):
    """In mm a step, in the order in which `Well.advance` logs them."""

    percolation: Floats
    soil_evaporation: Floats
    uptake: Floats
    drainage: Floats
    overflow: Floats


def noticeable_m(values: Values) -> float:
    """The least change of head that counts, beside the model's own error."""
    margin = (values["margin_above"] - values["margin_below"]) / 2
    return max(_NOTICEABLE_SHARE * margin, _LEAST_NOTICEABLE_M)


def run_well(
    model: WellModel, record: WellRecord, start: Start, scored: Mapping[str, slice]
) -> Heads:
    """The run behind both `fit_heads` and `simulate_heads`, scored over each named period."""
    values = model.values
    logs: list[Floats] = []
    run = _trajectory(model, record, start.levels, logs)
    dry = _trajectory(model, record, start.dry)
    wet = _trajectory(model, record, start.wet)
    fluxes = _Fluxes(*np.vstack(logs).T)

    possible_heads = np.array([run.heads, dry.heads, wet.heads])
    start_below = run.heads - possible_heads.min(axis=0)
    start_above = possible_heads.max(axis=0) - run.heads
    river = _unknown_stage_margin(values, record)
    # The errors of the model, the start and the river are independent, so their squares add.
    margin_below = np.sqrt(values["margin_below"] ** 2 + start_below**2 + river**2)
    margin_above = np.sqrt(values["margin_above"] ** 2 + start_above**2 + river**2)
    columns = {
        "head_m": run.heads,
        "observed_m": record.observed,
        "head_low_m": run.heads - margin_below,
        "head_high_m": run.heads + margin_above,
        "recharge_mm": fluxes.percolation - fluxes.uptake,
    }
    series = pd.DataFrame(columns, record.forcing.data.index)

    influence = _influence(start, np.maximum(start_below, start_above), values, record)
    step = pd.Timedelta(seconds=round(record.forcing.step_d * 86400))
    forgotten = np.allclose(list(dry.end.values()), list(wet.end.values()), rtol=0, atol=1e-6)
    state = WellState(
        next_time=record.starts[-1] + step,
        stores=run.end,
        dry={} if forgotten else dry.end,
        wet={} if forgotten else wet.end,
        parameters=model.store_values,
    )
    return Heads(
        forcing=record.forcing,
        fitted=model.parameters,
        parameters=value_table(model.parameters),
        series=series,
        scores=_scores(series, scored),
        balance=_balance(record, fluxes, influence.storage_mm, state),
        notes=record.forcing.notes,
        model=model,
        start=influence,
        state=state,
    )


def _trajectory(
    model: WellModel, record: WellRecord, levels: Floats, logs: list[Floats] | None = None
) -> _Trajectory:
    """head = datum + rise × storage + each stress's gain × its lagged value."""
    values = model.values
    datum, *gains = (values[parameter.name] for parameter in linear_parameters(model.stresses))
    steps = record.observed.size
    well = Well(record.forcing, record.stresses)
    well.begin(values, levels)
    columns = well.advance(0, np.ones(steps, bool), logs).reshape(steps, -1)
    return _Trajectory(heads=datum + columns @ gains, end=named_levels(well.levels(), record))


def _unknown_stage_margin(values: Values, record: WellRecord) -> Floats:
    """How far the river may move the head in the steps whose stage is not known."""
    if not record.stage_unknown.any():
        return np.zeros(record.observed.size)
    known_stage = record.stresses["stage"][~record.stage_unknown]
    margin = BAND_DEVIATIONS * values["stage_gain"] * known_stage.std(ddof=0)
    return np.where(record.stage_unknown, np.nan_to_num(margin), 0.0)


def _influence(start: Start, effect_m: Floats, values: Values, record: WellRecord) -> Influence:
    noticeable = np.flatnonzero(effect_m > noticeable_m(values))
    steps = int(noticeable[-1]) + 1 if noticeable.size else 0
    return Influence(
        source=start.source,
        storage_mm=float(start.levels[: len(WATER)].sum()),
        effect_m=effect_m,
        matters_d=steps * record.forcing.step_d,
        outlasts_run=steps == effect_m.size,
    )


def _balance(record: WellRecord, fluxes: _Fluxes, start_mm: float, state: WellState) -> Balance:
    end_storages = [state.stores[name] for name in WATER]
    return Balance(
        inflows={"precip": float(record.forcing.data["precip_mm"].sum())},
        outflows={
            "evaporation": fluxes.soil_evaporation.sum() + fluxes.uptake.sum(),
            "drainage": fluxes.drainage.sum(),
            "overflow": fluxes.overflow.sum(),
        },
        storage_change=sum(end_storages) - start_mm,
        storage=sum(abs(storage) for storage in end_storages),
    )


def _scores(series: pd.DataFrame, scored: Mapping[str, slice]) -> dict[str, dict[str, Any]]:
    """The scores of each period that has measured heads."""
    scores = {}
    for period, steps in scored.items():
        measured = series.iloc[steps].dropna()
        if len(measured):
            scores[period] = _score(measured)
    return scores


def _score(series: pd.DataFrame) -> dict[str, Any]:
    observed = series["observed_m"]
    mean_square_error = np.mean((series["head_m"] - observed) ** 2)
    variance = observed.var(ddof=0)
    in_band = observed.between(series["head_low_m"], series["head_high_m"])
    return {
        "nse": 1 - mean_square_error / variance if variance else np.nan,
        "rmse_m": np.sqrt(mean_square_error),
        "band_coverage": in_band.mean(),
        "observations": len(series),
        "first": series.index[0],
        "last": series.index[-1],
    }
