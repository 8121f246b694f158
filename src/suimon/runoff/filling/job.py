"""A record of flow, completed by a model."""

from typing import Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Command, Message, Option, warning
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.unused import not_used
from suimon.fitting import periods
from suimon.records import Source
from suimon.runoff.calibration import fit
from suimon.runoff.catchment import CatchmentOptions, among
from suimon.runoff.elevation import ElevationOptions
from suimon.runoff.filling.bridge import bridge
from suimon.runoff.filling.result import FilledRecord
from suimon.runoff.model_file import ModelSource, load_model
from suimon.runoff.observed import FLOOD_D, length_d
from suimon.runoff.result import Simulation
from suimon.runoff.simulation import catchment_forcing, simulate
from suimon.weather import Forcing
from suimon.weather.forcing import flow_of

_DIGITS = 13  # which undoes the rounding of a flow that was turned into a depth and back
_FORGOTTEN = 0.5  # the correlation at which the error counts as half forgotten
_LEAST_SKILL = 0.5  # NSE


@recorded
def fill(
    record: Source | Forcing,
    model: ModelSource = "tank",
    *,
    objective: str | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Unpack[CatchmentOptions],
) -> FilledRecord:
    """Fill the gaps in a record of flow, and extend it over all of its weather.

    Observed values stay as they are. Each other step gets the model's flow, with the model's error
    carried in from the nearest observations on both sides, and a 90 % band.

    Parameters
    ----------
    record : path, list of paths or DataFrame
        Weather, and the flow as far as it was observed. The weather may begin long before the flow.
    model : str, Path, Case, Model or Fit, default "tank"
        A model that a fit wrote is used as it is. Any other is first calibrated on all of the
        observed flow.
    objective : str, optional
        Of that calibration, as in `fit`. The default is "kge".
    seed : int, default 0
        Of that calibration's search.
    progress : function, optional
        Is called with the name of the task and the share of it that is done.
    **options
        The catchment, and how to read the record, as below.

    Returns
    -------
    FilledRecord
        The ``series``, in which each value is marked as observed or simulated, and their counts.

    Examples
    --------
    >>> import pandas as pd
    >>> from suimon import examples, records, runoff
    >>> data = records.read_record(examples.path("fulda/fulda_climate.csv")).data
    >>> weather = data[["precip", "temperature"]]
    >>> flow = data["discharge"]["1982":].to_frame("discharge (m3/s)")
    >>> filled = runoff.fill([weather, flow], area="2976.41 km2", latitude=50.7)
    >>> filled.steps
    {'observed': 2557, 'filled': 0, 'before': 1096, 'after': 0}
    >>> filled.series.loc["1981-12-31", "source"]
    'simulated'
    """
    loaded = load_model(model)
    is_fitted = loaded.band is not None
    forcing = catchment_forcing(loaded, record, options, needs_flow=True)
    if "discharge_mm" not in forcing.data or not forcing.data["discharge_mm"].sum() > 0:
        raise InputError(
            "{record} has no observed flow to fill. For the model's flow alone, use {simulate}.",
            record=forcing.name,
            simulate=Command("runoff simulate"),
        )

    bands = among(options, ElevationOptions)
    notes: list[str] = []
    run: Simulation
    if is_fitted:
        run = simulate(forcing, loaded, **bands)
        idle = [Option(key) for key, given in (("objective", objective), ("seed", seed)) if given]
        notes += not_used(idle, Message("The model has been fitted already."))
    else:
        run = fit(
            forcing,
            model,
            objective=objective or "kge",
            calibrate=_all_flow(forcing),
            seed=seed,
            progress=progress,
            **bands,
        )

    series, memory_d = _completed(run, forcing.area_m2)
    notes += _on_the_filling(run, series)
    return FilledRecord(
        run=run,
        series=series,
        error_memory_d=memory_d,
        notes=tuple(dict.fromkeys([*notes, *run.notes])),
    )


def _all_flow(forcing: Forcing) -> periods.Period:
    """From the first observation on, but after the warm-up unless that would take most of them."""
    index = pd.DatetimeIndex(forcing.data.index)
    known = np.flatnonzero(forcing.data["discharge_mm"].notna())
    later = known[known >= periods.warm_up(index)]
    if length_d(forcing) > FLOOD_D and later.size > known.size / 2:
        known = later
    return index[known[0]].tz_localize(None), index[known[-1]].tz_localize(None)


def _completed(run: Simulation, area_m2: float | None) -> tuple[pd.DataFrame, float]:
    """The series, and the days in which the model's error is half forgotten."""
    observed = run.series["observed_mm"].to_numpy()
    simulated = run.series["discharge_mm"].to_numpy()
    bridged = bridge(
        observed,
        simulated,
        low=run.series["discharge_low_mm"].to_numpy(),
        high=run.series["discharge_high_mm"].to_numpy(),
        step_d=run.step_d,
    )
    columns = {
        "discharge_mm": bridged.flow,
        "source": np.where(np.isnan(observed), "simulated", "observed"),
        "discharge_low_mm": bridged.low,
        "discharge_high_mm": bridged.high,
        "model_mm": simulated,
    }
    if area_m2:
        columns["discharge_m3_s"] = _rounded(flow_of(bridged.flow, area_m2, run.step_d))
    memory_d = int((bridged.persistence < _FORGOTTEN).argmax()) * run.step_d
    return pd.DataFrame(columns, run.series.index), memory_d


def _rounded(flow: Floats) -> Floats:
    magnitude = np.floor(np.log10(np.maximum(flow, 1e-9)))
    scale = 10 ** (_DIGITS - 1 - magnitude)
    return np.asarray(np.round(flow * scale) / scale)


def _on_the_filling(run: Simulation, series: pd.DataFrame) -> list[str]:
    is_simulated = series["source"] == "simulated"
    if not is_simulated.any():
        return [Message("The flow was observed in every step, so there is nothing to fill.")]
    notes: list[str] = [
        Message(
            "Simulated flow has smaller extremes than observed flow, and assumes that the "
            "catchment and its gauges have not changed. Take floods and droughts from it with care."
        )
    ]
    skill = next(iter(run.scores.values())).nse
    if skill < _LEAST_SKILL:
        note = Message(
            "The model's NSE on the observed flow is only {nse:.2f}, so long gaps and any "
            "extension are unreliable.",
            nse=skill,
        )
        notes.append(warning(note))
    if is_simulated.iloc[0] and run.start.matters_d:
        note = Message(
            "The first {days:,.0f} days of the extension depend on the water that the model is "
            "assumed to start with. Their band is wider for that.",
            days=run.start.matters_d,
        )
        notes.append(note)
    return notes
