"""`heads fit` and `heads simulate`: one observation well from the weather."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from suimon.aquifer.lumped import LAND, SNOW, STRESS_TIMES, Well, moments
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.casefile import Section, blaming, load_toml, toml_text, validate
from suimon.core.errors import InputError
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Span, Table, Trace, View
from suimon.fitting import periods
from suimon.fitting.evolution import evolve
from suimon.fitting.parameters import Amount, Parameter, Space, constrain, parameter_table
from suimon.fitting.uncertainty import BAND_LEVEL, appraise, effective_variance
from suimon.numerics import lanes
from suimon.records import Source
from suimon.records.reading import read_heads
from suimon.runoff import views
from suimon.weather import Forcing, ForcingOptions
from suimon.weather.forcing import fill_gaps, forcing_of, read_weather

_RESTRAINT, _STARTS = 0.2, 2
_ENOUGH = 700
_ANY = (-np.inf, np.inf)
_GAINS = {
    name: Parameter(name, unit, 0.0, None, _ANY)
    for name, unit in {
        "datum": "m",
        "rise": "m/mm",
        "stage_gain": "",
        "pumping_gain": "d/m2",
    }.items()
}
_MARGINS = (Parameter("margin_below", "m", 0.0, None, _ANY), Parameter("margin_above", "m", 0.0, None, _ANY))


class _File(Section):
    well: dict[str, Any] = Field(min_length=1)
    evaporation: str = "record"
    latitude: float | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Heads(Result):
    """`series` has the simulated head with its interval, and the mean of each step's readings."""

    forcing: Forcing
    fitted: tuple[Parameter, ...]
    parameters: pd.DataFrame
    series: pd.DataFrame
    scores: Mapping[str, Mapping[str, Any]]
    balance: Balance
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Heads from the weather: {self.forcing.name}"

    @property
    def headline(self) -> str:
        if not self.scores:
            return (
                f"The simulated head runs from {self.series['head_m'].min():.2f} to "
                f"{self.series['head_m'].max():.2f} m."
            )
        name, score = list(self.scores.items())[-1]
        return (
            f"Over the {name} period's {score['observations']:,} heads, the NSE is {score['nse']:.2f} and the "
            f"RMSE {score['rmse_m']:.3f} m."
        )

    def values(self) -> dict[str, Any]:
        scores = {"calibration": None, "validation": None} | dict(self.scores)
        return {
            "scores": scores,
            "parameters": {p.key: p.value for p in self.fitted},
            "parameter_table": self.parameters.reset_index().to_dict("records"),
            "band_level": BAND_LEVEL,
            "balance": self.balance.to_dict(),
        }

    def summary(self) -> list[Table]:
        rows = [
            (
                name,
                periods.describe(pd.DatetimeIndex([s["first"], s["last"]])),
                s["observations"],
                s["nse"],
                s["rmse_m"],
                100 * s["band_coverage"],
            )
            for name, s in self.scores.items()
        ]
        return [
            Table("Scores", pd.DataFrame(rows, columns=["period", "dates", "heads", "NSE", "RMSE (m)", "in band %"]))
        ] * bool(rows)

    def contents(self) -> list[View]:
        series, seen = self.series, self.series["observed_m"].dropna()
        heads = [
            Trace(
                f"{BAND_LEVEL:.0%} band", series.index, series["head_low_m"], "band", "simulated", series["head_high_m"]
            )
        ]
        heads += (
            [Trace("observed", seen.index, seen, "points", "observed")]
            if len(seen) < 800
            else [Trace("observed", series.index, series["observed_m"], colour="observed")]
        )
        heads.append(Trace("simulated", series.index, series["head_m"], colour="simulated"))
        recharge = Panel(
            "Recharge (mm)", (Trace("recharge", series.index, series["recharge_mm"], "bars", "rain"),), height=0.4
        )
        spans = tuple(Span(name, score["first"], score["last"]) for name, score in self.scores.items())
        chart = Chart("Heads", "", (recharge, Panel("Head (m)", tuple(heads))), spans=spans)
        return [*self.summary(), chart, views.parameters(self.parameters, {}), self.balance.table()]

    def files(self) -> Files:
        weather = {"evaporation": self.forcing.evaporation} | (
            {} if self.forcing.latitude is None else {"latitude": self.forcing.latitude}
        )
        return {
            "series.csv": self.series,
            "well.toml": toml_text(weather | {"well": {p.name: p.written(p.value) for p in self.fitted}}),
        }


def _read(source: Source, stresses: list[str], options: ForcingOptions) -> tuple[Forcing, pd.DataFrame, Floats]:
    """The weather, the stresses, and the mean head in each step."""
    weather, heads, notes = read_heads(source, options)
    columns = {key: name for key, name in (options.get("columns") or {}).items() if key != "head"}
    record = read_weather(weather, options | {"columns": columns})
    record.depth("precip")
    known = record.data.drop(columns=["head", "discharge"], errors="ignore").dropna(axis=1, how="all")
    if "precip" not in known:
        raise InputError(f"{record.name}: the precipitation column is empty. Add the weather.")
    record = replace(record, data=known.loc[known["precip"].first_valid_index() : known["precip"].last_valid_index()])
    forcing, index = forcing_of(record, options), record.starts
    steps = ((pd.DatetimeIndex(heads.index) - index[0]) // record.step).to_numpy()
    if not (inside := (steps >= 0) & (steps < len(index))).all():
        if not inside.any():
            raise InputError(
                f"{record.name}: no head lies within the weather, which runs from {periods.describe(index)}. Add "
                "weather for those dates."
            )
        notes.append(f"{(~inside).sum():,} heads lie outside the weather ({periods.describe(index)}) and are left out.")
    observed = heads[inside].groupby(steps[inside]).mean().reindex(range(len(index))).to_numpy()
    others = {}
    for name in stresses:
        if name not in record.data:
            raise InputError(
                f"{record.name} has no values known as {name}. Name the column with --column {name}=HEADER."
            )
        values = record.level(name) if name == "stage" else record.depth(name, 1e3) / record.step_d
        others[name] = fill_gaps(values, name, record.name, options, notes)
    return (
        replace(forcing, notes=(*forcing.notes, *notes)),
        pd.DataFrame(others, forcing.data.index),
        np.asarray(observed, float),
    )


def _gains(columns: Any, observed: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """By lane: the datum and gains of least squares, each gain of its proper sign, and the mean square that is left."""
    size, centre = signs.size + 2, observed.mean()
    table = columns.reshape(observed.size, size - 2, *columns.shape[1:])
    means, sums = table.mean(axis=0), lanes.empty(size * size, columns)
    moments((table - means).reshape(columns.shape), observed - centre, sums)
    square = sums.reshape(size, size, -1).transpose(2, 0, 1).astype(float)
    normal, right = square[:, 1:-1, 1:-1], square[:, 1:-1, -1:]
    ridge = 1e-5 * normal.diagonal(axis1=1, axis2=2) + 1e-12
    for _ in range(2):
        gains = np.linalg.solve(normal + ridge[:, None] * np.eye(size - 2), right)[..., 0]
        ridge = np.where(gains * signs < 0, 1e20, ridge)
    gains = np.where(gains * signs < 0, 0, gains)
    left = square[:, -1, -1] - (gains * (2 * right[..., 0] - np.einsum("lij,lj->li", normal, gains))).sum(axis=1)
    return np.column_stack([centre - (gains * means.reshape(size - 2, -1).T).sum(axis=1), gains]), left / observed.size


def _run(
    fitted: tuple[Parameter, ...],
    forcing: Forcing,
    stresses: pd.DataFrame,
    observed: Floats,
    scored: Mapping[str, slice],
) -> Heads:
    v, well, logs = {p.name: p.value for p in fitted}, Well(forcing, stresses), list[Floats]()
    columns = well.run(v, np.ones(observed.size, bool), logs).reshape(observed.size, -1)
    head = v["datum"] + columns @ [v["rise"], *(v[f"{name}_gain"] for name in stresses)]
    passed, dried, taken, drained, overflow = np.vstack(logs[1:]).T
    index, low, high = forcing.data.index, head + v["margin_below"], head + v["margin_above"]
    series = pd.DataFrame(
        {"head_m": head, "observed_m": observed, "head_low_m": low, "head_high_m": high, "recharge_mm": passed - taken},
        index,
    )
    scores = {}
    for name, steps in scored.items():
        if len(part := series.iloc[steps].dropna()):
            square, variance = np.mean((part["head_m"] - part["observed_m"]) ** 2), part["observed_m"].var(ddof=0)
            scores[name] = {
                "nse": 1 - square / variance if variance else np.nan,
                "rmse_m": np.sqrt(square),
                "band_coverage": part["observed_m"].between(part["head_low_m"], part["head_high_m"]).mean(),
                "observations": len(part),
                "first": part.index[0],
                "last": part.index[-1],
            }
    outflows = {"evaporation": dried.sum() + taken.sum(), "drainage": drained.sum(), "overflow": overflow.sum()}
    balance = Balance({"precip": float(forcing.data["precip_mm"].sum())}, outflows, well.storage() - logs[0][0])
    return Heads(
        forcing, fitted, parameter_table(fitted, v, {})[["value", "unit"]], series, scores, balance, forcing.notes
    )


@recorded
def fit_heads(
    source: Source,
    *,
    calibrate: periods.Period | None = None,
    validate: periods.Period | None = None,
    river: bool = False,
    pumping: bool = False,
    fixed: Mapping[str, Amount] | None = None,
    bounds: Mapping[str, tuple[Amount, Amount]] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Unpack[ForcingOptions],
) -> Heads:
    """Fit a well's heads, at any times, to the weather; with `river` or `pumping`, to those columns too."""
    forcing, stresses, observed = _read(source, ["stage"] * river + ["pumping"] * pumping, options)
    data, index = forcing.data, pd.DatetimeIndex(forcing.data.index)
    scored = periods.split(index, observed, calibrate, validate)
    snowy = (
        "temperature_c" in data and data["precip_mm"][data["temperature_c"] < 0].sum() > 0.02 * data["precip_mm"].sum()
    )
    start = constrain(
        [*SNOW * int(snowy), *LAND, *(STRESS_TIMES[str(name)] for name in stresses)], fixed or {}, bounds or {}
    )
    space, wanted = Space(start), ~np.isnan(observed[: scored["calibration"].stop])
    wanted[: scored["calibration"].start] = False
    wanted &= (wanted.cumsum() - 1) % (wanted.sum() // _ENOUGH or 1) == 0  # a logger's next reading adds little
    target, signs = (
        observed[: wanted.size][wanted],
        np.array([1, *(-1 if name == "pumping" else 1 for name in stresses)], float),
    )
    if target.size < len(space.names) + 8 or not np.ptp(target) or not space.names:
        raise InputError(
            f"{forcing.name} has {target.size} heads in the calibration period, too few or too even for "
            f"{len(space.names) + 2} parameters. Lengthen it with --calibrate, or hold some, but not all, with --fix."
        )
    pack, held, random = (
        Well(forcing, stresses, packed=True),
        {p.name: p.value for p in start},
        np.random.default_rng(seed),
    )

    def named(positions: Floats) -> dict[str, Any]:
        return held | dict(zip(space.names, space.values(positions).T, strict=True))

    def log_loss(positions: Floats) -> Floats:
        left = _gains(pack.run(named(positions), wanted), target, signs)[1] / target.var()
        return np.asarray(np.log(np.maximum(left, 1e-5)) + _RESTRAINT * ((positions - space.start) ** 2).sum(axis=1))

    found = []
    for attempt in range(_STARTS):
        progress("Fitting", attempt / _STARTS)
        found.append(evolve(log_loss, space.start, lanes.WIDTH, random, 0.25, (0.005, 12)))
    best = min(found, key=lambda each: each[1])[0]
    moved = best + 0.005 * np.eye(lanes.WIDTH, best.size, -1) * np.where(best < 0.5, 1, -1)
    columns = pack.run(named(moved), wanted)
    gains = _gains(columns, target, signs)[0]
    heads = gains[:, 0] + np.einsum("tkl,lk->tl", columns.reshape(target.size, signs.size, -1), gains[:, 1:])
    slopes, misses = (heads[:, 1 : best.size + 1] - heads[:, :1]) / (moved - best)[1:].diagonal(), target - heads[:, 0]
    errors, doubts = appraise(space, best, slopes.T @ slopes / effective_variance(misses))
    # A fit's own residuals are smaller than later ones, the more so the fewer independent heads it had.
    independent = target.size * misses.var() / effective_variance(misses)
    margins = np.quantile(misses, [(1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2]) * np.sqrt(
        min(1 + 2 * (best.size + 2) / independent, 2)
    )
    linear = [
        *(_GAINS[name] for name in ("datum", "rise", *(f"{each}_gain" for each in stresses))),
        *_MARGINS,
    ]
    values = named(best) | dict(zip((p.name for p in linear), [*gains[0], *margins], strict=True))
    run = _run(
        tuple(replace(p, value=float(values[p.name])) for p in (*start, *linear)), forcing, stresses, observed, scored
    )
    notes = [*run.notes, *periods.overreach(index, calibration=calibrate, validation=validate), *doubts]
    notes += ["No head after the calibration validates the model, so its score flatters it."] * (
        "validation" not in run.scores
    )
    if (score := list(run.scores.values())[-1])["nse"] < 0.6 or score["band_coverage"] < BAND_LEVEL - 0.15:
        notes.append(
            "The weather explains this well only in part, or its band is too narrow. Look for pumping, a river "
            "or a changed datum."
        )
    table = parameter_table([*start, *linear], values, errors)
    return replace(run, parameters=table.assign(start=table["start"].where(table["free"])), notes=tuple(notes))


@recorded
def simulate_heads(source: Source, model: str | os.PathLike[str], **options: Unpack[ForcingOptions]) -> Heads:
    """Run the well.toml of a fit on any weather, and score it where heads were measured."""
    file = validate(_File, load_toml(model), str(model))
    stresses = [name for name in STRESS_TIMES if f"{name}_time" in file.well]
    gains = (_GAINS[name] for name in ("datum", "rise", *(f"{each}_gain" for each in stresses)))
    listed = [*SNOW * ("melt_rate" in file.well), *LAND, *(STRESS_TIMES[name] for name in stresses), *gains, *_MARGINS]
    with blaming(model):
        for missing in (p.name for p in listed if p.name not in file.well):
            raise InputError(f"well.{missing} is missing. Give a file that heads fit wrote.")
        fitted = constrain(listed, file.well, {})
    if file.evaporation != "record":
        options["evaporation"] = options.get("evaporation") or file.evaporation
    options["latitude"] = file.latitude if options.get("latitude") is None else options["latitude"]
    forcing, others, observed = _read(source, stresses, options)
    return _run(fitted, forcing, others, observed, {"record": slice(0, observed.size)})
