"""Fitting soil curves to one sample or to a database, and the result."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.core.errors import InputError, SuimonError, unknown
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.unused import not_used
from suimon.core.view import Table, View
from suimon.fitting.parameters import Amount, table_records
from suimon.records.columns import TableOptions, TableSource
from suimon.soil import views
from suimon.soil.estimate import Curve, Plan
from suimon.soil.laws import Soil, as_head, conductivity_slots, slots_of, usual_conductivity
from suimon.soil.samples import Sample, read_samples
from suimon.soil.soil_file import hydrus, soil_text

AUTO = (
    "vg",
    "bc",
    "ko",
    "dual-vg",
    "dual-bc",
    "dual-ko",
    "ko+bc",
    "vg+bc",
    "dual-vg-ch",
    "dual-bc-ch",
    "ko+bc-ch",
)
FIELD_CAPACITY_CM, WILTING_CM = 330.0, 15000.0


def _described(curve: Curve) -> dict[str, Any]:
    soil = curve.soil
    found = {
        "name": curve.name,
        "model": curve.model,
        "parameters": None,
        "rmse": curve.rmse,
        "aicc": curve.aicc,
    }
    if soil is None or curve.sample is None:
        return found | {"notes": curve.notes}
    wet, dry = soil.theta([-FIELD_CAPACITY_CM, -WILTING_CM])
    return found | {
        "parameters": {p.key: soil.parameters[p.name] for p in curve.start},
        "intervals": {
            p.key: curve.intervals[p.name] for p in curve.start if p.name in curve.intervals
        },
        "conductivity_model": soil.law,
        "rmse_log10_k": curve.rmse_log10_k,
        "points": curve.sample.theta.size,
        "field_capacity": wet,
        "wilting_point": dry,
        "available_water": wet - dry,
        "hydrus": hydrus(soil),
        "notes": curve.notes,
    }


@dataclass(frozen=True, repr=False, eq=False)
class SoilFit(Result):
    """`rankings` has each soil's curves, best first. `fits` is one soil's ranking, or each soil's best if `grouped`."""

    source: str
    rankings: tuple[tuple[Curve, ...], ...]
    grouped: bool
    notes: tuple[str, ...]

    @property
    def fits(self) -> tuple[Curve, ...]:
        return tuple(ranking[0] for ranking in self.rankings) if self.grouped else self.rankings[0]

    @property
    def soil(self) -> Soil:
        """The best curve of the first soil that has one."""
        return next(curve.soil for curve in self.fits if curve.soil)

    @property
    def parameters(self) -> pd.DataFrame:
        """The table that every fit has, of the best curve; if `grouped`, by soil and parameter."""
        if not self.grouped:
            return self.fits[0].parameters
        tables = {curve.name: curve.parameters for curve in self.fits if curve.soil}
        return pd.concat(tables, names=["soil"])

    @property
    def title(self) -> str:
        return f"Soil curves: {self.source}"

    @property
    def headline(self) -> str:
        if self.grouped:
            errors = [curve.rmse for curve in self.fits if curve.soil]
            return (
                f"{len(errors)} of {len(self.fits)} soils were fitted, with a median RMSE in θ of "
                f"{np.median(errors):.4f}."
            )
        best = _described(self.fits[0])
        return (
            f"The model '{best['model']}'{' ranks first by AICc, and' * (len(self.fits) > 1)} fits θ with an RMSE of "
            f"{best['rmse']:.4f}. Field capacity (330 cm) is {best['field_capacity']:.3f}, and available water down to "
            f"15,000 cm is {best['available_water']:.3f}."
        )

    def values(self) -> dict[str, Any]:
        fits = [_described(curve) for curve in self.fits]
        for fit, ranking in zip(fits, self.rankings, strict=False):
            if self.grouped and len(ranking) > 1:
                fit["ranking"] = [
                    {"model": each.model, "rmse": each.rmse, "aicc": each.aicc} for each in ranking
                ]
        table = None if self.grouped else table_records(self.parameters)
        return {"fits": fits, "parameter_table": table}

    def _frame(self) -> pd.DataFrame:
        keys = (
            "name",
            "model",
            "rmse",
            "aicc",
            "rmse_log10_k",
            "field_capacity",
            "available_water",
        )
        rows = [
            {key: fit.get(key) for key in keys}
            | (fit["parameters"] or {})
            | {"notes": " ".join(fit["notes"])}
            for fit in map(_described, self.fits)
        ]
        frame = pd.DataFrame(rows)
        return frame[[*frame.columns.drop("notes"), "notes"]]

    def _ranking(self, most: int) -> Table:
        shown = self._frame().iloc[:most, int(not self.grouped) : 7].dropna(axis=1, how="all")
        names = {"rmse": "RMSE of θ", "aicc": "AICc", "rmse_log10_k": "RMSE of log10 K"}
        shown = shown.rename(columns=lambda key: names.get(key, key.replace("_", " ")))
        if self.grouped:
            return Table(
                "Soils",
                shown,
                f"The first {len(shown):,}. fits.csv has all, with their parameters and notes.",
            )
        return Table(
            "Ranking", shown, "A lower AICc is better, and a difference under 2 means little."
        )

    def summary(self) -> list[Table]:
        return [self._ranking(20)] + ([] if self.grouped else [views.parameters(self.fits[0])])

    def contents(self) -> list[View]:
        if self.grouped:
            return [*views.database(self.fits), self._ranking(2000)]
        row = hydrus(self.soil)
        listed = (
            [
                Table(
                    "For HYDRUS-1D",
                    pd.DataFrame([row]),
                    "In the order of SELECTOR.IN, in cm and days.",
                )
            ]
            if row
            else []
        )
        return [*views.curves(self.fits), *self.summary(), *listed]

    def files(self) -> Files:
        best = {ranking[0].name: ranking[0].soil for ranking in self.rankings if ranking[0].soil}
        files: Files = {"soil.toml": soil_text(best if self.grouped else self.soil)}
        if rows := {name: row for name, soil in best.items() if (row := hydrus(soil))}:
            files["hydrus.csv"] = pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
        if not self.grouped:
            files["curves.csv"] = views.tabulated(self.soil)
        return files | {"fits.csv": self._frame().set_index("name")}


def _ranked(
    name: str, sample: Sample | InputError, plans: list[Plan], joint: bool
) -> tuple[Curve, ...]:
    """The curves of one sample, best first. If there is none, the first model's error is raised."""
    if isinstance(sample, InputError):
        raise sample
    curves, errors = [], []
    for plan in plans:
        try:
            curves.append(plan.fit(name, sample, joint))
        except SuimonError as error:
            errors.append(error)
    if not curves:
        raise errors[0]
    # Without an AICc a model has next to no points to spare, and the one with fewer parameters is the safer.
    return tuple(
        sorted(
            curves,
            key=lambda c: (1, len(c.errors), c.rmse) if math.isnan(c.aicc) else (0, 0, c.aicc),
        )
    )


@recorded
def fit(
    retention: TableSource,
    model: str = "vg",
    *,
    conductivity: TableSource | None = None,
    conductivity_model: str | None = None,
    joint: bool = False,
    by: str | None = None,
    air_entry: str | None = None,
    fixed: Mapping[str, Amount] | None = None,
    bounds: Mapping[str, tuple[Amount, Amount]] | None = None,
    free: Collection[str] = (),
    bulk_density: str | None = None,
    progress: Progress = silent,
    **options: Unpack[TableOptions],
) -> SoilFit:
    """Fit a table of suctions and water contents, and one of conductivities if given. No start is needed.

    `model` is a name such as "vg", "dual-vg" or "ko+bc", or "auto". `by` names a column that tells soils apart.
    `fixed`, `bounds` and `free` hold, bound and free parameters by name, as in `fixed={"ks": "25 cm/d"}`.
    `bulk_density`, such as "1.5 g/cm3", converts water contents whose header or unit says that they are by weight.
    """
    if air_entry and "air_entry" in (fixed or {}):
        raise InputError("The air entry is given twice, by --air-entry and by --fix. Choose one.")
    if both := sorted(set(free) & {*(fixed or {}), *(["air_entry"] if air_entry else [])}):
        raise InputError(f"{both[0]} is both fixed and freed. Choose one.")
    fixed = {
        name: as_head(each)
        for name, each in {
            **(fixed or {}),
            **({"air_entry": air_entry} if air_entry else {}),
        }.items()
    }
    bounds = {name: (as_head(low), as_head(high)) for name, (low, high) in (bounds or {}).items()}
    models, plans = AUTO if model.lower() == "auto" else (model.lower(),), []
    laws = {each: conductivity_model or usual_conductivity(each) for each in models}
    known = {name: None for each, law in laws.items() for name in slots_of(each, law)}
    for name in {*fixed, *bounds, *free} - known.keys():
        raise InputError(unknown("parameter", name, known))
    for each, law in laws.items():
        slots = slots_of(each, law)
        held, bounded = (
            {k: v for k, v in fixed.items() if k in slots},
            {k: v for k, v in bounds.items() if k in slots},
        )
        plans.append(Plan(each, law, held, bounded, [name for name in free if name in slots]))
    samples, notes = read_samples(retention, conductivity, by, options, bulk_density)
    source = "the table" if isinstance(retention, pd.DataFrame) else Path(retention).name
    if conductivity is None and (joint or set(free) & set("pqr")):
        raise InputError(
            "--joint, and freeing p, q or r, need conductivities. Give them with --conductivity."
        )
    if conductivity is None:
        of_conductivity = {name for law in laws.values() for name in conductivity_slots(law)}
        asked = [f"--bound {name}" for name in bounds if name in of_conductivity]
        asked += [f"--free {name}" for name in free if name in of_conductivity]
        notes += not_used(asked, "There are no conductivities to fit.")
    if conductivity is not None and not joint and any(plan.q_is_shared for plan in plans):
        notes.append(
            "q also shapes van Genuchten's retention curve, so both curves are fitted together."
        )
    rankings = []
    for done, (name, sample) in enumerate(samples.items()):
        try:
            rankings.append(_ranked(name or Path(source).stem, sample, plans, joint))
        except SuimonError as error:
            if not by:
                raise type(error)(
                    f"{'' if source in str(error) else f'{source}: '}{error}"
                ) from None
            rankings.append((Curve(name, model, notes=(str(error),)),))
        if by:
            progress("Fitting", (done + 1) / len(samples))
    failed = [
        f"{curve.name} was not fitted. {curve.notes[0]}"
        for curve, *_ in rankings
        if curve.soil is None
    ]
    if len(failed) == len(rankings):
        raise InputError("\n".join([f"{source}: no soil could be fitted.", *failed[:5]]))
    result = SoilFit(source, tuple(rankings), bool(by), ())
    if by:
        notes += failed[:10] + [
            f"{len(failed) - 10} more were not fitted; each fit has its own notes."
        ] * (len(failed) > 10)
        if zeros := sum(
            any("zero conduct" in note for note in curve.notes) for curve in result.fits
        ):
            notes.append(
                f"Zero conductivities of {zeros} soils have no logarithm and are left out."
            )
        if doubted := sum(bool(curve.soil and curve.notes) for curve in result.fits):
            notes.append(
                f"{doubted} fitted soils have notes of their own, in fits.csv and in the JSON. Read them before use."
            )
    else:
        notes += result.fits[0].notes
    chosen = {ranking[0].model for ranking in rankings if ranking[0].soil}
    absent = [
        name
        for name in (*fixed, *bounds, *free)
        if any(name not in slots_of(each, laws[each]) for each in chosen)
    ]
    notes += not_used(absent, "A model that ranks first has no such parameter.")
    if result.soil.unknown and not (by and conductivity is not None):
        lacking = ", ".join(result.soil.unknown)
        notes.append(
            f'Still unknown: {lacking}. To simulate, add --conductivity FILE, or --fix as in "ks=25 cm/d".'
        )
    return replace(result, notes=tuple(notes))
