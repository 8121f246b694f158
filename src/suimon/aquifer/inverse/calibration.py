"""`aquifer fit`: constants, zones and inflow from measured heads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case.points import SCALING, UNITS
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.accuracy import with_error_estimate
from suimon.aquifer.flow.clock import reporting_times
from suimon.aquifer.flow.memory import memory_of_start
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.flow.simulation import simulate
from suimon.aquifer.flow.unused import OF_PLANS, unused
from suimon.aquifer.inverse.readings import read_heads
from suimon.aquifer.inverse.search import Trial, finished, search
from suimon.aquifer.inverse.sensitivity import Response
from suimon.aquifer.inverse.unknowns import Unknowns, freed
from suimon.core.arrays import Floats
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, case_text, read_case
from suimon.core.errors import InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.units import suffix
from suimon.core.unused import not_used
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.covariance import Covariance
from suimon.fitting.parameters import Parameter, Uncertainty, parameter_table, table_records
from suimon.fitting.regression import aicc
from suimon.fitting.uncertainty import effective_variance
from suimon.fitting.views import parameter_view
from suimon.numerics.accuracy import TOLERANCE
from suimon.wells.measurements import least_variance, strays

_FINEST_READING = 1e-3  # m: heads are not taken as better than this, however well they are matched
_MOST_WORK = (
    3e8  # of one evaluation of the slopes on a mesh that is refined unasked, in the solver's units
)
_MOST_NODES = 40_000
_OF_OTHER_COMMANDS = ("survey", "scenario", "safe_yield", *OF_PLANS)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """`case` is the fitted case as TOML, and `run` its simulation. `readings` has measured and fitted heads."""

    tables: Mapping[str, Any]
    folder: Path
    run: Simulation
    readings: pd.DataFrame
    parameters: pd.DataFrame
    correlation: pd.DataFrame
    ranking: pd.DataFrame
    method: str
    notes: tuple[str, ...]

    @property
    def rmse_m(self) -> float:
        """Weighted, if the readings are."""
        squares = (self.readings["fitted_m"] - self.readings["head_m"]) ** 2
        return math.sqrt(np.average(squares, weights=self.readings.get("weight")))

    @property
    def title(self) -> str:
        return f"Aquifer fit: {self.run.name}"

    @property
    def headline(self) -> str:
        loose = (~self.parameters["identified"]).sum()
        heads = np.count_nonzero(self.readings.get("weight", np.ones(len(self.readings))))
        zones = len(self.run.aquifer.case.zone)
        return (
            f"With {zones} zone{'s' * (zones > 1)}, {heads:,} heads are matched with an RMSE of "
            f"{self.rmse_m:.3g} m. "
            + (
                f"The data cannot identify {loose} of the parameters."
                if loose
                else "The data identify every constant."
            )
        )

    def values(self) -> dict[str, Any]:
        case, values = self.run.aquifer.case, self.run.values()
        keys = {name: f"{name}_{suffix(UNITS[name])}".rstrip("_") for name in SCALING}
        zones = [
            {"name": zone.name, "centre": zone.centre}
            | {key: getattr(zone, name) for name, key in keys.items()}
            for zone in case.zone
        ]
        for each in (each for each in case.boundary if each.inflow):
            values["boundaries"][each.name]["inflow_m3_d"] = (
                0.0 - values["boundaries"][each.name]["outflow_m3_d"]
            )
        return values | {
            "zones": zones,
            "rmse_m": self.rmse_m,
            "parameter_table": table_records(self.parameters),
            "unidentified": self.parameters.index[~self.parameters["identified"]],
            "correlation": self.correlation.to_dict(),
            "ranking": self.ranking.to_dict("records"),
            "sensitivity_method": self.method,
        }

    def summary(self) -> list[Table]:
        caption = "Intervals are linearised, at 95 %. They allow for the borders, but not for a wrong model."
        tables = [parameter_view(self.parameters, caption=caption)]
        return tables + [Table("Number of zones", self.ranking, "A lower AICc is better.")] * (
            len(self.ranking) > 1
        )

    def contents(self) -> list[View]:
        groups = list(self.readings.sort_values("time_d").groupby("point"))[:6]
        against = (
            Trace(
                "readings",
                self.readings["head_m"],
                self.readings["head_m"] - self.readings["fitted_m"],
                "points",
            ),
        )
        charts = [
            Chart(
                "Residuals",
                "Measured head (m)",
                (Panel("Measured − fitted (m)", against, height=0.6),),
            )
        ]
        if not self.run.steady:
            times = self.readings["time_d"]
            log = bool(times.max() > 30 * times[times > 0].min() and times.nunique() < 60)
            kinds: Any = (("head_m", "points"), ("fitted_m", "line"))
            traces = (
                Trace(str(name) * (style == "points"), rows["time_d"], rows[key], style, shade=at)
                for at, (name, rows) in enumerate(groups)
                for key, style in kinds
            )
            charts.insert(
                0,
                Chart(
                    "Measured and fitted",
                    "Time (d)",
                    (Panel("Head (m)", tuple(traces)),),
                    "Points are measured. At most six places are drawn.",
                    log_x=log,
                ),
            )
        correlation = Table(
            "Correlations",
            self.correlation.round(2)
            .set_axis(range(1, len(self.correlation) + 1), axis=1)
            .reset_index(),
        )
        return [*self.summary(), *charts, correlation, *self.run.contents()]

    def files(self) -> Files:
        return self.run.files() | {
            "case.toml": self.case,
            "readings.csv": self.readings.set_index("point"),
        }

    def files_in(self, folder: Path) -> Files:
        return self.files() | {"case.toml": case_text(self.tables, self.folder, folder)}

    @property
    def case(self) -> str:
        """The case file with the fitted values."""
        return case_text(self.tables, self.folder)


def _appraised(
    response: Response[Unknowns], readings: pd.DataFrame, starts: dict[str, float], notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    unknowns = response.unknowns
    heads, jacobian = response.evaluate(np.zeros(len(unknowns.list)))
    counted = (readings["weight"] > 0).to_numpy()
    readings = readings[counted]
    scale = np.sqrt(readings["weight"].to_numpy())
    residuals = scale * (heads[counted] - readings["head_m"].to_numpy())
    jacobian = scale[:, None] * jacobian[counted]
    squares, freedom = float(residuals @ residuals), max(len(residuals) - len(unknowns.list), 1)
    if (
        len(residuals) > 60 * readings["point"].nunique()
    ):  # a logger's readings are far from independent
        squares = effective_variance(
            residuals[np.lexsort([readings["time_d"], readings["point"]])]
        ) * len(residuals)
    # Centres can move without moving a border, so each is taken as known to within the domain.
    known = np.diag([1e-4 * ("centre" in key) for key in unknowns.keys])
    least = max(least_variance(readings), _FINEST_READING**2)
    covariance = Covariance.from_jacobian(
        np.vstack([jacobian, known]), max(squares, freedom * least), len(residuals)
    )
    identified = covariance.identified()
    shown = [at for at, key in enumerate(unknowns.keys) if "centre" not in key]
    parameters = []
    errors = {}
    intervals = {}
    loose = []
    for at in shown:
        each = unknowns.list[at]
        if each.at_bound():
            notes.append(
                f"{each.key} is held at {each.start:g}, as the heads ask for a value that is impossible. Check the "
                "rates, the units of time and the boundaries."
            )
        parameters.append(Parameter(each.key, each.unit, each.start, limits=(-math.inf, math.inf)))
        errors[each.key] = covariance.standard_error[at] * (each.scale or each.start)
        if identified[at] and not each.at_bound():
            half_width = covariance.half_width[at]
            low, high = np.clip([each.value(-half_width), each.value(half_width)], *each.bounds)
            intervals[each.key] = (low, high)
        else:
            intervals[each.key] = (math.nan, math.nan)
            loose.append(each.key)
    values = {p.name: p.value for p in parameters}
    uncertainty = Uncertainty(errors, intervals, tuple(loose))
    table = parameter_table(parameters, values, uncertainty, started_at=starts)
    correlation = pd.DataFrame(
        covariance.correlation[np.ix_(shown, shown)], table.index, list(values)
    )
    if loose:
        notes.append(
            f"The data cannot identify {', '.join(loose)}: very different values fit as well, so do not use these. "
            "Storativity needs heads from before the steady state. suimon aquifer observe says which readings "
            "would help."
        )
    tangled = [
        f"{table.index[i]} from {table.index[j]}"
        for i, j in np.argwhere(np.triu(correlation.abs(), 1) > 0.98)
    ]
    notes += [f"The data can hardly tell {'; '.join(tangled[:5])}."] * bool(tangled)
    return table, correlation


def _ranked(
    start: Trial, case: Case, seed: int, progress: Progress
) -> tuple[pd.DataFrame, Trial, dict[str, float]]:
    """The fits of each number of zones from the best down, the best of them, and the values from which it started."""
    assert case.fit
    free = freed(case)
    if case.fit.zones and ("centre" not in free or all(zone.outline for zone in case.zone)):
        raise InputError(
            'fit.zones needs "centre" in fit.free, and a zone with no outline to copy.'
        )
    heads = int(np.count_nonzero(start.readings["weight"]))
    found, rows = [], []
    for trial in [start.with_zones(count) for count in case.fit.zones] or [start]:
        unknowns = trial.response(free, 0.1).unknowns
        centres = len(unknowns.centred) if unknowns.moving else 0
        count = len(unknowns.list) - {2: 2, 3: 1}.get(
            centres, 0
        )  # so few centres have more freedom than their borders
        if heads < count:
            raise InputError(
                f"There are {heads} heads for {count} parameters. Add readings, or free fewer."
            )
        fitted, squares = search(trial, free, seed, progress)
        found.append((fitted, {each.key: each.start for each in unknowns.list}))
        rows.append(
            (
                len(trial.tables["zone"]),
                count,
                math.sqrt(squares / heads),
                aicc(squares, heads, count),
            )
        )
    ranking = pd.DataFrame(rows, columns=["zones", "parameters", "rmse_m", "aicc"]).sort_values(
        "aicc"
    )
    return ranking, *found[ranking.index[0]]


def _lag(run: Simulation, readings: pd.DataFrame, fitted: Floats) -> float:
    """How far the heads of the search, which takes fewer steps, are from those of the run, over their range."""
    assert run.course
    places = readings["point"].map(run.aquifer.probes()[0].index).to_numpy()
    sampled = run.course.clock.sampler(readings["time_d"].to_numpy()).multiply(
        run.course.watched.T[places]
    )
    ranges = np.ptp(run.course.watched, axis=0)
    least = max(0.05 * ranges.max(), 10 * _FINEST_READING)
    return float((np.abs(sampled.sum(axis=1) - fitted) / np.maximum(ranges[places], least)).max())


def _accurate(trial: Trial, free: tuple[str, ...], name: str) -> tuple[Trial, Simulation, Floats]:
    """A fitted case, its run with the estimated error, and its heads at the readings.

    Constants would make up for the error of a coarse mesh or of long steps. So where that is over 2 %, the case gets a
    larger `refine` and its constants are fitted again, twice at most.
    """
    constants = tuple(each for each in free if "centre" not in each)
    for attempt in range(3):
        response = trial.response(constants or ("transmissivity",))
        fitted = response.evaluate(np.zeros(response.unknowns.count), False)[0]
        run = with_error_estimate(simulate(response.unknowns.aquifer, name))
        assert run.course and run.accuracy
        case = run.aquifer.case
        lag = _lag(run, trial.readings, fitted) if run.aquifer.duration else 0.0
        coarse = run.accuracy.error > TOLERANCE
        finer: dict[str, float] = {}
        if coarse and not case.domain.mesh_is_set and 4 * run.aquifer.size <= _MOST_NODES:
            finer["domain.refine"] = 2 * case.domain.refine
        if run.aquifer.duration and (lag > TOLERANCE or finer):
            finer["run.refine"] = 2 * case.run.refine
        if (
            attempt == 2
            or not (finer and constants)
            or 8 * run.course.work * response.unknowns.count > _MOST_WORK
        ):
            break
        trial = finished(trial.changed(finer), constants)[0]
    assert run.course
    notes = list(run.notes)
    if attempt:
        notes.append(
            "To keep the numerical error small, the fitted case has a larger domain.refine or run.refine."
        )
    if lag > TOLERANCE:
        notes.append(
            f"The steps of the search may put heads off by {100 * lag:.0f} % of their range. Raise run.refine."
        )
    days, on_start = memory_of_start(run.aquifer, run.course)
    return trial, replace(run, start_matters_d=days, notes=(*notes, *on_start)), fitted


def _doubts(readings: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """Notes on a fit whose heads or constants cannot be right."""
    notes = strays(readings, "point", "head_m")
    weight = readings["weight"]
    spread = np.average(
        (readings["head_m"] - np.average(readings["head_m"], weights=weight)) ** 2, weights=weight
    )
    missed = np.average((readings["head_m"] - readings["fitted_m"]) ** 2, weights=weight)
    if missed > max(0.5 * spread, 0.05**2):
        notes.append(
            "The fit explains less than half of the variation in the heads, so do not use its constants. Check that "
            "they are heads on the case's datum, not depths or drawdowns, and check the signs of the rates."
        )
    if (table["value"][table.index.str.endswith(("storativity", "specific_yield"))] > 0.5).any():
        notes.append(
            "A storage coefficient is above 0.5, which no aquifer has. Water may be leaking in from elsewhere."
        )
    return notes


@recorded
def fit(
    case: CaseSource, overrides: Sequence[str] = (), *, seed: int = 0, progress: Progress = silent
) -> Fit:
    """Fit what the case's [fit] table frees to the heads that it names, starting from the case's own values.

    A column `weight` or `sigma_m` weighs the heads. The fitted case is run, and its balance and numerical error are
    part of the result.

    Parameters
    ----------
    case
        A case file, or its tables.
    overrides
        Changes to it, such as "zone.0.transmissivity=50 m2/d".
    seed
        Draws the further starts of a search for zones.
    progress
        Is told the share that is done.
    """
    read = read_case(case, Case, overrides)
    notes: list[str] = []
    with blaming(case):
        if read.fit is None:
            raise InputError(
                '[fit] is missing. Add it, with heads = "heads.csv" and free = ["transmissivity", ...].'
            )
        aquifer = Aquifer(read)
        free = freed(read)
        reporting_times(aquifer)  # refuses too many rows before the search
        if aquifer.starts_steady:
            aquifer.check_anchored()
        if not (names := aquifer.probes()[0]):
            raise InputError("No place is named for the heads. Add an [[observation]] for each.")
        readings = read_heads(read.fit, aquifer, names, notes)
        tables, folder = case_tables(case, overrides)
        if len(read.recharge) == 1 and isinstance(
            tables["recharge"], list
        ):  # so that its key is recharge.rate
            tables["recharge"] = tables["recharge"][0]
        ranking, best, starts = _ranked(Trial(tables, folder, readings), read, seed, progress)
        best, run, fitted = _accurate(best, free, case_name(case))
        response = best.response(free)
        table, correlation = _appraised(response, readings, starts, notes)
    readings = readings.assign(fitted_m=fitted, time_d=readings["time_d"] + aquifer.first_day)
    if response.unknowns.moving:
        notes.append(
            "Only the borders between centres have a meaning, and only where heads were measured on both sides."
        )
    elif not read.fit.zones:
        notes += not_used(["--seed"] if seed else [], "Only the search for zones is random.")
    notes += _doubts(readings, table)
    notes += unused(aquifer, others=_OF_OTHER_COMMANDS)
    return Fit(
        tables=best.tables,
        folder=best.folder,
        run=run,
        readings=readings,
        parameters=table,
        correlation=correlation,
        ranking=ranking,
        method=response.method,
        notes=(*run.notes, *notes),
    )
