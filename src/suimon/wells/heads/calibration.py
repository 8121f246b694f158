"""`heads fit`: one observation well, fitted to the weather."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.fitting import periods
from suimon.fitting.parameters import Amount, Parameter, constrain, parameter_table
from suimon.records import Source
from suimon.weather import ForcingOptions
from suimon.weather.climate import Climate
from suimon.weather.doubts import frozen_share
from suimon.wells.heads import doubts
from suimon.wells.heads.parameters import MARGINS, linear_parameters, store_parameters
from suimon.wells.heads.record import WellRecord, read_well
from suimon.wells.heads.result import Heads
from suimon.wells.heads.run import run_well
from suimon.wells.heads.search import Estimate, Search
from suimon.wells.heads.start import Start, Values, named_levels, spin_up
from suimon.wells.heads.well_file import Memory, WellModel

_ENOUGH_HEADS = 700
"""A logger's next reading adds little, so a long series is thinned to between this and twice it."""
_SPARE_HEADS = 8
"""A calibration needs this many more heads than it has parameters to search for."""
_SNOWY_SHARE = 0.02
"""The model has snow if more than this share of the precipitation falls in frost."""


@recorded
def fit_heads(
    source: Source,
    *,
    calibrate: periods.Period | None = None,
    validate: periods.Period | None = None,
    river: bool = False,
    pumping: bool = False,
    fixed: Mapping[str, Amount] | None = None,
    bounds: Mapping[str, tuple[Amount, Amount]] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Unpack[ForcingOptions],
) -> Heads:
    """Fit the heads of one observation well to the weather.

    The model is a chain of snow, soil, unsaturated zone and aquifer, and needs no geometry. The
    head is a datum plus a multiple of the aquifer's storage, and may also respond to a river and
    to pumping. The search is CMA-ES, with a pull towards ordinary values.

    Parameters
    ----------
    source : path, DataFrame or a list of them
        Precipitation, and potential evaporation or temperature, at a step of a day or less. And
        heads, which may be in another table and at any times. A column "depth to water" is read as
        a head below its zero.
    calibrate : str or pair of dates, optional
        The period to fit, such as "2003..2013". The default is the first half of the heads, after
        a year of warm-up.
    validate : str or pair of dates, optional
        The period to score the fit on. The default is all that follows the calibration.
    river : bool, default False
        Whether the head also follows the record's river stage.
    pumping : bool, default False
        Whether the head also responds to the record's pumping, which is positive for water that is
        taken out.
    fixed : mapping, optional
        Parameters to hold, as in ``{"delay": "5 d"}``. They may be `soil_capacity` (mm),
        `runoff_exponent`, `evaporation_factor`, `uptake`, `delay` (d), `direct_share`, `recession`
        (d), `overflow_above` (mm) and `overflow_time` (d). With snow there are `snow_below` and
        `melt_above` (degC) and `melt_rate` (mm/degC/d), and with a river or a pump `stage_time`
        or `pumping_time` (d). The result's `parameters` gives the meaning of each.
    bounds : mapping, optional
        Other ranges to search, as in ``{"recession": ("30 d", "300 d")}``.
    seed : int, default 0
        The seed of the search. The same seed gives the same fit.
    progress : callable, optional
        It is called with the name of the task and the share of it that is done.
    **options
        How to read the record, and how to estimate evaporation.

    Returns
    -------
    Heads
        The heads over the whole record with their `scores`. Its `model` is for `simulate_heads`,
        and its `state` lets a run go on from the record's end.

    Examples
    --------
    >>> import suimon
    >>> from suimon import wells
    >>> weather = suimon.examples.path("fulda/fulda_climate.csv")
    >>> heads = suimon.examples.path("heads/heads.csv")
    >>> fit = wells.fit_heads([weather, heads], latitude=50.7, calibrate="1980..1984")
    >>> bool(fit.scores["validation"]["nse"] > 0.8)
    True
    >>> fit.parameters.loc["recession", "unit"]
    'd'
    """
    if seed < 0:
        raise InputError("The seed is {seed}. Give a whole number of 0 or more.", seed=seed)
    stresses = []
    if river:
        stresses.append("stage")
    if pumping:
        stresses.append("pumping")
    record = read_well(source, stresses, options, needs_heads=True)
    index = pd.DatetimeIndex(record.forcing.data.index)

    usable_heads = _usable_heads(record)
    scored = periods.split(index, usable_heads, calibrate, validate)
    calibrated = _calibrated_steps(usable_heads, scored["calibration"])
    snowy = frozen_share(record.forcing.data) > _SNOWY_SHARE
    searched = constrain(store_parameters(snowy, stresses), fixed or {}, bounds or {})
    _check_enough(usable_heads[: calibrated.size][calibrated], searched, record.forcing.name)

    estimate = Search(searched, record, calibrated, seed).estimate(progress)
    parameters = [*searched, *linear_parameters(stresses), *MARGINS]
    model, start = _fitted_model(parameters, estimate.values, record)
    run = run_well(model, record, start, scored)

    notes = (
        *run.notes,
        *doubts.snow_notes(model, record.forcing),
        *periods.overreach(index, calibration=calibrate, validation=validate),
        *_notes_on_fit(run, record, estimate, calibrated),
    )
    started_at = {parameter.name: parameter.value for parameter in searched if parameter.bounds}
    table = parameter_table(
        parameters, estimate.values, estimate.uncertainty, started_at=started_at
    )
    return replace(run, parameters=table, notes=notes)


def _usable_heads(record: WellRecord) -> Floats:
    """The observed heads, but NaN where the river's stage is not known."""
    if np.isnan(record.observed).all():
        raise InputError(
            "{name} has no heads to fit. Add a file that has, or name its column, as it is spelt "
            "there, with {option}.",
            name=record.forcing.name,
            option=Option("columns", {"head": "HEADER"}),
        )
    return np.where(record.stage_unknown, np.nan, record.observed)


def _calibrated_steps(heads: Floats, period: slice) -> Array:
    """For each step up to the end of the calibration, whether its head is fitted."""
    has_head = ~np.isnan(heads[: period.stop])
    has_head[: period.start] = False
    stride = max(has_head.sum() // _ENOUGH_HEADS, 1)
    head_numbers = has_head.cumsum() - 1
    return np.asarray(has_head & (head_numbers % stride == 0))


def _check_enough(heads: Floats, searched: Sequence[Parameter], name: str) -> None:
    free = sum(parameter.bounds is not None for parameter in searched)
    if free == 0 or heads.size < free + _SPARE_HEADS or np.ptp(heads) == 0:
        raise InputError(
            "{name} has {count} heads in the calibration period, too few or too even for "
            "{parameters} parameters. Lengthen it with {calibrate}, or hold some, but not all, "
            "with {fixed}.",
            name=name,
            count=heads.size,
            parameters=free + 2,  # with the datum and the rise
            calibrate=Option("calibrate"),
            fixed=Option("fixed"),
        )


def _fitted_model(
    parameters: Sequence[Parameter], values: Values, record: WellRecord
) -> tuple[WellModel, Start]:
    """The well with these values, which remembers its start and its seasons, and that start."""
    forcing = record.forcing
    fitted = tuple(replace(parameter, value=values[parameter.name]) for parameter in parameters)
    model = WellModel(
        parameters=fitted,
        evaporation=forcing.evaporation,
        latitude=forcing.latitude,
        memory=None,
        climate=Climate.of(forcing),
    )
    start, seasons = spin_up(values, record)
    memory = Memory(
        time=record.starts[0],
        levels=named_levels(start.levels, record),
        seasons=seasons,
        parameters=model.store_values,
    )
    return replace(model, memory=memory), start


def _notes_on_fit(
    run: Heads, record: WellRecord, estimate: Estimate, calibrated: Array
) -> list[str]:
    notes: list[str] = []
    without_stage = np.count_nonzero(~np.isnan(record.observed) & record.stage_unknown)
    if without_stage:
        notes.append(
            Message(
                "{count:,} heads have no known stage, and are left out of the fit.",
                count=without_stage,
            )
        )

    # A wrong sign explains every other fault of the fit, so those are not listed beside it.
    notes += estimate.wrong_signs
    if not estimate.wrong_signs:
        notes += doubts.doubtful_gains(run.model, record.stresses.iloc[: calibrated.size])
        notes += doubts.short_warm_up(run, calibrated)
        notes += estimate.doubts
    if "validation" not in run.scores:
        notes.append(
            Message("No head after the calibration validates the model, so its score flatters it.")
        )
    if not estimate.wrong_signs:
        notes += doubts.poor_fit(run)
    return notes
