"""A case during a fit, with the values that the search has reached so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.unknowns import SHARP, Unknowns, without_centres
from suimon.aquifer.meshing.layout import lay_out
from suimon.core.arrays import Floats
from suimon.core.errors import SuimonError
from suimon.core.messages import Message
from suimon.core.overrides import set_value
from suimon.core.schedule import Schedule
from suimon.core.section import Section, as_tables, validate
from suimon.fitting.parameters import Parameter
from suimon.fitting.regression import Solution, least_squares
from suimon.weather.varying import Varying

MOST_ITERATIONS = 80
_COARSEST = 0.1
"""The smallest domain.refine that a case may have."""

Table = TypeVar("Table", bound=Section)


@dataclass(frozen=True, eq=False)
class Trial:
    """A case with the values that a search has reached, and the heads that it is to match.

    A search solves `case`, into which its numbers go as they are. `tables` keeps the case as the
    user wrote it, with a Parameter wherever a value has changed, until `written` is to be saved.
    """

    case: Case
    tables: dict[str, Any]
    folder: Path
    readings: pd.DataFrame

    def written(self) -> dict[str, Any]:
        """The tables as a case file has them, with each changed value in its unit."""
        tables: dict[str, Any] = _written(self.tables)
        return tables

    def at(self, unknowns: Unknowns, position: Floats) -> Self:
        """The trial with the values of a position, kept within what is possible."""
        values = unknowns.values(position)
        case = self.case
        tables = as_tables(self.tables)
        for unknown in unknowns.list:
            value = float(np.clip(values[unknown.key], *unknown.bounds))
            parameter = unknown.as_parameter(value)
            case = _with_parameter(case, parameter)
            set_value(tables, unknown.key, parameter)
        return replace(self, case=case, tables=tables)

    def refined(self, factors: Mapping[str, float]) -> Self:
        """The trial with another `refine` in some of the tables "domain" and "run"."""
        case = self.case
        tables = as_tables(self.tables)
        for name, refine in factors.items():
            case = _updated(case, **{name: _updated(getattr(case, name), refine=refine)})
            set_value(tables, f"{name}.refine", refine)
        return replace(self, case=case, tables=tables)

    def with_zones(self, count: int) -> Self:
        """The trial with so many copies of its first zone that has no outline, in a row."""
        tables = self.written()
        outlined = [zone for zone in tables["zone"] if "outline" in zone]
        first = next(zone for zone in tables["zone"] if "outline" not in zone)
        unnamed = {key: value for key, value in first.items() if key != "name"}
        copies = [unnamed | {"centre": centre} for centre in _centres_in_a_row(self.case, count)]
        tables["zone"] = copies + outlined
        case = validate(Case, tables, Message("The fitted case"), self.folder)
        return replace(self, case=case, tables=tables)

    def with_zones_exchanged(self, sources: Mapping[int, int]) -> Self:
        """The trial in which each of some zones keeps its name, and has all else of another."""
        zones = list(self.case.zone)
        tables = as_tables(self.tables)
        for number, source in sources.items():
            zones[number] = _updated(self.case.zone[source], name=self.case.zone[number].name)
            taken = as_tables(self.tables["zone"][source])
            taken.pop("name", None)
            tables["zone"][number] |= taken
        return replace(self, case=_updated(self.case, zone=tuple(zones)), tables=tables)

    def response(
        self, free: tuple[str, ...], refine: float = 1.0, blur: float = SHARP
    ) -> Response[Unknowns]:
        """How the readings depend on what is `free`, on a mesh that is finer by `refine`."""
        domain = self.case.domain
        domain = _updated(domain, refine=max(refine * domain.refine, _COARSEST))
        case = _updated(self.case, domain=domain)
        # A mesh can follow the borders between zones only if those stay where they are.
        borders_stay = without_centres(free) == free
        aquifer = Aquifer(case, lay_out(case, conforming=borders_stay))
        names, probes = aquifer.probes()
        rows = np.array([names.index(name) for name in self.readings["point"]])
        times = self.readings["time_d"].to_numpy()
        return Response(Unknowns(aquifer, free, blur), probes, rows, times)

    def fit(
        self,
        response: Response[Unknowns],
        *,
        tolerance: float,
        start: Floats | None = None,
        directions: Floats | None = None,
        max_iterations: int = MOST_ITERATIONS,
    ) -> Solution:
        """Minimise the weighted sum of squares (Aoki 3.4.1) by damped Gauss-Newton steps (3.4.2).

        Parameters
        ----------
        response
            The heads as a function of the unknowns' position.
        tolerance, max_iterations
            When to stop, as for `least_squares`.
        start
            The first position. By default that is the case's own values.
        directions
            A matrix with a row for each unknown. The search moves only along combinations of its
            columns. By default it moves in any direction.
        """
        count = response.unknowns.count
        origin = np.zeros(count) if start is None else start
        basis = np.eye(count) if directions is None else directions
        measured = self.readings["head_m"].to_numpy()
        root_weights = np.sqrt(self.readings["weight"].to_numpy())

        def residuals(move: Floats) -> Floats:
            try:
                heads, _ = response.evaluate(origin + basis @ move, slopes=False)
            except SuimonError:  # the step was too long, and will be shortened
                return np.full(measured.size, np.inf)
            return np.asarray(root_weights * (heads - measured))

        def with_jacobian(move: Floats) -> tuple[Floats, Floats]:
            heads, jacobian = response.evaluate(origin + basis @ move)
            weighted_residuals = root_weights * (heads - measured)
            weighted_jacobian = root_weights[:, None] * (jacobian @ basis)
            return weighted_residuals, weighted_jacobian

        solution = least_squares(
            residuals,
            np.zeros(basis.shape[1]),
            with_jacobian=with_jacobian,
            tolerance=tolerance,
            max_iterations=max_iterations,
        )
        return solution._replace(position=origin + basis @ solution.position)


def _centres_in_a_row(case: Case, count: int) -> list[list[float]]:
    """The middles of so many equal slices of the domain, along its longer side."""
    layout = lay_out(case)
    corners = np.reshape(layout.region.bounds, (2, 2)) + layout.origin
    middle = corners.mean(axis=0)
    sides = np.ptp(corners, axis=0)
    long_side = np.where(sides == sides.max(), sides, 0.0)
    offsets = [(number + 0.5) / count - 0.5 for number in range(count)]
    return [(middle + long_side * offset).tolist() for offset in offsets]


def _updated(table: Table, **values: Any) -> Table:
    """A copy of a table with numbers in their keys' units, which are not validated again."""
    return table.model_copy(update=values)


def _with_entry(tables: Iterable[Table], number: int, **values: Any) -> tuple[Table, ...]:
    entries = list(tables)
    entries[number] = _updated(entries[number], **values)
    return tuple(entries)


def _with_parameter(case: Case, parameter: Parameter) -> Case:
    """The case with a value in the place that the parameter's name gives."""
    value = parameter.value
    steady_rate = Varying(Schedule.constant(value))
    match parameter.name.split(".", 2):
        case ["zone", number, "centre.0" | "centre.1" as key]:
            x, y = case.zone[int(number)].centre or (value, value)
            centre = (value, y) if key == "centre.0" else (x, value)
            return _updated(case, zone=_with_entry(case.zone, int(number), centre=centre))
        case ["zone", number, key]:
            return _updated(case, zone=_with_entry(case.zone, int(number), **{key: value}))
        case ["boundary", number, "inflow"]:
            boundaries = _with_entry(case.boundary, int(number), inflow=steady_rate)
            return _updated(case, boundary=boundaries)
        case ["recharge", "rate"]:
            return _updated(case, recharge=_with_entry(case.recharge, 0, rate=steady_rate))
        case ["retention", key] if case.retention:
            return _updated(case, retention=_updated(case.retention, **{key: value}))
        case ["catchment", "values", name] if case.catchment:
            values = case.catchment.values | {name: parameter}
            return _updated(case, catchment=_updated(case.catchment, values=values))
    raise AssertionError(f"{parameter.name} is no unknown of this case")


def _written(value: Any) -> Any:
    if isinstance(value, Parameter):
        return value.written(value.value)
    if isinstance(value, dict):
        return {key: _written(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_written(entry) for entry in value]
    return value
