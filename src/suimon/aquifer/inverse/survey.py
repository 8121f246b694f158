"""`aquifer observe`: which heads to measure, and when (Aoki 3.4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow import views
from suimon.aquifer.flow.accuracy import with_error_estimate
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.flow.unused import OF_PLANS, unused
from suimon.aquifer.inverse.readings import read_heads
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.unknowns import Unknowns, freed
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, read_case
from suimon.core.errors import InputError
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.unused import given, not_used, unused_keys
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.wells.measurements import least_variance

_PRIOR = 2.0  # the deviation of each unknown before any reading: a factor of seven


@dataclass(frozen=True, repr=False, eq=False)
class Survey(Result):
    """`curves` has the change of head, in m, for a unit change in each unknown's logarithm or scale.

    `ranking` lists readings in the order in which each adds most to those before it. `run` is the case's own.
    """

    name: str
    aquifer: Aquifer
    curves: pd.DataFrame
    fields: Floats
    field_names: tuple[str, ...]
    ranking: pd.DataFrame
    errors: pd.DataFrame
    notes: tuple[str, ...]
    run: Simulation | None = None

    @property
    def title(self) -> str:
        return f"Which heads to measure: {self.name}"

    @property
    def headline(self) -> str:
        first = self.ranking.iloc[0]
        when = f" on day {first['time_d']:.3g}" * (self.aquifer.duration > 0)
        return (
            f"The most telling reading is at [{first['x_m']:,.0f}, {first['y_m']:,.0f}]{when}, which adds "
            f"{first['bits']:.1f} bits."
        )

    def values(self) -> dict[str, Any]:
        of_run = self.run.values() if self.run else {}
        return {
            **{key: of_run[key] for key in ("balance", "accuracy") if key in of_run},
            "ranking": self.ranking.to_dict("records"),
            "errors": self.errors.set_index("parameter").to_dict("index"),
        }

    def summary(self) -> list[Table]:
        caption = "Standard errors of the logarithm, before and after the readings above. 0.1 is about 10 %."
        return [
            Table("Readings", self.ranking, "Each bit halves the volume of the uncertainty."),
            Table("Errors", self.errors, caption),
        ]

    def contents(self) -> list[View]:
        chosen = self.ranking.drop_duplicates(["x_m", "y_m"])
        marks = (
            views.dots(
                "to measure",
                chosen[["x_m", "y_m"]].to_numpy().tolist(),
                [str(n + 1) for n in chosen.index],
                "rain",
            ),
        )
        caption = "Each parameter at the time when it matters most, over its largest size."
        found: list[View] = [
            views.field_map(
                "Sensitivity",
                "Relative",
                self.aquifer,
                self.fields,
                self.field_names,
                overlays=marks,
                caption=caption,
                first=0,
            )
        ]
        for place, rows in list(self.curves.groupby("place", sort=False))[
            : 6 * (self.aquifer.duration > 0)
        ]:
            traces = tuple(Trace(str(key), rows["time_d"], rows[key]) for key in rows.columns[1:])
            found.append(
                Chart(
                    f"Sensitivity at {place}",
                    "Time (d)",
                    (Panel("Change of head (m)", traces, height=0.8),),
                    log_x=True,
                )
            )
        return [*self.summary(), *found]

    def files(self) -> Files:
        return {"sensitivity.csv": self.curves, "ranking.csv": self.ranking.set_index("place")}


def _known(case: Case, unknowns: Unknowns, notes: list[str]) -> Floats:
    """The information before any new reading: a loose prior, and the heads of [fit] with their weights."""
    information = np.eye(unknowns.count) / _PRIOR**2
    if not case.fit:
        return information
    if not case.fit.heads.exists():
        notes.append(
            f"{case.fit.heads.name} does not exist, so no heads count as already measured."
        )
        return information
    names, probes = unknowns.aquifer.probes()
    if not names:
        raise InputError(
            "No place is named for the heads of [fit]. Add an [[observation]] for each."
        )
    taken = read_heads(case.fit, unknowns.aquifer, names, notes)
    response = Response(
        unknowns, probes, taken["point"].map(names.index).to_numpy(), taken["time_d"].to_numpy()
    )
    slopes = response.evaluate(np.zeros(unknowns.count))[1]
    notes.append(
        f"The {np.count_nonzero(taken['weight']):,} heads of [fit] count as already measured."
    )
    variance = least_variance(taken) or case.survey.noise**2
    return np.asarray(information + (slopes.T * taken["weight"].to_numpy()) @ slopes / variance)


def _unused(aquifer: Aquifer, free: Sequence[str], candidates: int) -> list[str]:
    case = aquifer.case
    others = ["scenario", "safe_yield", "fit.zones", *OF_PLANS]
    if aquifer.duration:
        others.append("run.report_every")
    notes = unused(aquifer, others=others)
    if case.survey.free:
        notes += unused_keys(case, "fit.free", why="survey.free takes its place.")
    if any("centre" in name for name in free):
        notes.append("The borders of the zones count as known, though their centres are free.")
    if candidates < case.survey.count:
        notes += not_used(
            given(case, "survey.count"), "There are fewer places and times than that."
        )
    return notes


@recorded
def observe(case: CaseSource, overrides: Sequence[str] = ()) -> Survey:
    """Rank places and times by the information that a head there adds, at the case's own values.

    The case's [survey] table gives the places, times and noise to consider. The heads of its [fit] count as measured.
    `overrides` are changes to the case, such as "survey.count=5".
    """
    read, notes = (
        read_case(case, Case, overrides),
        ["The ranking holds at the case's values. Repeat it after a fit."],
    )
    with blaming(case):
        aquifer, asked = Aquifer(read), read.survey
        if aquifer.starts_steady:
            aquifer.check_anchored()
        free = asked.free or freed(read)
        unknowns, layout = (
            Unknowns(aquifer, [name for name in free if "centre" not in name]),
            aquifer.layout,
        )
        names, probes = aquifer.probes()
        nodes, spacing = len(layout.mesh.points), np.sqrt(layout.region.area / 150)
        grid = (
            np.mgrid[
                spacing / 2 : layout.region.bounds[2] : spacing,
                spacing / 2 : layout.region.bounds[3] : spacing,
            ]
            .reshape(2, -1)
            .T
        )
        others = (
            np.array(asked.places) - layout.origin
            if asked.places
            else grid[shapely.contains_xy(layout.region, *grid.T)]
        )
        sampler = layout.mesh.sampler(others)
        if (outside := sampler.sum(axis=1) < 0.5).any():
            raise InputError(f"survey.places.{outside.argmax()} lies outside the domain. Move it.")
        times = np.unique([0, *aquifer.duration * 2.0 ** np.arange(-10, 1)])
        if asked.times:
            times = np.unique(asked.times) - aquifer.first_day
        if times[0] < 0:
            raise InputError(
                f"survey.times begin before day {aquifer.first_day:g}, from which the run goes on."
            )
        if times[-1] > aquifer.duration * (1 + 1e-9):
            raise InputError(
                "survey.times go past run.duration. Shorten one or lengthen the other."
            )
        rows, start = np.repeat(np.arange(aquifer.size), times.size), np.zeros(len(unknowns.list))
        if rows.size * start.size > 5e7:
            raise InputError(
                "The mesh is too fine for so many times and parameters. Lower domain.refine, or list survey.times."
            )
        everywhere = Response(
            unknowns,
            sparse.eye_array(aquifer.size, format="csr"),
            rows,
            np.tile(times, aquifer.size),
        )
        slopes = everywhere.evaluate(start)[1].reshape(aquifer.size, -1)
        information = _known(read, unknowns, notes)
        run = with_error_estimate(simulate(aquifer, case_name(case)))
    times = times + aquifer.first_day
    places = np.vstack([np.reshape(read.places(), (-1, 2)), others + layout.origin])
    labels = [*names, *["new"] * len(others)]
    candidates = (
        np.vstack([probes @ slopes, sampler @ slopes[:nodes]]).reshape(-1, start.size) / asked.noise
    )
    before, picks, taken_rows = np.sqrt(np.linalg.inv(information).diagonal()), [], list[int]()
    for _ in range(min(asked.count, len(candidates))):
        gains = (
            np.log2(1 + np.abs((candidates @ np.linalg.inv(information) * candidates).sum(axis=1)))
            / 2
        )
        gains[taken_rows] = -1
        taken_rows.append(best := int(gains.argmax()))
        information += np.outer(candidates[best], candidates[best])
        picks.append(
            (
                labels[best // times.size],
                *places[best // times.size],
                times[best % times.size],
                gains[best],
            )
        )
    ranking = pd.DataFrame(picks, columns=["place", "x_m", "y_m", "time_d", "bits"])
    errors = pd.DataFrame(
        {
            "parameter": unknowns.keys,
            "before": before,
            "after": np.sqrt(np.linalg.inv(information).diagonal()),
        }
    )
    curves = pd.DataFrame(
        candidates[: len(names) * times.size] * asked.noise,
        pd.Index(np.repeat(names, times.size), name="place"),
        unknowns.keys,
    )
    curves.insert(0, "time_d", np.tile(times, len(names)))
    fields = slopes[:nodes].reshape(nodes, times.size, -1)
    peaks = np.abs(fields).mean(axis=0).argmax(axis=0)
    fields = fields[:, peaks, np.arange(start.size)].T
    titles = tuple(
        f"{key}, day {times[peak]:.3g}" for key, peak in zip(unknowns.keys, peaks, strict=True)
    )
    fields /= np.abs(fields).max(axis=1, keepdims=True) + 1e-300
    return Survey(
        name=case_name(case),
        aquifer=aquifer,
        curves=curves,
        fields=fields[:24],
        field_names=titles[:24],
        ranking=ranking,
        errors=errors,
        notes=(*notes, *run.notes, *_unused(aquifer, free, len(candidates))),
        run=run,
    )
