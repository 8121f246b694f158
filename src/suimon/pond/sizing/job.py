"""Finding the storage that each release needs, by routing a whole record."""

import math
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import InputError
from suimon.core.messages import Command
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.pond import checks
from suimon.pond.basin import Basin
from suimon.pond.case import Case, Design
from suimon.pond.kernel import OUTFLOW
from suimon.pond.passage import Passage, passage
from suimon.pond.sizing.designs import Trial, try_designs
from suimon.pond.sizing.extremes import Tail, interval
from suimon.pond.sizing.family import Family
from suimon.pond.sizing.notes import check_step, sizing_notes
from suimon.pond.sizing.result import Sizing
from suimon.pond.sizing.storms import Storms, compare_with_paper, storms_of
from suimon.pond.sources import read_inflow

_DEFAULT_RELEASES = 30


@recorded
def size(
    case: CaseSource, overrides: Overrides = (), seed: int = 0, progress: Progress = silent
) -> Sizing:
    """Find the storage that each release needs, for each of the case's return periods.

    The whole record is routed with the case's outlets scaled by many factors, and with no top or
    spillway. A generalised Pareto law is fitted to each run's peaks of storage, which gives one
    point of each equi-risk line (Etoh and Murota, section 2.4). With ``design.release``, each
    design is then built and run through the record.

    Parameters
    ----------
    case : Case, path or mapping
        The pond, its inflow and its `Design`. The inflow is rain or a flow record of at least three
        whole years.
    overrides : mapping or list of str, optional
        Values to change in the case, as in ``{"design.release": "0.1 m3/s"}``.
    seed : int, default 0
        The seed of the bootstrap behind the intervals.
    progress : callable, optional
        Is called with the name of the task and the share of it that is done.

    Returns
    -------
    Sizing
        The lines, the designs, and how often the pond as described fails.

    Examples
    --------
    >>> from suimon import examples, pond
    >>> sizing = pond.size(examples.path("pond/pond.toml"))
    >>> sizing.designs[["return_period_yr", "storage_m3", "orifice_diameter_m"]].round(
    ...     {"storage_m3": -2, "orifice_diameter_m": 2}
    ... )
       return_period_yr  storage_m3  orifice_diameter_m
    0               2.0      2400.0                0.20
    1              10.0      5500.0                0.17
    2              30.0      8100.0                0.16
    """
    if seed < 0:
        raise InputError("The seed is {seed}. Give 0 or more.", seed=seed)
    described = read_case(case, Case, overrides)
    with blaming(case):
        if described.inflow.is_one_flood:
            raise InputError(
                "One flood has no return period. Give inflow.rain or inflow.record, or use "
                "{route}.",
                route=Command("pond route"),
            )
        notes = checks.check_pond(described)
        family = Family(described, read_inflow(described.inflow), seed)

    storms = storms_of(family.years.inflow)
    release = described.design.release
    releases = _line_releases(described.design, family, storms)
    trials: list[Trial | None] = []
    if release:
        family.sweep(np.append(releases, release), progress)
        trials = try_designs(family, release)
    else:
        family.sweep(releases, progress)
    lines = _storage_table(family, releases)
    designs = _design_table(family, release, trials)
    with blaming(case):
        notes += check_step(family, designs, lines)

    run, tail = family.run(1.0)
    given = _given_pond(described, run, tail)
    largest = trials[int(family.periods.argmax())] if trials else None
    longest_line = lines[lines["return_period_yr"] == family.periods.max()]
    compared, fitted = compare_with_paper(family, storms, longest_line.head(releases.size))
    sizing = Sizing(
        case=case_name(case),
        designs=designs,
        lines=lines,
        given=given,
        compared=compared,
        fitted=fitted,
        run=largest.run if largest else run,
        tail=largest.tail if largest else tail,
        years=family.years,
        notes=tuple(notes),
        trials=tuple(trials),
    )
    return sizing.with_notes(sizing_notes(sizing, described, family))


def _line_releases(design: Design, family: Family, storms: Storms) -> Floats:
    """The case's releases, or else a range from a few times the mean inflow to its design peak."""
    if design.releases:
        return np.unique(design.releases)
    mean = float(family.years.inflow.flow.mean())
    peak = float(storms.peak_tail(family.years).levels(family.periods)[0].max())
    lowest = max(3 * mean, peak / 200)
    lowest = min(lowest, max(peak, mean) / 2)
    if design.release:
        lowest = min(lowest, design.release / 2)
    highest = max(peak, 2 * lowest)
    return np.unique(np.geomspace(lowest, highest, _DEFAULT_RELEASES))


def _storage_table(family: Family, releases: Floats) -> pd.DataFrame:
    """A row for each return period and release, with the storage and its interval."""
    by_draw = family.storages(releases).transpose(1, 2, 0)  # then by period and release
    storage, low, high = interval(by_draw)
    return pd.DataFrame(
        {
            "return_period_yr": np.repeat(family.periods, releases.size),
            "release_m3_s": np.tile(releases, family.periods.size),
            "storage_m3": storage.ravel(),
            "storage_low_m3": low.ravel(),
            "storage_high_m3": high.ravel(),
        }
    )


def _design_table(
    family: Family, release: float | None, trials: list[Trial | None]
) -> pd.DataFrame:
    """A row for each return period at the allowed release. Without a release it has no rows."""
    if not release:
        columns = ["return_period_yr", "release_m3_s"]
        columns += ["storage_m3", "storage_low_m3", "storage_high_m3"]
        columns += ["level_m", "orifice_diameter_m", "outlet_factor"]
        return pd.DataFrame(columns=columns, dtype=float)
    diameters = np.full(len(trials), np.nan)
    factors = np.full(len(trials), np.nan)
    for row, trial in enumerate(trials):
        if trial:
            diameters[row] = trial.orifice.diameter
            factors[row] = release / family.unit_release(trial.storage)
    designs = _storage_table(family, np.array([release]))
    return designs.assign(
        level_m=family.basin.level(designs["storage_m3"].to_numpy()),
        orifice_diameter_m=diameters,
        outlet_factor=factors,
    )


def _volume_at_release(run: Passage, release: float | None) -> float:
    """The volume above which the outlets pass more than the release. It may be infinite."""
    if not release:
        return math.inf
    rows_above = np.flatnonzero(run.table[:, OUTFLOW] > release * (1 + 1e-9))
    if not rows_above.size:
        return math.inf
    return run.volume_passing(release, int(rows_above[0]))


def _given_pond(case: Case, run: Passage, tail: Tail) -> dict[str, Any] | None:
    """How often the pond as described spills or exceeds the release, and its record's maxima.

    `run` and `tail` are of its outlets with no top or spillway. A pond that cannot fail gives None.
    """
    basin = Basin.of(case)
    can_spill = basin.crest < math.inf
    volume_at_crest = float(basin.volume(basin.crest)) if can_spill else math.inf
    volume_at_release = _volume_at_release(run, case.design.release)
    storage = min(volume_at_crest, volume_at_release)
    if storage == math.inf:
        return None
    period, low, high = interval(tail.periods(storage))
    if can_spill:
        run = passage(basin, run.inflow, case.design.separation)
    return {
        "storage_m3": storage,
        "fails_by": "spilling" if volume_at_crest <= volume_at_release else "release",
        "return_period_yr": period,
        "return_period_low_yr": low,
        "return_period_high_yr": high,
        "max_level_m": run.max_level,
        "freeboard_m": basin.top - run.max_level,
        "peak_outflow_m3_s": run.peak_outflow,
        "spill_m3": run.spilled,
    }
