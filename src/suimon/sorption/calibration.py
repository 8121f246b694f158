"""`sorption fit`: isotherms and kinetics from batch tests (Aoki 2.3)."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError, unknown
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.section import validate
from suimon.core.toml import toml_text
from suimon.core.unused import not_used
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.covariance import Covariance, uncertainty_of_logarithms
from suimon.fitting.parameters import Parameter, parameter_table, table_records
from suimon.fitting.regression import aicc, least_squares, linearise
from suimon.fitting.views import parameter_view
from suimon.records.columns import Columns, TableOptions, TableSource, read_columns
from suimon.records.factors import split_factor
from suimon.records.logarithms import split_logarithm
from suimon.records.marks import marks_note, no_data
from suimon.sorption.isotherms import (
    AMOUNTS,
    CONCENTRATIONS,
    PARAMETERS,
    Isotherm,
    held,
    known_unit,
)

_NAMES = {
    "concentration": "concentration equilibrium_concentration c ce ceq c_eq 濃度 平衡濃度",
    "sorbed": "sorbed adsorbed q qe qt qeq q_eq na 吸着量",
    "time": "time t 反応時間",
    "branch": "branch process 過程", "ca": "ca", "k": "k", "mg": "mg",
}  # fmt: skip
_BRANCHES = {"adsorption": ("ads", "sor", "吸"), "desorption": ("des", "脱")}
_IONS = ("ca", "k", "mg")
_MOST = {
    "concentration": (400.0, "more salt than water dissolves"),
    "sorbed": (1.0, "more than the soil's own weight"),
}
"""In kg/m³ and kg/kg."""
_BLANK = 0.05
"""An amount is found by difference, so one near zero may fall below it by this share of the largest."""
_INITIAL = re.compile(r"initial|start|(?<![a-z])c[_ ]?[0i](?![a-z0-9.])|初期", re.IGNORECASE)
_KEYS = PARAMETERS | {"kinetics": ("rate", "exponent")}


def _law(model: str, values: Floats, x: Floats) -> Floats:
    """For kinetics (2.3.5), x is the time in hours and the answer is q / C₀."""
    first, second = (*values, 1.0)[:2]
    form = (first * second, 1.0, first) if model == "langmuir" else (first, second, 0.0)
    return np.array([held.py_func(*form, each) for each in x])  # type: ignore[attr-defined]


def _linearised(model: str, x: Floats, q: Floats) -> Floats:
    """The thesis's straight lines: log q against log C (2.3.2), and C / q against C (2.3.4)."""
    x, q = x[(x > 0) & (q > 0)], q[(x > 0) & (q > 0)]
    if model == "henry":
        return np.array([x @ q / (x @ x)])
    slope, offset = (
        np.polyfit(x, x / q, 1) if model == "langmuir" else np.polyfit(np.log(x), np.log(q), 1)
    )
    return np.array([slope / offset, 1 / slope] if model == "langmuir" else [np.exp(offset), slope])


@dataclass(frozen=True, repr=False, eq=False)
class SorptionFit(Result):
    """`branches` has a table of parameters for "adsorption" and, if measured or predicted, "desorption"."""

    source: str
    model: str
    labels: tuple[str, str]
    branches: Mapping[str, pd.DataFrame]
    points: pd.DataFrame
    isotherm: Isotherm | None
    notes: tuple[str, ...]

    @property
    def parameters(self) -> pd.DataFrame:
        """The table that every fit has. The constants of desorption begin with `desorption_`."""
        return pd.concat(
            table.add_prefix("desorption_", axis=0) if branch == "desorption" else table
            for branch, table in self.branches.items()
        )

    @property
    def _first(self) -> tuple[pd.DataFrame, float]:
        name = next(iter(self.branches))
        rows = self.points[self.points["branch"] == name]
        return self.branches[name], float(np.sqrt(np.mean((rows["sorbed"] - rows["fitted"]) ** 2)))

    @property
    def hysteresis_ratio(self) -> float | None:
        """Freundlich's r of adsorption over that of desorption, or Langmuir's l1 the other way up."""
        if len(self.branches) < 2 or self.model not in ("freundlich", "langmuir"):
            return None
        up, down = (each["value"] for each in self.branches.values())
        return float(up["r"] / down["r"] if self.model == "freundlich" else down["l1"] / up["l1"])

    @property
    def title(self) -> str:
        return f"Sorption: {self.source}"

    @property
    def headline(self) -> str:
        table, rmse = self._first
        listed = " and ".join(f"{name} = {value:.4g}" for name, value in table["value"].items())
        ratio = (
            f" The hysteresis ratio is {self.hysteresis_ratio:.2f}."
            if self.hysteresis_ratio
            else ""
        )
        return f"The model '{self.model}' has {listed}, with an RMSE of {rmse:.3g}.{ratio}"

    def values(self) -> dict[str, Any]:
        (table, rmse), back = self._first, self.branches.get("desorption")
        count = (self.points["branch"] == next(iter(self.branches))).sum()
        predicted = self.points[self.points["branch"] == "predicted desorption"]
        return {
            "model": self.model,
            "parameters": table["value"].to_dict(),
            "intervals": dict(
                zip(table.index, table[["interval_low", "interval_high"]].to_numpy(), strict=True)
            ),
            "parameter_table": table_records(table),
            "rmse": rmse,
            "aicc": aicc(count * rmse**2, count, len(table)),
            "units": dict(zip(("x", "sorbed"), self.labels, strict=True)),
            "desorption": None if back is None else back["value"].to_dict(),
            "hysteresis_ratio": self.hysteresis_ratio,
            "predicted_desorption": predicted[["x", "sorbed"]].to_numpy()
            if len(predicted)
            else None,
        }

    def summary(self) -> list[Table]:
        return [parameter_view(self.parameters, caption="In the data's units; 95 % intervals.")]

    def contents(self) -> list[View]:
        traces = []
        for at, (name, rows) in enumerate(self.points.groupby("branch")):
            traces.append(Trace(str(name), rows["x"], rows["sorbed"], "points", shade=at))
            if name in self.branches:
                x = np.geomspace(rows["x"][rows["x"] > 0].min() / 5, rows["x"].max(), 200)
                traces.append(
                    Trace(
                        "",
                        x,
                        _law(self.model, self.branches[str(name)]["value"].to_numpy(), x),
                        shade=at,
                    )
                )
        misses = Trace(
            "", self.points["x"], self.points["sorbed"] - self.points["fitted"], "points", "muted"
        )
        panels = Panel(self.labels[1], tuple(traces)), Panel("Residual", (misses,), height=0.4)
        return [
            Chart("Measured and fitted", self.labels[0], panels, log_x=self.model == "kinetics"),
            *self.summary(),
        ]

    def files(self) -> Files:
        saved = (
            {"isotherm.toml": toml_text(self.isotherm.model_dump(exclude_none=True))}
            if self.isotherm
            else {}
        )
        return {"points.csv": self.points.set_index("branch"), **saved}


def _constant_units(concentration: str, sorbed: str) -> dict[str, str]:
    """The unit of each law's constants, given those of the table."""
    return {
        "kd": f"({sorbed})/({concentration})",
        "f": f"({sorbed})/({concentration})^r",
        "r": "",
        "l1": f"1/({concentration})",
        "l2": sorbed,
        "rate": f"({sorbed})/({concentration})/h^exponent",
        "exponent": "",
    }


def _branch(
    model: str, method: str, x: Floats, q: Floats, units: Mapping[str, str], place: str
) -> pd.DataFrame:
    count = len(_KEYS[model])
    if np.unique(x[(x > 0) & (q > 0)]).size <= count:
        raise InputError(
            f"{place} has too few different points above zero for {count} parameters. Add points."
        )
    if (
        model != "kinetics"
        and np.ptp(q) > 0.2 * q.max()
        and np.corrcoef(np.searchsorted(np.sort(x), x), q)[0, 1] < -0.5
    ):
        raise InputError(
            f"{place}: the sorbed amount falls as the concentration rises, which no isotherm does. Check that the "
            "columns are the right ones, and in the same order."
        )
    values = _linearised(model, x, q)
    if method == "linearised" and not (values > 0).all():
        raise InputError(
            f"{place}: the straight line gives a negative constant, so '{model}' does not suit. Try another --model."
        )
    start = np.log(
        values
        if (values > 0).all()
        else [1 / x.mean(), q.max()]
        if model == "langmuir"
        else [q.mean(), 0.1]
    )

    def residuals(logs: Floats) -> Floats:
        return _law(model, np.exp(logs), x) - q

    logs = start
    if method != "linearised":
        highest = start + 25
        if model != "langmuir":
            highest[1:] = 3  # of the exponent's logarithm
        found = least_squares(
            residuals, start, bounds=(start - 25, highest), negligible=1e-14 * float(q @ q)
        )
        if not found.converged:
            raise ComputationError(f"{place}: the fit does not settle. Try another --model.")
        logs = found.position
    misfit, jacobian = linearise(residuals, logs)
    covariance = Covariance.from_jacobian(jacobian, float(misfit @ misfit))
    uncertainty = uncertainty_of_logarithms(_KEYS[model], np.exp(logs), covariance)
    constants = dict(zip(_KEYS[model], np.exp(logs).tolist(), strict=True))
    parameters = [Parameter(name, units[name], value) for name, value in constants.items()]
    return parameter_table(parameters, constants, uncertainty, started_at={})


def _values(table: Columns, name: str) -> tuple[Floats, Columns]:
    """A column with its logarithm undone and its marks for no data left out, and the table with its plain unit."""
    values = table.numbers(name)
    if (marks := no_data(values)).any():
        table.table.notes.append(marks_note(table.table.name, name, values, marks))
        values[marks] = np.nan
    table, logarithm = split_logarithm(table, name)
    if logarithm:
        values = logarithm.undo(values)
    size, unit = split_factor(table.units.get(name, ""))
    if size != 1:
        values = values * size
        table = replace(table, units={**table.units, name: unit})
    least = -_BLANK * np.nanmax(values, initial=0) if name == "sorbed" else 0
    if (negative := values < least).any():
        raise InputError(
            f"{table.place(int(negative.argmax()))}: {name} is {values[negative][0]:g}, below zero. Correct it."
        )
    return values, table


def _points(table: Columns, kinetics: bool) -> tuple[pd.DataFrame, list[str]]:
    found = {}
    for name in (
        "concentration",
        "sorbed",
        *(["time"] if kinetics else [ion for ion in _IONS if ion in table.found]),
    ):
        found[name], table = _values(table, name)
        if (
            name in _IONS
            and table.units.get(name, "").lower() != table.units.get("sorbed", "").lower()
        ):
            raise InputError(
                f"{table.table.name}: '{table.header(name)}' must be in the unit of '{table.header('sorbed')}'."
            )
    if kinetics:
        found["time"] = found["time"] * table.scale("time", "h")[0]
    units = []
    for name, known in (("concentration", CONCENTRATIONS), ("sorbed", AMOUNTS)):
        try:
            units.append(unit := known_unit(table.units.get(name, ""), known))
        except InputError as error:
            raise InputError(
                f"{table.table.name}, '{table.header(name)}': {error} Put it in the header, or pass --unit {name}=UNIT."
            ) from None
        most, why = _MOST[name]
        if (over := found[name] * known[unit] > most).any():
            raise InputError(
                f"{table.place(int(over.argmax()))}: {name} is {found[name][over][0]:g} {unit}, which is {why}. "
                "Correct it or its unit."
            )
    points = pd.DataFrame(found).assign(branch="adsorption")
    for label, rows in table.groups("branch").items() if "branch" in table.found else ():
        if not (
            names := [
                name for name, starts in _BRANCHES.items() if label.lower().startswith(starts)
            ]
        ):
            raise InputError(f"{table.place(rows[0])}: {unknown('branch', label, _BRANCHES)}")
        points.loc[rows, "branch"] = names[0]
    if kinetics:
        points = points.assign(
            x=points["time"],
            sorbed=points["sorbed"] / points["concentration"].where(points["concentration"] > 0),
        )
    return (points if kinetics else points.assign(x=points["concentration"])), units


def _unused(table: Columns, model: str, method: str) -> list[str]:
    """Notes on columns that were recognised, and that this model has no use for or takes as something else."""
    if model == "kinetics":
        ions = [f"'{table.header(ion)}'" for ion in _IONS if ion in table.found]
        return not_used(ions, "Other ions serve only to predict the desorption of an isotherm.")
    notes = []
    if "time" in table.found:
        notes += not_used(
            [f"'{table.header('time')}'"], "An isotherm takes every row as at equilibrium."
        )
    if _INITIAL.search(table.header("concentration")):
        notes.append(
            f"'{table.header('concentration')}' looks like the concentration at the start. An isotherm needs that at "
            "equilibrium."
        )
    if model == "henry" and method == "linearised":
        notes += not_used(["--method"], "Henry's law is a straight line already.")
    return notes


def _doubts(
    model: str, method: str, branch: str, values: "pd.Series[float]", rows: pd.DataFrame
) -> list[str]:
    """Notes on a fitted branch whose constants or misfit show that the law does not suit it."""
    notes = []
    sorbed = rows["sorbed"]
    if (
        method == "linearised"
        and model != "henry"
        and (zeros := int(((rows["x"] == 0) ^ (sorbed <= 0)).sum()))
    ):
        notes.append(
            f"{zeros} points at zero have no place on the straight line, and are left out of the fit."
        )
    if (misfit := float(np.sqrt(((sorbed - rows["fitted"]) ** 2).mean())) / sorbed.max()) > 0.15:
        notes.append(
            f"The law fits {branch} poorly, with an RMSE of {misfit:.0%} of the largest amount."
        )
    for key in ("r", "exponent"):
        if values.get(key, 0) > 1.2:
            notes.append(
                f"{key} of {branch} is {values[key]:.3g}. Above 1, the soil takes up ever more as it fills, which is "
                "rare. Check that the columns are not exchanged."
            )
    if values.get("l2", 0) > 5 * sorbed.max():
        notes.append(
            f"l2 of {branch} is over five times any measured amount, and so an extrapolation."
        )
    return notes


def _predicted(rows: pd.DataFrame) -> pd.DataFrame:
    """Equations 2.3.6 and 2.3.7: what sodium took from other ions stays, and the rest comes off as it went on."""
    means = rows.groupby("x").mean(numeric_only=True)
    others = means.filter(_IONS).sum(axis=1, skipna=False)
    return pd.DataFrame(
        {
            "x": means.index,
            "sorbed": means["sorbed"] + others - others.iloc[-1],
            "branch": "predicted desorption",
        }
    ).dropna()


@recorded
def fit(
    source: TableSource,
    model: str = "freundlich",
    *,
    method: str = "nonlinear",
    **options: Unpack[TableOptions],
) -> SorptionFit:
    """Fit "henry", "freundlich", "langmuir" or "kinetics" to a table, by least squares on q or "linearised"."""
    for kind, name, valid in (
        ("model", model, tuple(_KEYS)),
        ("method", method, ("nonlinear", "linearised")),
    ):
        if name not in valid:
            raise InputError(unknown(kind, name, valid))
    table, name = (
        read_columns(source, _NAMES, options),
        "the table" if isinstance(source, pd.DataFrame) else Path(source).name,
    )
    (given, units), notes, branches = (
        _points(table, model == "kinetics"),
        list(table.table.notes),
        {},
    )
    notes += _unused(table, model, method)
    points = given.dropna(subset=["x", "sorbed"])
    notes += [f"{len(given) - len(points)} rows with a gap are left out."] * (
        len(points) < len(given)
    )
    parts = [rows for _, rows in points.groupby("branch")]
    if model != "kinetics" and "adsorption" not in points["branch"].to_numpy():
        raise InputError(f"{name} has no points of adsorption. Add them.")
    if model != "kinetics" and table.found.keys() & set(_IONS):
        parts.append(_predicted(parts[0]))
        notes += [
            "Desorption was not measured, and is predicted from the exchange of other ions."
        ] * (len(parts) == 2)
    for number, rows in enumerate(parts):
        branch, x = rows["branch"].iloc[0].split()[-1], rows["x"].to_numpy()
        usable = (x > 0) | (
            branch == "adsorption"
        )  # what never comes off lies on no curve through zero
        first_of_branch = branch not in branches
        if first_of_branch:
            branches[branch] = _branch(
                model,
                method,
                x[usable],
                rows["sorbed"].to_numpy()[usable],
                _constant_units(*units),
                f"{name}, {branch}",
            )
        parts[number] = rows.assign(
            fitted=np.where(usable, _law(model, branches[branch]["value"].to_numpy(), x), math.nan)
        )
        if first_of_branch:
            notes += _doubts(model, method, branch, branches[branch]["value"], parts[number])
    if model == "henry" and "desorption" in branches:
        notes.append(
            "Henry's law has no hysteresis, so isotherm.toml leaves out the desorption branch."
        )
    notes += [
        f"The points say little about {key} of {branch}."
        for branch, each in branches.items()
        for key in each.index[~each["identified"]]
    ]
    isotherm, labels = None, ("Time (h)", f"Sorbed over C₀ ({units[1]} per {units[0]})")
    if model != "kinetics":
        labels, values = (
            (f"Concentration ({units[0]})", f"Sorbed ({units[1]})"),
            branches["adsorption"]["value"].to_dict(),
        )
        values |= {
            f"desorption_{key}": each
            for key, each in branches.get("desorption", pd.DataFrame({"value": []}))[
                "value"
            ].items()
            if key in ("r", "l1")
        }
        isotherm = validate(
            Isotherm,
            {
                "model": model,
                "concentration_unit": units[0],
                "sorbed_unit": units[1],
                **{str(k): v for k, v in values.items()},
            },
            name,
        )
    shown = pd.concat(parts, ignore_index=True)[["branch", "x", "sorbed", "fitted"]]
    return SorptionFit(name, model, labels, branches, shown, isotherm, tuple(notes))
