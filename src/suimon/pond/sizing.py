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
from suimon.pond import checks, resolution
from suimon.pond.basin import Basin, Passage, passage
from suimon.pond.case import SWITCH, Case
from suimon.pond.designs import Trial, trial_notes, try_designs
from suimon.pond.extremes import Tail, interval, yearly_rate
from suimon.pond.family import Family
from suimon.pond.inflow import Inflow, read_inflow
from suimon.pond.sheet import Sizing
from suimon.pond.triangles import Floods, fitted_exponent, shortcut

_RELEASES = 30
_COARSE = 0.1  # a change with the record's step that counts beside a design's interval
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
        [
            np.maximum.reduceat(flow, starts),
            np.add.reduceat(flow, starts) * inflow.step,
            wet[starts] + 0.5,
        ]
    )


def _comparisons(
    family: Family, storms: Floats, line: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The paper's shortcut and its theory, beside the record's line of the longest return period."""
    years, period, dead = family.years, family.periods.max(keepdims=True), family.basin.dead
    releases, live = line["release_m3_s"].to_numpy(), line["storage_m3"].to_numpy() - dead
    peak, volume = (
        float(years.tail(storms[:, [column, 2]]).levels(period)[0, 0]) for column in (0, 1)
    )
    middle = max(float(np.median(live)), 1e-6)
    exponent = max(
        round(
            math.log2(family.unit_release(dead + middle) / family.unit_release(dead + middle / 2)),
            2,
        ),
        0,
    )
    storms = years.within(storms)
    columns = {
        "record": live,
        "shortcut": shortcut(releases, peak, volume, Floods(exponent).formula_exponent()),
    }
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
        floods = Floods(
            exponent, float(np.clip(np.corrcoef(peaks, durations)[0, 1], 0, 0.95)) if varied else 0
        )
        risk = float(yearly_rate(period)[0] * years.exposure / len(storms))
        columns["theory"] = (
            peaks.mean()
            * durations.mean()
            * np.array([floods.storage(each / peaks.mean(), risk) for each in releases])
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
    return pd.DataFrame(
        columns | dict(zip(("storage_m3", "storage_low_m3", "storage_high_m3"), found, strict=True))
    )


def _given(case: Case, family: Family, run: Passage, tail: Tail) -> dict[str, Any] | None:
    """How often the pond as described spills, or lets out more than the release, and what it does in the record.

    `run` and `tail` are of its outlets without a top or a spillway.
    """
    basin, release = family.basin, case.design.release
    crest = Basin.of(case).crest
    capacity = float(basin.volume(crest)) if crest < math.inf else math.inf
    over = np.flatnonzero(run.table[:, 1] > (release or math.inf) * (1 + 1e-9))
    limit = (
        float(np.interp(release, *run.table[over[0] - 1 : over[0] + 1, 1::-1].T))
        if release and over.size
        else math.inf
    )
    if min(capacity, limit) == math.inf:
        return None
    periods = interval(tail.periods(min(capacity, limit)))
    whole = passage(Basin.of(case), run.inflow, case.design.separation) if crest < math.inf else run
    return {
        "storage_m3": min(capacity, limit),
        "fails_by": "spilling" if capacity <= limit else "release",
        "return_period_yr": periods[0],
        "return_period_low_yr": periods[1],
        "return_period_high_yr": periods[2],
        "max_level_m": float(basin.level(whole.most)),
        "freeboard_m": case.pond.top - float(basin.level(whole.most)),
        "peak_outflow_m3_s": whole.peak_outflow,
        "spill_m3": whole.spilled,
    }


def _designs(family: Family, release: float, trials: list[Trial | None]) -> pd.DataFrame:
    designs = _rows(family, np.array([release]))
    designs["level_m"] = family.basin.level(designs["storage_m3"].to_numpy())
    designs["orifice_diameter_m"] = [each.orifice.diameter if each else np.nan for each in trials]
    designs["outlet_factor"] = [
        release / family.unit_release(each.storage) if each else np.nan for each in trials
    ]
    return designs


def _check_step(family: Family, designs: pd.DataFrame, lines: pd.DataFrame) -> list[str]:
    """Refuse a design that a record of long steps cannot show, and say where the lines are such designs.

    A storage that its release empties within one step is filled by bursts that are shorter than a step.
    """
    inflow = family.years.inflow
    if inflow.step <= 3600 or not resolution.is_flashy(inflow):
        return []

    def quick(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["storage_m3"] - family.basin.dead < rows["release_m3_s"] * inflow.step]

    step = resolution.step_text(inflow.step)
    if len(designs) and len(quick(designs)) == len(designs):
        raise InputError(
            f"The record's step of {step} is too long for a release of {designs['release_m3_s'].max():.3g} m³/s. "
            "Such a pond fills and empties within one step, so the record cannot show what it must hold. Give rain or "
            "flow by the hour or finer."
        )
    releases = [*quick(designs)["release_m3_s"], *quick(lines)["release_m3_s"]]
    if not releases:
        return []
    return [
        f"From a release of {min(releases):.3g} m³/s up, there are storages that empty within the record's step of "
        f"{step}. They are far too small, and must not be used."
    ]


def _step_notes(case: Case, runs: list[Passage], years: int, none_needed: bool) -> list[str]:
    inflow = runs[0].inflow
    step = resolution.step_text(inflow.step)
    notes = []
    if inflow.step > 900 and case.inflow.rain:
        notes.append(
            f"Rain is even within each {inflow.step / 3600:g} h, so shorter bursts are missed. Storages that fill "
            "faster than that come out too small."
        )
    highest = max(years // 3, 3)
    error = max(
        resolution.step_errors(run, case.inflow, case.design.separation, highest)[0] for run in runs
    )
    if error > _COARSE:
        notes.append(
            f"The record's step of {step} is too coarse for this pond: at twice that step, the largest volumes change "
            f"by {error:.0%}. The true figures are likely higher, by as much or more. Give a finer record."
        )
    if none_needed:
        notes.append(
            f"A design needs no storage, since its release passes the peak flow in steps of {step}. A shorter peak may "
            "still exceed it."
        )
    return notes


def _record_notes(family: Family, designs: pd.DataFrame) -> list[str]:
    years = family.years
    inflow = years.inflow
    notes = []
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
    if (designs["storage_high_m3"] > 10 * designs["storage_low_m3"])[
        designs["storage_m3"] > family.basin.dead
    ].any():
        notes.append(
            "A design's interval spans more than a factor of ten. The record is too short to size that pond."
        )
    if years.count < 15:
        notes.append(f"With only {years.count} whole years, the design is rough.")
    return notes


def _design_notes(case: Case, release: float, designs: pd.DataFrame, run: Passage) -> list[str]:
    basin = run.basin
    highest = designs["level_m"].max()
    notes = []
    if release < 2 * (mean := float(run.inflow.flow.mean())):
        notes.append(
            f"The release is under twice the mean inflow of {mean:.3g} m³/s. The pond seldom empties, so the "
            "design is unreliable."
        )
    if highest > Basin.of(case).crest:
        notes.append(
            "A design stands above the pond's top or spillway. It assumes that these are raised, with upright walls."
        )
    if high := [
        each for each in basin.outlets if basin.level(basin.dead) + SWITCH < each.sill < highest
    ]:
        notes.append(
            f"A design stands above the outlet at {high[0].sill:g} m, which is scaled with the others. If it is an "
            'overflow, give it kind = "spillway": the storage may then be much smaller.'
        )
    if len(basin.outlets) > 1 and any(each.height_of == "invert" for each in basin.outlets):
        notes.append(
            "The outlet factor is that of the whole flow. Build each outlet to the dimensions in its table."
        )
    if (days := run.emptying(float(designs["storage_m3"].max())) / 86400) > 60:
        notes.append(
            f"The largest design takes {days:,.0f} days to empty, so it meets most storms partly full."
        )
    return notes


def _line_notes(case: Case, family: Family, lines: pd.DataFrame) -> list[str]:
    """Without a design, the lines are the answer, and may stand where a design would draw a note."""
    highest = float(family.basin.level(lines["storage_m3"].max()))
    notes = checks.beyond_ratings(family.basin, highest)
    if highest > (crest := Basin.of(case).crest):
        notes.append(
            f"Storages above {family.basin.volume(crest):,.0f} m³ stand above the pond's top or spillway. The lines "
            "assume that these are raised, with upright walls."
        )
    return notes


@recorded
def size(
    case: CaseSource, overrides: Sequence[str] = (), seed: int = 0, progress: Progress = silent
) -> Sizing:
    """Find the storage that each release needs, for each of the case's return periods.

    `case` is a case file or its tables, and `overrides` are changes such as "design.release=0.1 m3/s". `seed` fixes
    the draws behind the intervals. With design.release, each design is built and run through the record.
    """
    read = read_case(case, Case, overrides)
    with blaming(case):
        if read.inflow.hydrograph or read.inflow.points:
            raise InputError(
                "One flood has no return period. Give inflow.rain or inflow.record, or use pond route."
            )
        notes = checks.check_pond(read)
        inflow = read_inflow(read.inflow)
        family = Family(read, inflow, seed)
    years = family.years
    release = read.design.release
    storms = _storms(inflow)
    mean = float(inflow.flow.mean())
    peak = float(years.tail(storms[:, [0, 2]]).levels(family.periods).max(axis=1)[0])
    lowest = min(max(3 * mean, peak / 200), max(peak, mean) / 2, (release or math.inf) / 2)
    releases = np.unique(
        read.design.releases or np.geomspace(lowest, max(peak, 2 * lowest), _RELEASES)
    )
    family.sweep(np.append(releases, [release] if release else []), progress)
    tried = try_designs(family, release) if release else []
    trials = [each for each in tried if each]
    lines = _rows(family, releases)
    if release:
        designs = _designs(family, release, tried)
    else:
        designs = lines[:0].assign(level_m=np.nan, orifice_diameter_m=np.nan, outlet_factor=np.nan)
    with blaming(case):
        notes += _check_step(family, designs, lines)

    described, described_tail = family.run(1.0)
    given = _given(read, family, described, described_tail)
    run = described
    tail = described_tail
    if release and (largest := tried[int(family.periods.argmax())]):
        run = largest.run
        tail = largest.tail
    notes += [*inflow.notes, *_record_notes(family, designs)]
    if release:
        notes += [*_design_notes(read, release, designs, run), *trial_notes(trials)]
    else:
        notes += _line_notes(read, family, lines)
    runs = [each.run for each in trials] or [described]
    notes += _step_notes(read, runs, years.count, none_needed=len(trials) < len(tried))
    notes += checks.unused_inflow_keys(read)
    longest = lines[lines["return_period_yr"] == family.periods.max()][: releases.size]
    compared, fitted = _comparisons(family, storms, longest)
    return Sizing(
        case=case_name(case),
        designs=designs,
        lines=lines,
        given=given,
        compared=compared,
        fitted=fitted,
        run=run,
        tail=tail,
        years=years,
        notes=tuple(notes),
        trials=tuple(tried),
    )
