"""`pumptest fit`: Theis's and Hantush and Jacob's solutions, fitted to drawdowns."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import exp1

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError, InputError, unknown
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.schedule import listed
from suimon.core.units import convert
from suimon.core.unused import not_used
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.fitting.covariance import Covariance, uncertainty_of_logarithms
from suimon.fitting.parameters import Parameter, parameter_table, table_records
from suimon.fitting.regression import aicc, least_squares, linearise
from suimon.fitting.views import parameter_view
from suimon.records.columns import TableOptions, TableSource, read_columns
from suimon.wells.measurements import (
    WEIGHT_NAMES,
    least_variance,
    measured,
    normalised,
    strays,
    weights,
)

_NAMES = {
    "well": "well point name piezometer 観測井", "distance": "distance r 距離", "time": "time t elapsed 経過時間 時間",
    "drawdown": "drawdown s 水位低下量 水位低下",
} | WEIGHT_NAMES  # fmt: skip
_MOST_TRANSMISSIVE = 1e8  # m²/d
_DEEPEST = 900.0  # m of drawdown
_KEYS = {"transmissivity": "m2/d", "storativity": "", "resistance": "d"}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def well_function(u: Floats, leak: Floats) -> Floats:
    """W(u, r/B) = ∫ exp(−y − (r/B)² / 4y) dy / y from u on, by Gauss's rule in log y over where it is not nil."""
    if not leak.any():
        return np.asarray(exp1(u))
    low = np.log(np.maximum(u, leak**2 / 4 / (leak + 40)))
    half = (np.log(np.exp(low) + leak + 40) - low) / 2
    y = np.exp(low[:, None] + half[:, None] * (1 + _NODES))
    return np.asarray(half * (np.exp(-y - leak[:, None] ** 2 / 4 / y) * _WEIGHTS).sum(axis=1))


def drawdown(
    values: Sequence[float], rates: tuple[Floats, Floats], distance: Floats, time: Floats
) -> Floats:
    """For T, S and perhaps the aquitard's resistance, in metres and days, by superposing each change of rate."""
    transmissivity, storativity, resistance = (*values, math.inf)[:3]
    total = np.zeros(time.size)
    for start, change in zip(rates[0], np.diff(rates[1], prepend=0), strict=True):
        r, since = distance[time > start], time[time > start] - start
        u = r**2 * storativity / (4 * transmissivity * since)
        total[time > start] += change * well_function(u, r / math.sqrt(transmissivity * resistance))
    return total / (4 * math.pi * transmissivity)


def log_derivative(time: Floats, values: Floats, reach: float = 0.3) -> Floats:
    """ds / d ln t by Bourdet's weighted difference over `reach` on each side."""
    x = np.log(time)
    left, right = np.searchsorted(x, x - reach, "right") - 1, np.searchsorted(x, x + reach)
    inside = (left >= 0) & (right < x.size)
    left, right, found = left[inside], right[inside], np.full(x.size, np.nan)
    back, ahead = x[inside] - x[left], x[right] - x[inside]
    found[inside] = (
        (values[inside] - values[left]) / back * ahead
        + (values[right] - values[inside]) / ahead * back
    ) / (back + ahead)
    return found


@dataclass(frozen=True, repr=False, eq=False)
class PumpTest(Result):
    """`readings` has measured and fitted drawdowns, and each one's phase."""

    source: str
    model: str
    rates: tuple[Floats, Floats]
    parameters: pd.DataFrame
    readings: pd.DataFrame
    rmse_m: float
    aicc: float
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Pumping test: {self.source}"

    @property
    def headline(self) -> str:
        v = self.parameters["value"]
        return (
            f"As a {self.model} aquifer, T is {v.iloc[0]:,.4g} m²/d and S is {v.iloc[1]:.3g}, with an RMSE of "
            f"{self.rmse_m:.3g} m."
        )

    def values(self) -> dict[str, Any]:
        keys = dict(zip(_KEYS, ("transmissivity_m2_d", "storativity", "resistance_d"), strict=True))
        table = self.parameters.rename(index=keys)
        intervals = {
            key: [row["interval_low"], row["interval_high"]] for key, row in table.iterrows()
        }
        return {
            "model": self.model,
            "resistance_d": None,
            **table["value"],
            "intervals": intervals,
            "parameter_table": table_records(self.parameters),
            "rmse_m": self.rmse_m,
            "aicc": self.aicc,
        }

    def summary(self) -> list[Table]:
        return [parameter_view(self.parameters, caption="Linearised, at 95 %.")]

    def contents(self) -> list[View]:
        curves, slopes, values = [], [], self.parameters["value"].tolist()
        for at, (name, rows) in enumerate(list(self.readings.groupby("well", sort=False))[:6]):
            time = np.geomspace(rows["time_d"].min(), rows["time_d"].max(), 300)
            fitted = drawdown(
                values, self.rates, np.full(time.size, rows["distance_m"].iloc[0]), time
            )
            curves += [
                Trace(str(name), rows["time_d"], rows["drawdown_m"], "points", shade=at),
                Trace("", time, fitted, shade=at),
            ]
            first = time <= np.append(self.rates[0], np.inf)[1]
            slopes.append(
                Trace(
                    "",
                    rows["time_d"],
                    rows["log_derivative_m"].where(rows["log_derivative_m"] > 0),
                    "points",
                    shade=at,
                )
            )
            slopes.append(
                Trace(
                    "",
                    time,
                    np.where(first, np.gradient(fitted, np.log(time)), np.nan).clip(1e-4),
                    shade=at,
                )
            )
        caption = (
            "The derivative rises (phase 1), is level where T is best measured (2), rises again as a barrier is "
            "felt (3), "
            "and falls as a fixed head or a leak takes over (4), after which S cannot be found. It covers the "
            "first rate only."
        )
        panels = (
            Panel("Drawdown (m)", tuple(curves)),
            Panel("ds / d ln t (m)", tuple(slopes), log=True),
        )
        phases = (
            self.readings[self.readings["phase"] > 0]
            .groupby(["well", "phase"])["time_d"]
            .agg(["min", "max"])
            .reset_index()
        )
        listing = Table(
            "Phases",
            phases.rename(columns={"min": "from day", "max": "to day"}),
            "By the measured derivative against Q / 4πT.",
        )
        return [
            *self.summary(),
            Chart("Drawdown and its derivative", "Time (d)", panels, caption, log_x=True),
            listing,
        ]

    def files(self) -> Files:
        return {"series.csv": self.readings.set_index("well")}


def _read(
    source: TableSource,
    distance: str | None,
    wells: Collection[str],
    options: TableOptions,
    notes: list[str],
) -> pd.DataFrame:
    table = read_columns(source, _NAMES, options)
    seen = measured(table, "drawdown", notes) * table.scale("drawdown", "m")[0]
    if (wild := np.abs(seen) > _DEEPEST).any():
        raise InputError(
            f"{table.place(int(wild.argmax()))}: no well has a drawdown of {seen[wild][0]:g} m. Check its unit. If it "
            "marks a gap, pass --missing."
        )
    found = pd.DataFrame(
        {"time_d": table.quantity("time", "d"), "drawdown_m": seen} | weights(table, seen)
    )
    if (distance is None) != ("distance" in table.found):
        raise InputError(
            f'{table.table.name}: give the distance once, in a column such as distance_m or with --distance "30 m".'
        )
    if distance is None:
        found["distance_m"] = measured(table, "distance", notes) * table.scale("distance", "m")[0]
    else:
        found["distance_m"] = convert(distance, "m", "--distance")
        if (found["distance_m"] <= 0).any():
            raise InputError(
                "--distance must be above zero. For the pumped well itself, give its radius."
            )
    for key, wrong in (("distance", found["distance_m"] <= 0), ("time", found["time_d"] < 0)):
        if wrong.any():
            raise InputError(
                f"{table.place(int(wrong.argmax()))}: the {key} must be above zero. Correct it."
            )
    found["well"] = found["distance_m"].map("{:g} m".format)
    for name, rows in table.groups("well").items() if "well" in table.found else ():
        found.loc[rows, "well"] = name
    for name in set(wells) - set(found["well"]):
        raise InputError(f"{table.table.name}: {unknown('well', name, found['well'].unique())}")
    notes += table.table.notes + [
        f"{count} rows with a gap are left out."
        for count in [found.isna().any(axis=1).sum()]
        if count
    ]
    found = found[found["well"].isin(wells) | (not wells)].dropna()
    for well, distances in found.groupby("well")["distance_m"]:
        if distances.max() > 1.01 * distances.min():
            raise InputError(
                f"{table.table.name}: the well '{well}' is both {distances.min():g} and {distances.max():g} m from the "
                "pump. Correct one, or give each well its own name."
            )
    if (first := found["drawdown_m"][found["time_d"] == 0].abs().max()) > 0.02 * found[
        "drawdown_m"
    ].abs().max():
        notes.append(
            f"The drawdown at time zero is {first:.3g} m, and is left out. Drawdowns count from the level at rest, so "
            "subtract that from all."
        )
    found = normalised(found[found["time_d"] > 0], table.table.name, notes)
    return found.sort_values(["distance_m", "well", "time_d"], ignore_index=True)


def _check_signs(readings: pd.DataFrame, rates: tuple[Floats, Floats], name: str) -> list[str]:
    """Refuse a table whose wells all go the wrong way under the first rate. Where only some do, name them."""
    first = readings[
        readings["time_d"].between(rates[0][0], np.append(rates[0], np.inf)[1], "right")
    ]
    wells = first[first["weight"] > 0].groupby("well", sort=False)["drawdown_m"]
    wrong, recovering = [], []
    for well, drawdowns in wells:
        falls = np.sign(rates[1][0]) * drawdowns.to_numpy()
        if falls.size < 4:
            continue
        early, _, _, late = (np.median(part) for part in np.array_split(falls, 4))
        noise = 3 * np.median(np.abs(np.diff(falls))) / math.sqrt(falls.size)
        if early - late > max(noise, 0.01) and (falls[0] > 0.9 * falls.max() or late < 0):
            wrong.append(str(well))
        elif 0.1 < np.sort(falls)[-2] > 1.5 * falls[-2:].max():  # one wild reading is no recovery
            recovering.append(str(well))
    if wrong and len(wrong) == len(wells):
        raise InputError(
            f"{name}: the water level does not fall with pumping. Drawdown and a rate taken out are both positive. "
            "Give drawdowns, not levels, and --stop for a recovery."
        )
    notes = []
    if wrong:
        notes.append(
            f"The level rises with pumping at these wells: {', '.join(wrong)}. Check the sign of drawdown."
        )
    if recovering:
        notes.append(
            f"The level recovers while the pump runs at these wells: {', '.join(recovering)}. Give --stop."
        )
    return notes


def _unreached(rates: tuple[Floats, Floats], stop: str | None, last: float) -> list[str]:
    """A note on the changes of rate that come after the last reading."""
    flags = [f"--rate {start:g} d" for start in rates[0]]
    if stop:
        flags[-1] = "--stop"
    return not_used(np.compress(rates[0] >= last, flags), "No reading comes after that time.")


def _check_constants(transmissivity: float, storativity: float, name: str) -> list[str]:
    """Refuse fitted constants that are impossible, and remark on the unlikely."""
    if storativity > 1 or transmissivity > _MOST_TRANSMISSIVE:
        raise InputError(
            f"{name}: the readings need T = {transmissivity:.3g} m2/d and S = {storativity:.3g}, which no ground has. "
            "Check the distances, the rate and the unit of time. For the pumped well, try a larger distance."
        )
    if storativity > 0.5:
        return [
            "The storativity is above 0.5, which no aquifer has. Check the distances and the unit of time."
        ]
    if storativity < 1e-7:
        return [
            "The storativity is below 1e-7, which no aquifer has. Check that drawdowns count from the level at rest, "
            "and the distances."
        ]
    return []


def _phases(
    readings: pd.DataFrame, rates: tuple[Floats, Floats], values: Sequence[float]
) -> pd.DataFrame:
    slope = pd.Series(np.nan, readings.index)
    for _, rows in readings[
        readings["time_d"].between(rates[0][0], np.append(rates[0], np.inf)[1], "right")
    ].groupby("well"):
        slope[rows.index] = log_derivative(
            rows["time_d"].to_numpy() - rates[0][0], rows["drawdown_m"].to_numpy()
        )
    ratio = slope * 4 * math.pi * values[0] / rates[1][0]
    early = (
        readings["distance_m"] ** 2 * values[1] > 0.8 * values[0] * readings["time_d"]
    )  # u is above 0.2
    return readings.assign(
        log_derivative_m=slope,
        phase=np.select([slope.isna(), early, ratio > 1.35, ratio < 0.7], [0, 1, 3, 4], 2),
    )


@recorded
def fit_pumptest(
    source: TableSource,
    rate: str | Sequence[tuple[str, str]],
    model: str = "confined",
    *,
    stop: str | None = None,
    distance: str | None = None,
    wells: Collection[str] = (),
    **options: Unpack[TableOptions],
) -> PumpTest:
    """Fit a table of times and drawdowns. `rate` is one rate from time zero, or pairs of a time and a rate.

    Parameters
    ----------
    source
        A file or a frame with `time`, `drawdown` and `distance` and their units. It may have a `well`, and a `weight`
        or a `sigma` for each reading.
    rate
        Such as "788 m3/d" or [("0 h", "300 m3/d"), ("2 h", "900 m3/d")]. Taking water out is positive.
    model
        "confined" is Theis's, and "leaky" Hantush and Jacob's.
    stop
        When the pump stopped, if the readings include the recovery.
    distance
        From the pumped well, if the table has no such column.
    wells
        The only ones to use.
    """
    if model not in ("confined", "leaky"):
        raise InputError(unknown("model", model, ["confined", "leaky"]))
    try:
        rates = listed(
            [
                *([("0 d", rate)] if isinstance(rate, str) else rate),
                *[(stop, "0 m3/d")] * bool(stop),
            ],
            "d",
            "m3/d",
        )
    except InputError as error:
        raise InputError(f"--rate: {error}") from None
    if (np.diff(rates[0]) == 0).any():
        raise InputError(
            'Two rates start at one time. Give each its own, as in --rate "2 h=900 m3/d".'
        )
    if not rates[1][0]:
        raise InputError(
            "--rate: the first rate is zero. Begin with the time at which the pump starts."
        )
    notes: list[str] = []
    readings, count = _read(source, distance, wells, options, notes), 2 + (model == "leaky")
    name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
    r, time, seen = (readings[key].to_numpy() for key in ("distance_m", "time_d", "drawdown_m"))
    scale = np.sqrt(readings["weight"].to_numpy())
    counted = int(np.count_nonzero(scale))
    if counted <= count:
        raise InputError(
            f"{name} has {counted} readings, too few for {count} parameters. Add more."
        )
    if time.max() <= rates[0][0]:
        raise InputError(
            f"{name} ends before the pump starts. Check the unit of its times, and --rate."
        )
    notes += _check_signs(readings, rates, name) + _unreached(rates, stop, time.max())
    weighted = scale * seen
    # Drawdown is in proportion to 1 / T at a given diffusivity, so a scan of that one number gives the start.
    trials = [
        (ratio, scale * drawdown([1, ratio], rates, r, time))
        for ratio in np.geomspace(1e-12, 1e3, 61)
    ]
    scores = [(unit @ weighted) / math.sqrt(unit @ unit + 1e-200) for _, unit in trials]
    ratio, unit = trials[int(np.argmax(scores))]
    if max(scores) <= 1e-6 * math.sqrt(weighted @ weighted):
        raise InputError(
            f"{name}: the water level does not fall with pumping. Drawdown and a rate taken out are both positive."
        )
    start = (unit @ unit) / (unit @ weighted) * np.array([1, ratio])
    starts = [
        [*start, share * time.max() / start[1]][:count]
        for share in (0.03, 1, 30)[: 1 + 2 * (count > 2)]
    ]

    def residuals(logs: Floats) -> Floats:
        return np.asarray(scale * drawdown(np.exp(logs).tolist(), rates, r, time) - weighted)

    negligible = 1e-14 * max(float(weighted @ weighted), 0.1)  # m²
    fits = [
        least_squares(residuals, np.log(each), bounds=(-60, 60), negligible=negligible)
        for each in starts
    ]
    best = min(fits, key=lambda each: each.sum_of_squares)
    if not best.converged:
        raise ComputationError(
            f"{name}: the fit does not settle. Check the units, and try the other --model."
        )
    values = np.exp(best.position)
    notes += _check_constants(values[0], values[1], name)
    squares = max(best.sum_of_squares, (counted - count) * least_variance(readings), 1e-6)
    misfit, jacobian = linearise(residuals, best.position)
    covariance = Covariance.from_jacobian(jacobian, squares, counted)
    constants = dict(zip(_KEYS, values.tolist(), strict=False))
    uncertainty = uncertainty_of_logarithms(list(constants), values, covariance)
    parameters = [Parameter(key, _KEYS[key], value) for key, value in constants.items()]
    table = parameter_table(parameters, constants, uncertainty, started_at={})
    table.loc["storativity", "interval_high"] = np.minimum(
        table["interval_high"]["storativity"], 1.0
    )
    fitted = drawdown(values.tolist(), rates, r, time)
    readings = _phases(readings.assign(fitted_m=fitted), rates, values.tolist())
    notes += strays(readings, "well", "drawdown_m")
    if loose := uncertainty.unidentified:
        notes.append(
            f"The readings cannot identify {', '.join(loose)}: very different values fit as well."
        )
    if r.min() < 1:
        notes.append(
            "One well is the pumped one, whose drawdown includes losses in its screen. Leave it out with --well."
        )
    if misfit[1:] @ misfit[:-1] > 0.7 * misfit @ misfit > 1e-6:
        notes.append(
            "The misfit is systematic, so the intervals are too narrow. Look at the derivative for leakage or a "
            "boundary."
        )
    return PumpTest(
        name,
        model,
        rates,
        table,
        readings,
        math.sqrt(best.sum_of_squares / counted),
        aicc(best.sum_of_squares, counted, count),
        tuple(notes),
    )
