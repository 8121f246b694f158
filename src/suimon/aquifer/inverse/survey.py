"""`aquifer observe`: which heads to measure, and when (Aoki 3.4.4).

What is known of the unknowns is their information matrix F, the inverse of their covariance. A
reading with the sensitivities j and the noise σ adds j jᵀ / σ² to it. That is a gain of
½ log₂(1 + jᵀ F⁻¹ j / σ²) bits, and each reading in turn is the one that gains most.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.accuracy import with_error_estimate
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.flow.unused import OF_PLANS, unused
from suimon.aquifer.inverse.readings import read_heads
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.survey_result import Survey
from suimon.aquifer.inverse.unknowns import Unknowns, freed, without_centres
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.core.overrides import Overrides
from suimon.core.provenance import recorded
from suimon.core.unused import given, not_used, unused_keys
from suimon.wells.measurements import least_variance

_PRIOR_DEVIATION = 2.0
"""Each unknown's standard deviation before any reading. For a logarithm, it is a factor of 7."""
_GRID_PLACES = 150
_HALVINGS = 10
"""By default the times are the run's end, half of that, and so on."""
_MOST_SENSITIVITIES = 5e7
_MOST_MAPS = 24


@recorded
def observe(case: CaseSource, overrides: Overrides = ()) -> Survey:
    """Rank places and times by how much a head measured there would tell about the aquifer.

    Each reading in the ranking is the one that adds most information to those before it, and to
    the heads that the case's `FitSettings` already has. `SurveySettings` says which places and
    times to consider. The ranking holds at the case's own values, so repeat it after a fit. The
    sensitivities are those of section 3.4.4 of Aoki's thesis.

    Parameters
    ----------
    case : Case, Fit, path or mapping
        The aquifer: the object, the fit that made it, a case file or its tables.
    overrides : mapping or list of str, optional
        Values to change, as in ``{"survey.count": 5}``.

    Returns
    -------
    Survey
        The ranked readings, and the standard errors of the parameters before and after them.

    Examples
    --------
    Under even recharge, the head that tells most about the transmissivity is the one farthest from
    the sea:

    >>> from suimon import aquifer
    >>> coast = [(0, 0), (0, 500)]
    >>> case = aquifer.Case(
    ...     domain=aquifer.Domain(outline=[(0, 0), (1000, 0), (1000, 500), (0, 500)], refine=0.4),
    ...     zone=[aquifer.Zone(transmissivity="100 m2/d")],
    ...     boundary=[aquifer.Boundary(name="sea", kind="head", line=coast, head="0 m")],
    ...     recharge=[aquifer.Recharge(rate="1 mm/d")],
    ...     survey=aquifer.SurveySettings(places=[(100, 250), (900, 250)], count=2),
    ... )
    >>> aquifer.observe(case).ranking[["x_m", "y_m", "bits"]].round(1)
         x_m    y_m  bits
    0  900.0  250.0  10.0
    1  100.0  250.0   0.0
    """
    as_given = read_case(case, Case, overrides)
    settings = as_given.survey
    notes: list[str] = [Message("The ranking holds at the case's values. Repeat it after a fit.")]
    with blaming(case):
        aquifer = Aquifer(as_given)
        if aquifer.starts_steady:
            aquifer.check_anchored()
        free = settings.free or freed(as_given)
        unknowns = Unknowns(aquifer, without_centres(free))
        candidates = _Candidates(unknowns)
        known = _known_information(unknowns, notes)
        run = with_error_estimate(simulate(aquifer, case_name(case)))

    ranking, information = candidates.ranked(known, settings.count)
    errors = {
        "parameter": unknowns.keys,
        "before": _standard_errors(known),
        "after": _standard_errors(information),
    }
    fields, field_names = candidates.maps()
    return Survey(
        name=case_name(case),
        aquifer=aquifer,
        curves=candidates.curves(),
        fields=fields[:_MOST_MAPS],
        field_names=field_names[:_MOST_MAPS],
        ranking=ranking,
        errors=pd.DataFrame(errors),
        notes=(*notes, *run.notes, *_unused(aquifer, free, candidates.count)),
        run=run,
    )


class _Candidates:
    """The readings that could be made: at each of the case's places and the new ones, each time."""

    def __init__(self, unknowns: Unknowns) -> None:
        aquifer = unknowns.aquifer
        layout = aquifer.layout
        self._keys = unknowns.keys
        self._names, own_probes = aquifer.probes()
        new_places = _new_places(aquifer)
        new_probes = layout.mesh.sampler(new_places)
        outside = new_probes.sum(axis=1) < 0.5
        if outside.any():
            raise InputError(
                "survey.places.{number} lies outside the domain. Move it.", number=outside.argmax()
            )
        own_places = np.reshape(aquifer.case.places(), (-1, 2))
        self._places = np.vstack([own_places, new_places + layout.origin])

        times = _times(aquifer)
        self._days = times + aquifer.first_day
        of_nodes = _sensitivities_of_nodes(unknowns, times)
        self._of_mesh = of_nodes[: len(layout.mesh.points)]
        of_places = np.vstack([own_probes @ of_nodes, new_probes @ self._of_mesh])
        self._noise = aquifer.case.survey.noise
        self._signals = of_places.reshape(-1, unknowns.count) / self._noise
        """The sensitivities over the noise, with a row for each place and time."""
        self.count = len(self._signals)

    def ranked(self, known: Floats, count: int) -> tuple[pd.DataFrame, Floats]:
        """The best readings, in the order in which they are chosen, and the information then."""
        signals = self._signals
        information = known.copy()
        chosen: list[int] = []
        rows = []
        for _ in range(min(count, self.count)):
            covariance = np.linalg.inv(information)
            # For the row s of a reading, s C sᵀ is the variance of its head over that of the noise.
            signal_to_noise = np.abs((signals @ covariance * signals).sum(axis=1))
            bits = np.log2(1 + signal_to_noise) / 2
            bits[chosen] = -1
            best = int(bits.argmax())
            chosen.append(best)
            information += np.outer(signals[best], signals[best])

            place, time = divmod(best, self._days.size)
            name = self._names[place] if place < len(self._names) else "new"
            x, y = self._places[place]
            rows.append((name, x, y, self._days[time], bits[best]))
        return pd.DataFrame(rows, columns=["place", "x_m", "y_m", "time_d", "bits"]), information

    def curves(self) -> pd.DataFrame:
        """The sensitivities at the case's own places, against time."""
        places = pd.Index(np.repeat(self._names, self._days.size), name="place")
        sensitivities = self._signals[: places.size] * self._noise
        curves = pd.DataFrame(sensitivities, index=places, columns=self._keys)
        curves.insert(0, "time_d", np.tile(self._days, len(self._names)))
        return curves

    def maps(self) -> tuple[Floats, tuple[str, ...]]:
        """For each unknown, its relative sensitivity at each node on its best day, and a name."""
        by_node = self._of_mesh.reshape(len(self._of_mesh), self._days.size, -1)
        mean_sensitivity = np.abs(by_node).mean(axis=0)  # by time and unknown
        best_times = mean_sensitivity.argmax(axis=0)
        fields = []
        names = []
        for unknown, time in enumerate(best_times):
            field = by_node[:, time, unknown]
            fields.append(field / (np.abs(field).max() + 1e-300))
            key = self._keys[unknown]
            names.append(Message("{key}, day {day:.3g}", key=key, day=self._days[time]))
        return np.array(fields), tuple(names)


def _new_places(aquifer: Aquifer) -> Floats:
    """The survey's places, or else a grid over the domain, in the mesh's coordinates."""
    layout = aquifer.layout
    if aquifer.case.survey.places:
        return np.asarray(np.array(aquifer.case.survey.places) - layout.origin)
    spacing = np.sqrt(layout.region.area / _GRID_PLACES)
    _, _, width, height = layout.region.bounds
    first = spacing / 2
    x, y = np.mgrid[first:width:spacing, first:height:spacing].reshape(2, -1)
    inside = shapely.contains_xy(layout.region, x, y)
    return np.column_stack([x[inside], y[inside]])


def _times(aquifer: Aquifer) -> Floats:
    """The times to consider, in days since the start of this run."""
    asked = aquifer.case.survey.times
    if not asked:
        shares = 2.0 ** np.arange(-_HALVINGS, 1)
        return np.unique(np.append(0, aquifer.duration * shares))
    times: Floats = np.unique(asked) - aquifer.first_day
    if times[0] < 0:
        raise InputError(
            "survey.times begin before day {day:g}, from which the run goes on.",
            day=aquifer.first_day,
        )
    if times[-1] > aquifer.duration * (1 + 1e-9):
        raise InputError("survey.times go past run.duration. Shorten one or lengthen the other.")
    return times


def _sensitivities_of_nodes(unknowns: Unknowns, times: Floats) -> Floats:
    """A row for each node, which has its sensitivity to each unknown at one time after another."""
    node_count = unknowns.aquifer.size
    if node_count * times.size * unknowns.count > _MOST_SENSITIVITIES:
        raise InputError(
            "The mesh is too fine for so many times and parameters. Lower domain.refine, or list "
            "survey.times."
        )
    response = Response(
        unknowns,
        probes=sparse.eye_array(node_count, format="csr"),
        rows=np.repeat(np.arange(node_count), times.size),
        times=np.tile(times, node_count),
    )
    _, jacobian = response.evaluate(np.zeros(unknowns.count))
    return jacobian.reshape(node_count, -1)


def _known_information(unknowns: Unknowns, notes: list[str]) -> Floats:
    """The information before any new reading: a loose prior, and the heads of [fit]."""
    aquifer = unknowns.aquifer
    case = aquifer.case
    prior = np.eye(unknowns.count) / _PRIOR_DEVIATION**2
    if not case.fit:
        return prior
    if isinstance(case.fit.heads, Path) and not case.fit.heads.exists():
        notes.append(
            Message(
                "{file} does not exist, so no heads count as already measured.",
                file=case.fit.heads.name,
            )
        )
        return prior
    names, probes = aquifer.probes()
    if not names:
        raise InputError(
            "No place is named for the heads of [fit]. Add an [[observation]] for each."
        )
    readings = read_heads(case.fit, aquifer, names, notes)
    weights = readings["weight"].to_numpy()
    notes.append(
        Message(
            "The {count:,} heads of [fit] count as already measured.",
            count=np.count_nonzero(weights),
        )
    )
    rows = readings["point"].map(names.index).to_numpy()
    response = Response(unknowns, probes, rows, readings["time_d"].to_numpy())
    _, jacobian = response.evaluate(np.zeros(unknowns.count))
    variance = least_variance(readings) or case.survey.noise**2
    return np.asarray(prior + (jacobian.T * weights) @ jacobian / variance)


def _standard_errors(information: Floats) -> Floats:
    variances = np.linalg.inv(information).diagonal()
    return np.asarray(np.sqrt(variances), float)


def _unused(aquifer: Aquifer, free: Sequence[str], candidate_count: int) -> list[str]:
    case = aquifer.case
    of_other_commands = ["scenario", "safe_yield", "fit.zones", *OF_PLANS]
    if aquifer.duration:
        of_other_commands.append("run.report_every")
    notes = unused(aquifer, others=of_other_commands)
    if case.survey.free:
        notes += unused_keys(case, "fit.free", why=Message("survey.free takes its place."))
    if len(without_centres(free)) < len(free):
        notes.append(
            Message("The borders of the zones count as known, though their centres are free.")
        )
    if candidate_count < case.survey.count:
        why = Message("There are fewer places and times than that.")
        notes += not_used(given(case, "survey.count"), why)
    return notes
