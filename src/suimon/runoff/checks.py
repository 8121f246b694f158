"""What a calibration has to say about itself."""

from suimon.fitting.uncertainty import BAND_LEVEL
from suimon.runoff.simulation import Simulation
from suimon.runoff.starting import FLOOD_D


def fit_notes(run: Simulation) -> list[str]:
    """Warnings that a reader of the scores could miss."""
    notes = []
    calibration, validation = run.scores["calibration"], run.scores.get("validation")
    first, last = min(start for start, _ in run.periods.values()), run.periods["calibration"][1]
    if len(run.series) * run.step_d <= FLOOD_D:
        notes.append(
            "The calibration rests on one short record, and may not carry over to other floods."
        )
    elif (days := calibration.observations * run.step_d) < 3 * 365:
        notes.append(
            f"The calibration rests on {days:,.0f} days of flow. Under three years, it may not carry over."
        )
    if first == run.series.index[0] and run.start.matters_d:
        notes.append(
            "The warm-up is 0 days, so the starting stores bear on the fit and its scores."
        )
    if gaps := int((run.series["observed_mm"].isna() & (run.series.index >= first)).sum()):
        notes.append(
            f"{gaps:,} steps after the warm-up have no observed flow and are left out of the scores."
        )
    if validation is None:
        notes.append(
            f"Nothing after {last:%Y-%m-%d} validates the model, so its scores flatter it."
        )
    elif validation.kge < calibration.kge - 0.1:
        notes.append(
            f"KGE falls from {calibration.kge:.2f} in calibration to {validation.kge:.2f} in validation. The two "
            "periods may differ in climate or in how rain and flow were measured; expect the lower figure."
        )
    if calibration.nse < 0.5:
        notes.append(
            f"The fit is poor: NSE is {calibration.nse:.2f} in calibration. Check the area and units, and whether "
            "the rain record represents the catchment."
        )
    if (covered := run.coverage.get("validation", 1)) < BAND_LEVEL - 0.1:
        notes.append(
            f"The {BAND_LEVEL:.0%} band holds only {covered:.0%} of the validation flows: it is too narrow."
        )
    balance, rain = run.balance, run.balance.inflows["precip"]
    if abs(share := balance.inflows["precip_correction"] / rain) > 0.15:
        notes.append(
            f"The model {'adds' if share > 0 else 'removes'} {abs(share):.0%} of the recorded precipitation to match "
            "the flow. The gauges may be unrepresentative, the area wrong, or water may cross the divide."
        )
    if (share := balance.outflows[run.model.bottom] / rain) > 0.1:
        notes.append(
            f"{share:.0%} of the precipitation leaves the lowest tank as {run.model.bottom}, past the gauge."
        )
    return notes
