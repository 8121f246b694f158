"""`aquifer fit`: constants, zones and inflow from measured heads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.case import Case
from suimon.aquifer.model import Aquifer
from suimon.aquifer.readings import read_heads
from suimon.aquifer.search import Trial, search
from suimon.aquifer.sensitivity import Response
from suimon.aquifer.simulation import Simulation, simulate
from suimon.aquifer.unknowns import Unknowns
from suimon.aquifer.zones import SCALING, UNITS
from suimon.core.casefile import CaseSource, blaming, case_name, case_tables, case_text, read_case
from suimon.core.errors import InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.units import suffix
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.regression import Spread, aicc
from suimon.fitting.uncertainty import effective_variance

_FINEST_READING = 1e-3  # m: heads are not taken as better than this, however well they are matched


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
        return float(np.sqrt(np.mean((self.readings["fitted_m"] - self.readings["head_m"]) ** 2)))

    @property
    def title(self) -> str:
        return f"Aquifer fit: {self.run.name}"

    @property
    def headline(self) -> str:
        loose = (~self.parameters["identified"]).sum()
        zones = len(self.run.aquifer.case.zone)
        return (
            f"With {zones} zone{'s' * (zones > 1)}, {len(self.readings):,} heads are matched with an RMSE of "
            f"{self.rmse_m:.3g} m. "
            + (f"The data cannot identify {loose} of the parameters." if loose else "The data identify every constant.")
        )

    def values(self) -> dict[str, Any]:
        case, values = self.run.aquifer.case, self.run.values()
        keys = {name: f"{name}_{suffix(UNITS[name])}".rstrip("_") for name in SCALING}
        zones = [
            {"name": zone.name, "centre": zone.centre} | {key: getattr(zone, name) for name, key in keys.items()}
            for zone in case.zone
        ]
        for each in (each for each in case.boundary if each.inflow):
            values["boundaries"][each.name]["inflow_m3_d"] = 0.0 - values["boundaries"][each.name]["outflow_m3_d"]
        return values | {
            "zones": zones,
            "rmse_m": self.rmse_m,
            "parameter_table": self.parameters.reset_index().to_dict("records"),
            "unidentified": self.parameters.index[~self.parameters["identified"]],
            "correlation": self.correlation.to_dict(),
            "ranking": self.ranking.to_dict("records"),
            "sensitivity_method": self.method,
        }

    def summary(self) -> list[Table]:
        shown = self.parameters[["value", "unit", "interval_low", "interval_high"]].reset_index()
        caption = "Intervals are linearised, at 95 %. They allow for the borders, but not for a wrong model."
        tables = [Table("Parameters", shown.rename(columns={"interval_low": "from", "interval_high": "to"}), caption)]
        return tables + [Table("Number of zones", self.ranking, "A lower AICc is better.")] * (len(self.ranking) > 1)

    def contents(self) -> list[View]:
        groups = list(self.readings.sort_values("time_d").groupby("point"))[:6]
        against = (
            Trace("readings", self.readings["head_m"], self.readings["head_m"] - self.readings["fitted_m"], "points"),
        )
        charts = [Chart("Residuals", "Measured head (m)", (Panel("Measured − fitted (m)", against, height=0.6),))]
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
            self.correlation.round(2).set_axis(range(1, len(self.correlation) + 1), axis=1).reset_index(),
        )
        return [*self.summary(), *charts, correlation, *self.run.contents()]

    def files(self) -> Files:
        return self.run.files() | {"case.toml": self.case, "readings.csv": self.readings.set_index("point")}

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
    misses = (heads - readings["head_m"]).to_numpy()
    squares, freedom = float(misses @ misses), max(len(misses) - len(unknowns.list), 1)
    if len(misses) > 60 * readings["point"].nunique():  # a logger's readings are far from independent
        squares = effective_variance(misses[np.lexsort([readings["time_d"], readings["point"]])]) * len(misses)
    # Centres can move without moving a border, so each is taken as known to within the domain.
    known = np.diag([1e-4 * ("centre" in key) for key in unknowns.keys])
    spread = Spread.of(np.vstack([jacobian, known]), max(squares, freedom * _FINEST_READING**2), len(misses))
    rows, shown = {}, [at for at, key in enumerate(unknowns.keys) if "centre" not in key]
    for at in shown:
        each, reach = unknowns.list[at], spread.reach[at]
        ends = [each.value(-reach), each.value(reach)] if reach < 1.5 else [math.nan] * 2
        error = spread.deviation[at] * (each.scale or each.start)
        rows[each.key] = (each.start, error, each.unit, True, starts.get(each.key, math.nan), *ends, bool(reach < 1.5))
    columns = ["value", "standard_error", "unit", "free", "start", "interval_low", "interval_high", "identified"]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="parameter"), columns).astype({"identified": bool})
    correlation = pd.DataFrame(spread.correlation[np.ix_(shown, shown)], table.index, list(rows))
    if loose := list(table.index[~table["identified"]]):
        notes.append(
            f"The data cannot identify {', '.join(loose)}: very different values fit as well, so do not use these. "
            "Storativity needs heads from before the steady state. suimon aquifer observe says which readings "
            "would help."
        )
    tangled = [f"{table.index[i]} from {table.index[j]}" for i, j in np.argwhere(np.triu(correlation.abs(), 1) > 0.98)]
    notes += [f"The data can hardly tell {'; '.join(tangled[:5])}."] * bool(tangled)
    return table, correlation


@recorded
def fit(case: CaseSource, overrides: Sequence[str] = (), *, seed: int = 0, progress: Progress = silent) -> Fit:
    """Fit what the case's [fit] table frees to the heads that it names, starting from the case's own values."""
    read, notes = read_case(case, Case, overrides), list[str]()
    with blaming(case):
        if read.fit is None:
            raise InputError('[fit] is missing. Add it, with heads = "heads.csv" and free = ["transmissivity", ...].')
        aquifer, free = Aquifer(read), read.fit.free
        if aquifer.starts_steady:
            aquifer.check_anchored()
        if not (names := aquifer.probes()[0]):
            raise InputError("No place is named for the heads. Add an [[observation]] for each.")
        readings = read_heads(read.fit, aquifer, names, notes)
        tables, folder = case_tables(case, overrides)
        if len(read.recharge) == 1 and isinstance(tables["recharge"], list):  # so that its key is recharge.rate
            tables["recharge"] = tables["recharge"][0]
        start = Trial(tables, folder, readings)
        if read.fit.zones and ("centre" not in free or all(zone.outline for zone in read.zone)):
            raise InputError('fit.zones needs "centre" in fit.free, and a zone with no outline to copy.')
        found, rows = [], []
        for trial in [start.with_zones(count) for count in read.fit.zones] or [start]:
            unknowns = trial.response(free, 0.1).unknowns
            centres = len(unknowns.centred) * unknowns.moving
            count = len(unknowns.list) - {2: 2, 3: 1}.get(
                centres, 0
            )  # so few centres have more freedom than their borders
            if len(readings) < count:
                raise InputError(
                    f"There are {len(readings)} heads for {count} parameters. Add readings, or free fewer."
                )
            fitted, squares = search(trial, free, seed, progress)
            found.append((fitted, {each.key: each.start for each in unknowns.list}))
            rows.append(
                (
                    len(trial.tables["zone"]),
                    count,
                    math.sqrt(squares / len(readings)),
                    aicc(squares, len(readings), count),
                )
            )
        ranking = pd.DataFrame(rows, columns=["zones", "parameters", "rmse_m", "aicc"]).sort_values("aicc")
        best, starts = found[ranking.index[0]]
        table, correlation = _appraised(response := best.response(free), readings, starts, notes)
        final = best.response(tuple(name for name in free if "centre" not in name) or ("transmissivity",))
        readings = readings.assign(fitted_m=final.evaluate(np.zeros(len(final.unknowns.list)), False)[0])
        run = simulate(final.unknowns.aquifer, case_name(case))
    if response.unknowns.moving:
        notes.append(
            "Only the borders between centres have a meaning, and only where heads were measured on both sides."
        )
    if (table["value"][table.index.str.endswith(("storativity", "specific_yield"))] > 0.5).any():
        notes.append(
            "A storage coefficient is above 0.5, which no aquifer has. Water may be leaking in from elsewhere."
        )
    return Fit(
        best.tables, best.folder, run, readings, table, correlation, ranking, response.method, (*run.notes, *notes)
    )
