"""What a calibration has to say about itself: warnings that a reader of the scores could miss."""

from suimon.core.messages import Message, Option, warning
from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.runoff.extreme_notes import extreme_notes
from suimon.runoff.names import flux_label
from suimon.runoff.observed import FLOOD_D
from suimon.runoff.result import Simulation

_ENOUGH_D = 3 * 365
_NOTABLE_FALL_OF_KGE = 0.1
_POOR_NSE = 0.5
_NOTABLE_FALL_OF_COVERAGE = 0.1
_LARGE_CORRECTION = 0.15  # of the precipitation
_LARGE_LEAK = 0.1


def fit_notes(run: Simulation, objective: str) -> list[str]:
    """The notes on a model's run over the record to which it was fitted on that `objective`."""
    return [
        *_on_the_record(run),
        *_on_the_scores(run),
        *extreme_notes(run, objective),
        *_on_the_balance(run),
        *_on_better_models(run),
    ]


def _on_the_record(run: Simulation) -> list[str]:
    notes: list[str] = []
    calibrated_d = run.scores["calibration"].observations * run.step_d
    if len(run.series) * run.step_d <= FLOOD_D:
        notes.append(
            Message(
                "The calibration rests on one short record, and may not carry over to other floods."
            )
        )
    elif calibrated_d < _ENOUGH_D:
        notes.append(
            Message(
                "The calibration rests on {days:,.0f} days of flow. Under three years, it may not "
                "carry over.",
                days=calibrated_d,
            )
        )

    first_scored = min(first for first, _ in run.periods.values())
    if first_scored == run.series.index[0] and run.start.matters_d:
        notes.append(
            Message("The warm-up is 0 days, so the starting stores bear on the fit and its scores.")
        )

    is_gap = run.series["observed_mm"].isna() & (run.series.index >= first_scored)
    if is_gap.any():
        notes.append(
            Message(
                "{steps:,} steps after the warm-up have no observed flow and are left out of the "
                "scores.",
                steps=int(is_gap.sum()),
            )
        )
    return notes


def _on_the_scores(run: Simulation) -> list[str]:
    notes: list[str] = []
    calibration = run.scores["calibration"]
    validation = run.scores.get("validation")
    if validation is None:
        _, last = run.periods["calibration"]
        notes.append(
            Message(
                "Nothing after {last:%Y-%m-%d} validates the model, so its scores flatter it.",
                last=last,
            )
        )
    elif validation.kge < calibration.kge - _NOTABLE_FALL_OF_KGE:
        notes.append(
            Message(
                "KGE falls from {calibration:.2f} in calibration to {validation:.2f} in "
                "validation. The two periods may differ in climate or in how rain and flow were "
                "measured; expect the lower figure.",
                calibration=calibration.kge,
                validation=validation.kge,
            )
        )

    if validation is not None and validation.nse < 0:
        note = Message(
            "In validation the model is worse than the mean of the observed flow: NSE is "
            "{nse:.2f}. Do not rely on it.",
            nse=validation.nse,
        )
        notes.append(warning(note))

    if calibration.nse < _POOR_NSE:
        notes.append(
            Message(
                "The fit is poor: NSE is {nse:.2f} in calibration. Check the area and units, and "
                "whether the rain record represents the catchment.",
                nse=calibration.nse,
            )
        )

    covered = run.coverage.get("validation", 1)
    if covered < BAND_LEVEL - _NOTABLE_FALL_OF_COVERAGE:
        notes.append(
            Message(
                "The {level:.0%} band holds only {covered:.0%} of the validation flows: it is too "
                "narrow.",
                level=BAND_LEVEL,
                covered=covered,
            )
        )
    return notes


def _on_the_balance(run: Simulation) -> list[str]:
    notes: list[str] = []
    precip = run.balance.inflows["precip"]
    correction = run.balance.inflows["precip_correction"] / precip
    if correction > _LARGE_CORRECTION:
        notes.append(
            Message(
                "The model adds {share:.0%} of the recorded precipitation to match the flow. The "
                "gauges may be unrepresentative, the area wrong, or water may cross the divide.",
                share=correction,
            )
        )
    elif correction < -_LARGE_CORRECTION:
        notes.append(
            Message(
                "The model removes {share:.0%} of the recorded precipitation to match the flow. "
                "The gauges may be unrepresentative, the area wrong, or water may cross the "
                "divide.",
                share=-correction,
            )
        )

    leak = run.balance.outflows[run.model.bottom] / precip
    if leak > _LARGE_LEAK:
        notes.append(
            Message(
                "{share:.0%} of the precipitation leaves the lowest tank as {flux}, past the "
                "gauge.",
                share=leak,
                flux=flux_label(run.model.bottom),
            )
        )
    return notes


def _on_better_models(run: Simulation) -> list[str]:
    if run.model.name != "tank" or len(run.series) * run.step_d <= FLOOD_D:
        return []
    note = Message(
        "On most rivers {best} is more skilful.",
        best=Option("model", "best"),
    )
    return [note]
