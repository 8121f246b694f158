"""`pond size`: equi-risk lines from a whole record."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.pond.basin import Basin
from suimon.pond.case import GRAVITY, ORIFICE, SWITCH, Case
from suimon.pond.extremes import interval, yearly_rate
from suimon.pond.family import Family
from suimon.pond.inflow import Inflow, read_inflow
from suimon.pond.sheet import Sizing
from suimon.pond.triangles import Floods, fitted_exponent, shortcut

_RELEASES = 30
_STORM_GAP_S = 6 * 3600


def _storms(inflow: Inflow) -> Floats:
    """The peak, volume and first step of each spell of flow above the median, which for rain is none."""
    flow = inflow.flow
    wet = np.flatnonzero(flow > np.median(flow[:: 1 + flow.size // 2_000_000]))
    if not wet.size:
        wet = np.arange(flow.size)
    starts = np.flatnonzero(np.diff(wet, prepend=-(10**12)) - 1 >= _STORM_GAP_S / inflow.step)
    flow = flow[wet]
    return np.column_stack(
        [np.maximum.reduceat(flow, starts), np.add.reduceat(flow, starts) * inflow.step, wet[starts] + 0.5]
    )


def _comparisons(family: Family, storms: Floats, line: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, float]]:
    """The paper's shortcut and its theory, beside the record's line of the longest return period."""
    years, period, dead = family.years, family.periods.max(keepdims=True), family.basin.dead
    releases, live = line["release_m3_s"].to_numpy(), line["storage_m3"].to_numpy() - dead
    peak, volume = (float(years.tail(storms[:, [column, 2]]).levels(period)[0, 0]) for column in (0, 1))
    middle = max(float(np.median(live)), 1e-6)
    exponent = max(round(math.log2(family.unit_release(dead + middle) / family.unit_release(dead + middle / 2)), 2), 0)
    storms = years.within(storms)
    columns = {"record": live, "shortcut": shortcut(releases, peak, volume, Floods(exponent).formula_exponent())}
    fitted = {
        "return_period_yr": period[0],
        "exponent": exponent,
        "peak_m3_s": peak,
        "volume_m3": volume,
        "s_formula": Floods(exponent).formula_exponent(),
    }
    if len(storms) > 10 and peak > 0:
        peaks, durations = storms[:, 0], 2 * storms[:, 1] / storms[:, 0]
        varied = peaks.std() > 1e-9 * peaks.mean() and durations.std() > 1e-9 * durations.mean()
        floods = Floods(exponent, float(np.clip(np.corrcoef(peaks, durations)[0, 1], 0, 0.95)) if varied else 0)
        risk = float(yearly_rate(period)[0] * years.exposure / len(storms))
        columns["theory"] = (
            peaks.mean() * durations.mean() * np.array([floods.storage(each / peaks.mean(), risk) for each in releases])
        )
        fitted |= {
            "s": fitted_exponent(releases, live, peak, volume),
            "storms_per_yr": len(storms) / years.exposure,
            "mean_peak_m3_s": peaks.mean(),
            "mean_duration_h": durations.mean() / 3600,
            "correlation": floods.correlation,
        }
    return pd.DataFrame(columns, releases) + dead, fitted


def _rows(family: Family, releases: Floats) -> pd.DataFrame:
    found = interval(family.storages(releases).swapaxes(0, 1)).swapaxes(1, 2).reshape(3, -1)
    columns = {
        "return_period_yr": np.repeat(family.periods, releases.size),
        "release_m3_s": np.tile(releases, family.periods.size),
    }
    return pd.DataFrame(columns | dict(zip(("storage_m3", "storage_low_m3", "storage_high_m3"), found, strict=True)))


def _given(case: Case, family: Family) -> dict[str, Any] | None:
    """How often the pond as described spills, or lets out more than the release."""
    basin, release = family.basin, case.design.release
    crest, (run, tail) = Basin.of(case).crest, family.run(1.0)
    capacity = float(basin.volume(crest)) if crest < math.inf else math.inf
    over = np.flatnonzero(run.table[:, 1] > (release or math.inf) * (1 + 1e-9))
    limit = (
        float(np.interp(release, *run.table[over[0] - 1 : over[0] + 1, 1::-1].T)) if release and over.size else math.inf
    )
    if min(capacity, limit) == math.inf:
        return None
    periods = interval(tail.periods(min(capacity, limit)))
    keys = ("return_period_yr", "return_period_low_yr", "return_period_high_yr")
    return {"storage_m3": min(capacity, limit), "fails_by": "spilling" if capacity <= limit else "release"} | dict(
        zip(keys, periods, strict=True)
    )


@recorded
def size(case: CaseSource, overrides: Sequence[str] = (), seed: int = 0, progress: Progress = silent) -> Sizing:
    """Find the storage that each release needs, for each of the case's return periods."""
    read = read_case(case, Case, overrides)
    with blaming(case):
        if read.inflow.hydrograph or read.inflow.points:
            raise InputError("One flood has no return period. Give inflow.rain or inflow.record, or use pond route.")
        inflow = read_inflow(read.inflow)
        family = Family(read, inflow, seed)
    years, basin, release, storms = family.years, family.basin, read.design.release, _storms(inflow)
    mean, peak = float(inflow.flow.mean()), float(years.tail(storms[:, [0, 2]]).levels(family.periods).max(axis=1)[0])
    lowest = min(max(3 * mean, peak / 200), max(peak, mean) / 2, (release or math.inf) / 2)
    releases = np.unique(read.design.releases or np.geomspace(lowest, max(peak, 2 * lowest), _RELEASES))
    chosen = np.array([release] if release else [])
    family.sweep(np.append(releases, chosen), progress)
    if release:
        family.refine(release)
    lines = _rows(family, releases)
    designs = _rows(family, chosen) if release else lines[:0].copy()
    storages = designs["storage_m3"].to_numpy()
    designs["level_m"] = basin.level(storages)
    head = np.where(storages > basin.dead, basin.level(storages) - basin.level(basin.dead), np.nan)
    coefficient = next((each.coefficient for each in basin.outlets if each.diameter), None) or ORIFICE
    designs["orifice_diameter_m"] = np.sqrt(4 * (release or 0) / (math.pi * coefficient * np.sqrt(2 * GRAVITY * head)))
    designs["outlet_factor"] = np.where(storages > basin.dead, (release or 0) / family.unit_release(storages), np.nan)
    factor = designs["outlet_factor"].iloc[family.periods.argmax()] if release else 1.0
    run, tail = family.run(float(np.nan_to_num(factor, nan=1.0)))
    notes = list(inflow.notes)
    if not inflow.whole.all():
        notes.append(
            "These years are incomplete. They are routed, but left out of the statistics: "
            f"{', '.join(map(str, inflow.years[~inflow.whole]))}."
        )
    if (longest := family.periods.max()) > 2 * years.count:
        notes.append(
            f"A return period of {longest:g} years lies far past the record's {years.count}. Its storage is an "
            "extrapolation, and may be far off."
        )
    if (designs["storage_high_m3"] > 10 * designs["storage_low_m3"])[storages > basin.dead].any():
        notes.append("A design's interval spans more than a factor of ten. The record is too short to size that pond.")
    if years.count < 15:
        notes.append(f"With only {years.count} whole years, the design is rough.")
    if release and release < 2 * mean:
        notes.append(
            f"The release is under twice the mean inflow of {mean:.3g} m³/s. The pond seldom empties, so the "
            "design is unreliable."
        )
    if (designs["level_m"] > Basin.of(read).crest).any():
        notes.append(
            "A design stands above the pond's top or spillway. It assumes that these are raised, with upright walls."
        )
    if release and any(
        not (each.diameter or each.exponent == 0.5)
        or each.height != basin.outlets[0].height
        or each.height_of == "invert"
        for each in basin.outlets
    ):
        notes.append(
            "The orifice diameter passes the release at the design level. The storage is for the case's own "
            "outlets, scaled."
        )
    if high := [
        each for each in basin.outlets if basin.level(basin.dead) + SWITCH < each.sill < designs["level_m"].max()
    ]:
        notes.append(
            f"A design stands above the outlet at {high[0].sill:g} m, which is scaled with the others. If it is an "
            'overflow, give it kind = "spillway": the storage may then be much smaller.'
        )
    if release and (days := run.emptying(float(storages.max())) / 86400) > 60:
        notes.append(f"The largest design takes {days:,.0f} days to empty, so it meets most storms partly full.")
    if inflow.step > 900 and read.inflow.rain:
        notes.append(
            f"Rain is even within each {inflow.step / 3600:g} h, so shorter bursts are missed. Storages that fill "
            "faster than that come out too small."
        )
    compared, fitted = _comparisons(family, storms, lines[lines["return_period_yr"] == longest][: releases.size])
    return Sizing(
        case_name(case), designs, lines, _given(read, family), compared, fitted, run, tail, years, tuple(notes)
    )
