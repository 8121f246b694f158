"""`aquifer fit`: constants, zones and inflow from measured heads."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.clock import reporting_times
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.unused import OF_PLANS, unused
from suimon.aquifer.inverse.appraisal import appraise, doubts
from suimon.aquifer.inverse.readings import read_heads
from suimon.aquifer.inverse.refinement import accurate_fit
from suimon.aquifer.inverse.result import Fit
from suimon.aquifer.inverse.search import search
from suimon.aquifer.inverse.trial import Trial
from suimon.aquifer.inverse.unknowns import Unknowns, freed, without_centres
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, read_case
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option
from suimon.core.overrides import Overrides
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.unused import not_used
from suimon.fitting.regression import aicc

_OF_OTHER_COMMANDS = ("survey", "scenario", "safe_yield", *OF_PLANS)
_IDLE_COORDINATES = {2: 2, 3: 1}
"""By the number of centres: in how many ways they can move without moving a border."""


@recorded
def fit(
    case: CaseSource, overrides: Overrides = (), *, seed: int = 0, progress: Progress = silent
) -> Fit:
    """Fit an aquifer's constants, zones and inflow to measured heads.

    The case's `FitSettings` gives the heads and says what is free. The search starts from the
    case's own values, and minimises the weighted sum of squares by damped Gauss-Newton steps, as in
    section 3.4 of Aoki's thesis. The fitted case is then run, and its balance and numerical error
    are part of the result.

    Parameters
    ----------
    case : Case, Fit, path or mapping
        An aquifer with `FitSettings` under ``fit``, and an `Observation` or a `Well` for each
        place at which heads were measured. It may be the object, an earlier fit, a case file or
        its tables.
    overrides : mapping or list of str, optional
        Values to change, as in ``{"zone.0.transmissivity": "50 m2/d"}``.
    seed : int, default 0
        Draws the further starts of a search for zones. Nothing else is random.
    progress : callable, optional
        Is called with the name of the current task and the share of it that is done.

    Returns
    -------
    Fit
        The parameters with their intervals, the fitted case and its run. `run`, `observe` and
        `plan` take it in place of a case.

    Examples
    --------
    A strip of land drains to the sea under even recharge, and three heads give its transmissivity:

    >>> import pandas as pd
    >>> from suimon import aquifer
    >>> heads = pd.DataFrame({"point": ["a", "b", "c"], "head_m": [4.39, 7.48, 9.38]})
    >>> coast = [(0, 0), (0, 500)]
    >>> case = aquifer.Case(
    ...     domain=aquifer.Domain(outline=[(0, 0), (1000, 0), (1000, 500), (0, 500)]),
    ...     zone=[aquifer.Zone(transmissivity="200 m2/d")],
    ...     boundary=[aquifer.Boundary(name="sea", kind="head", line=coast, head="0 m")],
    ...     recharge=[aquifer.Recharge(rate="1 mm/d")],
    ...     observation=[
    ...         aquifer.Observation(name="a", at=(250, 250)),
    ...         aquifer.Observation(name="b", at=(500, 250)),
    ...         aquifer.Observation(name="c", at=(750, 250)),
    ...     ],
    ...     fit=aquifer.FitSettings(heads=heads, free=["transmissivity"]),
    ... )
    >>> fitted = aquifer.fit(case)
    >>> fitted.parameters[["value", "unit"]].round()
                           value  unit
    parameter
    zone.0.transmissivity   50.0  m2/d
    >>> figure = fitted.plot("Measured and fitted")

    The fit stands for its case, here in a year with half the recharge:

    >>> dry = aquifer.run(fitted, {"recharge.0.rate": "0.5 mm/d"})
    >>> float(dry.heads["c_m"].iloc[0].round(1))
    4.7
    """
    as_given = read_case(case, Case, overrides)
    free = freed(as_given)
    notes: list[str] = []
    with blaming(case):
        if as_given.fit is None:
            raise InputError(
                '[fit] is missing. Add it, with heads = "heads.csv" and free = ["transmissivity", '
                "...]. In Python it is fit=aquifer.FitSettings(...)."
            )
        aquifer = Aquifer(as_given)
        readings = read_heads(as_given.fit, aquifer, _checked_places(aquifer), notes)
        tables, folder = case_tables(case, overrides)
        if len(as_given.recharge) == 1 and isinstance(tables["recharge"], list):
            tables["recharge"] = tables["recharge"][0]  # so that its key is recharge.rate
        first = Trial(as_given, tables, folder, readings)

        candidates = [_fitted(trial, free, seed, progress) for trial in _zonings(first, free)]
        ranking = pd.DataFrame([candidate.scores for candidate in candidates]).sort_values("aicc")
        best = candidates[ranking.index[0]]
        trial, run, heads = accurate_fit(best.trial, without_centres(free), case_name(case))
        response = trial.response(free)
        appraisal = appraise(response, readings, best.starts)

    readings = readings.assign(fitted_m=heads, time_d=readings["time_d"] + aquifer.first_day)
    notes += appraisal.notes
    if response.unknowns.moving:
        notes.append(
            Message(
                "Only the borders between centres have a meaning, and only where heads were "
                "measured on both sides."
            )
        )
    elif seed and not as_given.fit.zones:
        notes += not_used([Option("seed")], Message("Only the search for zones is random."))
    notes += doubts(readings, response.unknowns)
    notes += unused(aquifer, others=_OF_OTHER_COMMANDS)
    return Fit(
        tables=trial.written(),
        folder=folder,
        run=run,
        readings=readings,
        parameters=appraisal.parameters,
        correlation=appraisal.correlation,
        ranking=ranking,
        method=response.method,
        notes=(*run.notes, *notes),
    )


def _checked_places(aquifer: Aquifer) -> list[str]:
    """The names of the observations and wells. What the last run would refuse is refused now."""
    reporting_times(aquifer)
    if aquifer.starts_steady:
        aquifer.check_anchored()
    names, _ = aquifer.probes()
    if not names:
        raise InputError("No place is named for the heads. Add an [[observation]] for each.")
    return names


def _zonings(trial: Trial, free: tuple[str, ...]) -> list[Trial]:
    """A trial for each number of zones that is to be ranked, or else the case's own."""
    case = trial.case
    assert case.fit
    if not case.fit.zones:
        return [trial]
    if "centre" not in free or all(zone.outline for zone in case.zone):
        raise InputError(
            'fit.zones needs "centre" in fit.free, and a zone with no outline to copy.'
        )
    return [trial.with_zones(count) for count in case.fit.zones]


class _Candidate(NamedTuple):
    """The fit with one number of zones."""

    trial: Trial
    starts: dict[str, float]
    scores: dict[str, float]


def _fitted(trial: Trial, free: tuple[str, ...], seed: int, progress: Progress) -> _Candidate:
    unknowns = trial.response(free, refine=0.1).unknowns
    parameter_count = _independent_count(unknowns)
    head_count = int(np.count_nonzero(trial.readings["weight"]))
    if head_count < parameter_count:
        raise InputError(
            "There are {heads} heads for {parameters} parameters. Add readings, or free fewer.",
            heads=head_count,
            parameters=parameter_count,
        )
    fitted, sum_of_squares = search(trial, free, seed, progress)
    return _Candidate(
        trial=fitted,
        starts={unknown.key: unknown.start for unknown in unknowns.list},
        scores={
            "zones": len(trial.case.zone),
            "parameters": parameter_count,
            "rmse_m": math.sqrt(sum_of_squares / head_count),
            "aicc": aicc(sum_of_squares, head_count, parameter_count),
        },
    )


def _independent_count(unknowns: Unknowns) -> int:
    if not unknowns.moving:
        return unknowns.count
    return unknowns.count - _IDLE_COORDINATES.get(len(unknowns.centred), 0)
