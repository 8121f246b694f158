"""The search for an aquifer's constants and zones (Aoki 3.4.1, 3.4.2)."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.unknowns import Unknowns
from suimon.aquifer.meshing.layout import lay_out
from suimon.core.arrays import Floats
from suimon.core.casefile import case_tables
from suimon.core.errors import ComputationError, SuimonError
from suimon.core.progress import Progress
from suimon.core.section import validate
from suimon.fitting.regression import Solution, least_squares

_MOST_STARTS = 8
_COARSE = 0.4


@dataclass(frozen=True, eq=False)
class Trial:
    """A case's tables, which a search rewrites as it goes, and the heads that they are to match."""

    tables: dict[str, Any]
    folder: Path
    readings: pd.DataFrame

    def case(self) -> Case:
        return validate(Case, self.tables, "The fitted case", self.folder)

    def changed(self, values: Mapping[str, Any]) -> "Trial":
        """The case with other values, by keys such as "zone.0.transmissivity"."""
        return Trial(case_tables(self.tables, values)[0], self.folder, self.readings)

    def at(self, unknowns: Unknowns, position: Floats) -> "Trial":
        """The case with the values of a position, kept within what is possible."""
        found = unknowns.values(position)
        values: dict[str, float | str] = {}
        for each in unknowns.list:
            value = float(np.clip(found[each.key], *each.bounds))
            # These tables become case.toml, which spells a quantity with its unit.
            has_unit = each.unit and "centre" not in each.key
            values[each.key] = f"{value!r} {each.unit}" if has_unit else value
        return self.changed(values)

    def response(
        self, free: tuple[str, ...], refine: float = 1.0, blur: float = 0.3
    ) -> Response[Unknowns]:
        case = self.changed({"domain.refine": max(refine * self.case().domain.refine, 0.1)}).case()
        aquifer = Aquifer(
            case, lay_out(case, conforming=not any("centre" in name for name in free))
        )
        names, probes = aquifer.probes()
        rows = np.array([names.index(name) for name in self.readings["point"]])
        return Response(
            Unknowns(aquifer, free, blur), probes, rows, self.readings["time_d"].to_numpy()
        )

    def fit(
        self,
        response: Response[Unknowns],
        start: Floats | None = None,
        tolerance: float = 1e-4,
        max_iterations: int = 80,
        tied: Any = None,
    ) -> Solution:
        """With `tied`, a matrix, the search is among its columns' combinations."""
        observed, size = self.readings["head_m"].to_numpy(), len(response.unknowns.list)
        scale = (
            np.sqrt(self.readings["weight"].to_numpy())
            if "weight" in self.readings
            else np.ones(observed.size)
        )
        origin, tied = (
            np.zeros(size) if start is None else start,
            np.eye(size) if tied is None else tied,
        )

        def residuals(position: Floats) -> Floats:
            try:
                heads = response.evaluate(origin + tied @ position, False)[0]
            except SuimonError:
                return np.full(observed.size, np.inf)
            return np.asarray(scale * (heads - observed))

        def with_jacobian(position: Floats) -> tuple[Floats, Floats]:
            heads, jacobian = response.evaluate(origin + tied @ position, True)
            return scale * (heads - observed), scale[:, None] * (jacobian @ tied)

        found = least_squares(
            residuals,
            np.zeros(tied.shape[1]),
            with_jacobian=with_jacobian,
            tolerance=tolerance,
            max_iterations=max_iterations,
        )
        return found._replace(position=origin + tied @ found.position)

    def with_zones(self, count: int) -> "Trial":
        """The same, with that many copies of its first centred zone, along the long axis of the domain."""
        tables, case = copy.deepcopy(self.tables), self.case()
        moving = [each for each in tables["zone"] if "outline" not in each]
        corners = np.reshape(lay_out(case).region.bounds, (2, 2)) + lay_out(case).origin
        way = np.ptp(corners, axis=0) * (np.ptp(corners, axis=0) == np.ptp(corners, axis=0).max())
        alike = {key: value for key, value in moving[0].items() if key != "name"}
        centres = [
            (corners.mean(axis=0) + way * ((number + 0.5) / count - 0.5)).tolist()
            for number in range(count)
        ]
        tables["zone"] = [alike | {"centre": each} for each in centres] + [
            each for each in tables["zone"] if "outline" in each
        ]
        return Trial(tables, self.folder, self.readings)


def _together(unknowns: Unknowns) -> Floats:
    """The directions in which all zones change alike, and centres stay."""
    kinds = [key.split(".", 2)[-1] if key.startswith("zone.") else key for key in unknowns.keys]
    return np.array(
        [[kind == each for each in dict.fromkeys(kinds) if "centre" not in each] for kind in kinds],
        float,
    )


def _zones(
    trial: Trial, response: Response[Unknowns], uniform: Floats, seed: int, progress: Progress
) -> Trial:
    """Borders that sharpen as they settle, from the case's own centres and from others, until two starts agree."""
    unknowns, random, found = (
        response.unknowns,
        np.random.default_rng(seed),
        list[tuple[float, Floats]](),
    )
    columns = [at for at, key in enumerate(unknowns.keys) if "centre" in key]
    given, scale = (
        np.array([unknowns.list[at].start for at in columns]),
        unknowns.list[columns[0]].scale,
    )
    mesh, origin = unknowns.aquifer.layout.mesh, unknowns.aquifer.layout.origin
    for attempt in range(_MOST_STARTS):
        progress("Finding the zones", attempt / _MOST_STARTS)
        position = uniform.copy()
        if attempt and len(columns) == 2 * len(unknowns.centred):
            drawn = mesh.centroids[
                random.choice(
                    len(mesh.areas), len(columns) // 2, False, mesh.areas / mesh.areas.sum()
                )
            ]
            position[columns] = ((drawn + origin).ravel() - given) / scale
        for unknowns.blur in (1.0, 0.3):
            position, squares, _ = trial.fit(response, position, 0.02, 20)
        found = sorted([*found, (squares, position)], key=lambda each: each[0])
        if attempt >= 2 and found[1][0] < 1.3 * found[0][0]:
            break
    best = trial.at(unknowns, found[0][1])
    # A start from other centres has shuffled the zones, so each goes back to the nearest of the case's own.
    old, new = (unknowns.centres(unknowns.values(each)) for each in (uniform, found[0][1]))
    order, zones = (
        linear_sum_assignment(((old[:, None] - new) ** 2).sum(axis=2))[1],
        copy.deepcopy(best.tables["zone"]),
    )
    for number, other in zip(unknowns.centred, order, strict=True):
        best.tables["zone"][number] |= {
            key: value for key, value in zones[unknowns.centred[other]].items() if key != "name"
        }
    return best


def search(
    trial: Trial, free: tuple[str, ...], seed: int, progress: Progress
) -> tuple[Trial, float]:
    """The fitted case and its sum of squares. The work is done on a coarse mesh, and finished on the case's own."""
    progress("Fitting", 0.0)
    rough = trial.response(free, _COARSE)
    position, *_ = (
        trial.fit(rough, None, 0.02, 40, _together(rough.unknowns))
        if _together(rough.unknowns).size
        else (np.zeros(len(rough.unknowns.list)),)
    )
    if rough.unknowns.moving:
        trial = _zones(trial, rough, position, seed, progress)
        fine = trial.response(free)
        position, squares, _ = trial.fit(fine, None, 0.01, 12)
        trial, free = (
            trial.at(fine.unknowns, position),
            tuple(name for name in free if "centre" not in name),
        )
        if not free:
            return trial, squares
    else:
        trial = trial.at(rough.unknowns, trial.fit(rough, position, 0.01)[0])
    progress("Fitting", 0.8)
    found = finished(trial, tuple(name for name in free if name != "centre"))
    progress("Fitting", 1.0)
    return found


def finished(trial: Trial, free: tuple[str, ...]) -> tuple[Trial, float]:
    """The last descent, on the case's own mesh, and its sum of squares.

    A constant that leaves what is possible is held at its bound, and the others are fitted again.
    """
    held: set[str] = set()
    while True:
        response = trial.response(free)
        unknowns = response.unknowns
        moving = [at for at, key in enumerate(unknowns.keys) if key not in held]
        # With every constant held, the one direction moves nothing.
        tied = np.eye(unknowns.count)[:, moving] if moving else np.zeros((unknowns.count, 1))
        position, squares, done = trial.fit(response, None, 1e-3, tied=tied)
        values = unknowns.values(position)
        beyond = {
            each.key
            for each in unknowns.list
            if not each.bounds[0] <= values[each.key] <= each.bounds[1]
        }
        trial = trial.at(unknowns, position)
        if beyond:
            held |= beyond
        elif done:
            return trial, squares
        else:
            raise ComputationError(
                "The fit was still gaining after 80 iterations. Free fewer parameters, or start nearer."
            )
