"""Notes on what to check in a well's fit, and in a later run of it."""

import numpy as np
import pandas as pd

from suimon.core.arrays import Array
from suimon.core.messages import Message, Option, Term, sentences, warning
from suimon.core.unused import not_used
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.records.record import stamp_text
from suimon.weather import Forcing
from suimon.weather.doubts import snow_doubts
from suimon.wells.heads.model import LAGGED, lag_share
from suimon.wells.heads.record import WellRecord
from suimon.wells.heads.result import Heads
from suimon.wells.heads.run import noticeable_m
from suimon.wells.heads.well_file import WellModel

_POOR_NSE = 0.6
_POOR_COVERAGE = BAND_LEVEL - 0.15
_LARGEST_STAGE_GAIN = 1.5
_REMEMBERED_SHARE = 0.25
"""A warm-up is too short if it leaves more than this share of the start's effect."""
_STARTS = {
    "state": Message("The state comes from a run that had not forgotten its own start."),
    "fit": Message("The run starts on the same day as the well's fit, and with the same stores."),
    "season": Message("The run starts with the well's stores at their usual level for the season."),
    "spin-up": Message(
        "The well has no usual levels to start from, so its stores are settled on the record's "
        "first years."
    ),
    "guess": Message(
        "The well has no usual levels to start from, and the record is under a year long, so the "
        "start is a guess. A new fit to a year or more saves them."
    ),
}


def snow_notes(model: WellModel, forcing: Forcing) -> list[str]:
    """Notes where the model and the record disagree about snow, or the temperature has no part."""
    snowy = "melt_rate" in model.values
    notes = snow_doubts(forcing.data, snowy)
    needs_temperature = snowy or forcing.evaporation not in ("record", "none")
    if "temperature_c" in forcing.data and not needs_temperature:
        why = Message("The well has no snow, and evaporation is not estimated.")
        notes += not_used([Term("temperature")], why)
    return notes


def doubtful_gains(model: WellModel, stresses: pd.DataFrame) -> list[str]:
    """Notes on the gains that a calibration could not find, or that no aquifer has.

    `stresses` runs up to the end of the calibration.
    """
    values = model.values
    notes: list[str] = []
    if values["rise"] == 0:
        notes.append(
            Message(
                "The heads do not rise with recharge, so the weather has no part in the fitted "
                "model."
            )
        )
    for name in model.stresses:
        if np.ptp(stresses[name]) == 0:
            notes.append(
                Message(
                    "The {stress} does not vary up to the end of the calibration, so its effect "
                    "cannot be found. Choose another period with {option}.",
                    stress=Term(name),
                    option=Option("calibrate"),
                )
            )
        elif values[f"{name}_gain"] == 0:
            notes.append(
                warning(
                    Message(
                        "The heads do not answer to the {stress} as they should, so its gain is "
                        "zero. Check its sign.",
                        stress=Term(name),
                    )
                )
            )
    if values.get("stage_gain", 0) > _LARGEST_STAGE_GAIN:
        notes.append(
            warning(
                Message(
                    "The heads move {gain:.2g} times as far as the stage, which a river cannot "
                    "cause. Check the units of both.",
                    gain=values["stage_gain"],
                )
            )
        )
    return notes


def short_warm_up(run: Heads, calibrated: Array) -> list[str]:
    """A note if the first of the `calibrated` steps comes before the start is forgotten."""
    first = int(calibrated.argmax())
    effect = run.start.effect_m
    remaining = effect[first:].max()
    if remaining <= max(noticeable_m(run.model.values), _REMEMBERED_SHARE * effect.max()):
        return []
    fault = Message(
        "The warm-up of {days:,.0f} days is too short for this well's memory. The start may still "
        "move the calibrated heads by {effect:.2g} m, which biases the parameters.",
        days=first * run.forcing.step_d,
        effect=remaining,
    )
    remedy = Message("Add earlier weather, or begin {option} later.", option=Option("calibrate"))
    return [sentences(fault, _how_long_the_start_matters(run), remedy)]


def poor_fit(run: Heads) -> list[str]:
    """A note if the last period's heads are badly explained."""
    score = list(run.scores.values())[-1]
    if score["nse"] < _POOR_NSE or score["band_coverage"] < _POOR_COVERAGE:
        note = Message(
            "The weather explains this well only in part, or its band is too narrow. Look for "
            "pumping, a river or a changed datum."
        )
        return [note]
    return []


def start_notes(run: Heads) -> list[str]:
    """How a run of a fitted well began, unless it goes on from a state that leaves no doubt."""
    how = _STARTS[run.start.source]
    if run.start.matters_d:
        effect = Message(
            "A dry or a wet start would move the head by up to {effect:.2g} m.",
            effect=run.start.effect_m.max(),
        )
        remedy = Message(
            "Earlier weather in the record, or {option}, avoids this.", option=Option("state")
        )
        return [sentences(how, effect, _how_long_the_start_matters(run), remedy)]
    if run.start.source == "state":
        return []
    return [sentences(how, Message("The start does not matter beside the model's own error."))]


def _how_long_the_start_matters(run: Heads) -> str:
    if run.start.outlasts_run:
        return Message("The start matters throughout the run, and the band is widened for it.")
    steps = round(run.start.matters_d / run.forcing.step_d)
    return Message(
        "The start matters for the first {days:,.0f} days, to {last}, and the band is widened for "
        "that time.",
        days=np.ceil(run.start.matters_d),
        last=stamp_text(run.series.index[steps - 1]),
    )


def heads_outside_the_band(run: Heads) -> list[str]:
    """A note if most of the heads that a later run is scored on lie outside its band."""
    score = run.scores.get("record")
    if score is None or score["observations"] < 5 or score["band_coverage"] >= 0.5:
        return []
    note = Message(
        "Only {share:.0%} of the measured heads lie in the band. Check that they are this well's, "
        "on the datum and with the sign of its fit.",
        share=score["band_coverage"],
    )
    return [warning(note)]


def unusual_stresses(model: WellModel, record: WellRecord) -> list[str]:
    """Notes if the stage or the pumping is far outside the fit's range, for more than a peak."""
    if model.memory is None or model.memory.seasons is None:
        return []
    seasons = model.memory.seasons
    notes = []
    for name in model.stresses:
        usual = seasons.usual[LAGGED[name]]
        spread = seasons.spread[LAGGED[name]].max()
        stress = record.stresses[name]
        # The fit's range is that of the stress as the well feels it, after its lag.
        share = lag_share(record.forcing.step_d, model.values[f"{name}_time"])
        from_usual = pd.Series([usual.mean(), *stress])
        lagged = from_usual.ewm(alpha=share, adjust=False).mean().iloc[1:]
        extremes = lagged.quantile([0.05, 0.95])
        if name == "stage":
            notes += _unusual_stage(stress, extremes, usual, spread)
        else:
            notes += _unusual_pumping(stress, extremes, usual, spread)
    return notes


def _unusual_stage(
    stage: "pd.Series[float]",
    extremes: "pd.Series[float]",
    usual: "pd.Series[float]",
    spread: float,
) -> list[str]:
    tolerance_m = np.ptp(usual) + 6 * spread + 0.5
    if abs(stage.mean() - usual.mean()) > tolerance_m:
        note = Message(
            "The stage averages {mean:.2f} m, against {usual:.2f} m in the fit. Check its datum "
            "and unit.",
            mean=stage.mean(),
            usual=usual.mean(),
        )
        return [warning(note)]
    if (extremes - usual.mean()).abs().max() > 2 * tolerance_m:
        note = Message(
            "The stage runs from {low:.2f} to {high:.2f} m, far more widely than in the fit. Check "
            "its datum and unit.",
            low=stage.min(),
            high=stage.max(),
        )
        return [warning(note)]
    return []


def _unusual_pumping(
    pumping: "pd.Series[float]",
    extremes: "pd.Series[float]",
    usual: "pd.Series[float]",
    spread: float,
) -> list[str]:
    largest_in_fit = usual.abs().max() + 3 * spread
    if extremes.abs().max() <= 2 * largest_in_fit:
        return []
    note = Message(
        "Pumping reaches {largest:,.0f} m³/d, against a mean of {usual:,.0f} in the fit. Check its "
        "unit. The drawdown is extrapolated in proportion, and the band does not allow for that.",
        largest=pumping.abs().max(),
        usual=usual.mean(),
    )
    return [warning(note)]
