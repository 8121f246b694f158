"""The result of `aquifer plan`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suimon.aquifer.flow import views
from suimon.aquifer.planning.responses import Field
from suimon.core.arrays import Floats
from suimon.core.casefile import case_text
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.numerics.accuracy import Accuracy

_TITLES = {
    "total_m3_d": "total (m³/d)",
    "mean_head_m": "mean head (m)",
    "price_m_per_m3_d": "price (m per m³/d)",
    "salinity_kg_m3": "salinity (kg/m³)",
}
_PLACES = {"x_m": "x (m)", "y_m": "y (m)", "rate_m3_d": "rate (m³/d)"}


def _public(plan: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in plan.items() if not key.startswith("_")}


def _words(limits: list[dict[str, Any]]) -> str:
    return "; ".join(each["limit"] for each in limits[:4]) + f"; and {len(limits) - 4} more" * (
        len(limits) > 4
    )


@dataclass(frozen=True, eq=False)
class Front:
    """The plans at one guard level. `corners` has the exact front's totals and heads, where it is piecewise linear."""

    level: float | None
    most: float | None
    limits: list[dict[str, Any]]
    plans: tuple[dict[str, Any], ...]
    prices: Floats
    corners: Floats = field(default_factory=lambda: np.empty((0, 2)))
    extras: Mapping[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def chosen(self) -> dict[str, Any] | None:
        """The plan under the salinity limit, else the most profitable, else that of the last total that can be met."""
        return next(
            (each for each in reversed([*self.plans, *self.extras.values()]) if each["feasible"]),
            None,
        )

    def values(self) -> dict[str, Any]:
        return {
            "most_m3_d": self.most,
            "limited_by": self.limits,
            "front": [_public(each) for each in self.plans],
            "corners": [{"total_m3_d": total, "mean_head_m": head} for total, head in self.corners],
            **{key: _public(each) for key, each in self.extras.items()},
        }

    def frame(self) -> pd.DataFrame:
        named = [("", each) for each in self.plans] + [
            (key.replace("_", " "), each) for key, each in self.extras.items()
        ]
        rows = [
            [
                *(each[key] for key in _TITLES),
                len(each["wells"]),
                name or "infeasible: " * (not each["feasible"]) + _words(each["binding"]),
            ]
            for name, each in named
        ]
        return pd.DataFrame(rows, columns=[*_TITLES, "wells", "what binds"]).astype(
            dict.fromkeys(_TITLES, float)
        )


@dataclass(frozen=True, repr=False, eq=False)
class Plans(Result):
    """`fronts` has the case's own front, then one for each of its guard levels. `accuracy` is of the extreme plan."""

    name: str
    tables: Mapping[str, Any]
    folder: Path
    field: Field
    fronts: tuple[Front, ...]
    notes: tuple[str, ...]
    accuracy: Accuracy | None = None

    @property
    def title(self) -> str:
        return f"Pumping plan: {self.name}"

    @property
    def headline(self) -> str:
        front = self.fronts[0]
        if not any(each["feasible"] for each in front.plans) and front.most is None:
            return "No plan meets the limits."
        if front.most is None:
            return (
                f"Pumping {front.plans[0]['total_m3_d']:,.5g} m³/d holds the heads down. What binds: "
                f"{_words(front.limits)}."
            )
        text = f"At most {front.most:,.5g} m³/d can be pumped. What prevents more: {_words(front.limits)}."
        if not (fresh := front.extras.get("within_salinity_limit")):
            return text
        if not fresh["wells"]:
            return f"{text} No plan was found within the salinity limit."
        return (
            f"{text} Within the salinity limit, the most found is {fresh['total_m3_d']:,.5g} m³/d."
        )

    def _candidates(self) -> pd.DataFrame:
        prices = self.field.weights @ self.fronts[0].prices.reshape(self.field.ends.size, -1)
        rows = [
            (well.name, *well.at, price)
            for well, price in zip(self.field.wells, prices, strict=True)
        ]
        return pd.DataFrame(rows, columns=["name", "x_m", "y_m", "price_m_per_m3_d"])

    def values(self) -> dict[str, Any]:
        sweep = [{"guard_level_m": each.level} | each.values() for each in self.fronts[1:]]
        return self.fronts[0].values() | {
            "candidates": self._candidates().to_dict("records"),
            "sweep": sweep,
            "accuracy": self.accuracy and self.accuracy.to_dict(),
        }

    def summary(self) -> list[Table]:
        caption = "The price is the mean head that the last m³/d costs."
        titles = ["Plans", *(f"With the guard at {each.level:g} m" for each in self.fronts[1:])]
        return [
            Table(title, front.frame().dropna(axis=1, how="all").rename(columns=_TITLES), caption)
            for title, front in zip(titles, self.fronts, strict=True)
        ]

    def _wells(self) -> pd.DataFrame:
        plans = [*self.fronts[0].plans, *self.fronts[0].extras.values()]
        rows = [
            (
                each["total_m3_d"],
                well["name"],
                *well["at"],
                well["rate_m3_d"],
                well["salinity_kg_m3"],
            )
            for each in plans
            for well in each["wells"]
        ]
        return pd.DataFrame(
            rows, columns=["total_m3_d", "well", "x_m", "y_m", "rate_m3_d", "salinity_kg_m3"]
        )

    def contents(self) -> list[View]:
        field, heads, salts, found = self.field, [], [], list[View](self.summary())
        for at, front in enumerate(self.fronts):
            name, frame = (
                "as given" if front.level is None else f"guard at {front.level:g} m",
                front.frame()[: len(front.plans)],
            )
            line = (
                front.corners.T
                if front.corners.size
                else (frame["total_m3_d"], frame["mean_head_m"])
            )
            heads += [
                Trace(name, line[0], line[1], shade=at),
                Trace("", frame["total_m3_d"], frame["mean_head_m"], "points", shade=at),
            ]
            salts += [
                Trace("", frame["total_m3_d"], frame["salinity_kg_m3"], style, shade=at)
                for style in ("line", "points")
            ]
        shown = [
            each
            for each in (*self.fronts[0].plans, *self.fronts[0].extras.values())
            if each["feasible"]
        ][-20:]
        if not shown:
            return found
        salty = shown[0]["_salt"] is not None
        if self.fronts[0].most is not None:
            panels = (
                Panel("Mean head (m)", tuple(heads)),
                *[Panel("Salinity of the mix (kg/m³)", tuple(salts), height=0.7)] * salty,
            )
            found.insert(0, Chart("The front", "Total (m³/d)", panels))
        names = [f"{each['total_m3_d']:,.5g} m³/d" for each in shown]
        chosen = tuple(
            (
                views.dots(
                    "chosen (m³/d)",
                    [well["at"] for well in each["wells"]],
                    [f"{well['rate_m3_d']:.3g}" for well in each["wells"]],
                    "simulated",
                ),
            )
            for each in shown
        )
        marks = (
            views.dots("guards", [at for guard in field.plan.guard for at in guard.at], (), "rain"),
        ) * bool(field.plan.guard)
        maps = {
            "Head (m)": np.array([field.heads(each["_q"])[: field.aquifer.size] for each in shown])
        }
        maps |= {"Salinity (kg/m³)": np.array([each["_salt"] for each in shown])} if salty else {}
        for label, fields in maps.items():
            found.append(
                views.field_map(
                    f"{label.split()[0]} and wells of each plan",
                    label,
                    field.aquifer,
                    fields,
                    names,
                    False,
                    overlays=marks,
                    moving=chosen,
                )
            )
        checks = [
            max(abs(each["check"]["head_difference_m"]), each["check"]["breach_m"])
            for each in shown
        ]
        caption = f"Full simulations of these plans differ from the programme by {max(checks):.1e} m at most."
        listed = Table(
            "Candidates",
            self._candidates().rename(columns=_TITLES | _PLACES),
            "The mean head that a first m³/d from each costs.",
        )
        rates = self._wells().dropna(axis=1, how="all")[:400].rename(columns=_TITLES | _PLACES)
        found += [Table("Rates", rates, caption), listed]
        if observed := [
            (each["total_m3_d"], name, heads["lowest_m"])
            for each in shown
            for name, heads in each["observations"].items()
        ]:
            frame = pd.DataFrame(
                observed[:400], columns=[_TITLES["total_m3_d"], "place", "lowest (m)"]
            )
            found.append(Table("Heads", frame))
        return [*found, self.accuracy.table()] if self.accuracy else found

    def planned_case(self) -> dict[str, Any] | None:
        """The case's tables, with the wells of the plan under the salinity limit, the most profitable or the last."""
        field = self.field
        if not (chosen := self.fronts[0].chosen):
            return None
        of_plans = {"min_rate", "max_rate", "build_cost"}
        own = {
            well["name"]: {key: each for key, each in well.items() if key not in of_plans}
            for well in self.tables.get("well", ())
        }
        # The plan's wells start just after the case's own start, which may be a steady state under its other wells.
        starts = field.aquifer.first_day + np.append(1e-6, field.ends[:-1])
        for well, rates in zip(field.wells, chosen["_q"].reshape(starts.size, -1).T, strict=True):
            if rates.any() or well.name in own:
                listed = [
                    [f"{day:.14g} d", f"{rate:.8g} m3/d"]
                    for day, rate in zip(starts, rates, strict=True)
                ]
                made = {"name": well.name, "at": well.at, "radius": f"{well.radius:g} m"}
                own[well.name] = (
                    made
                    | own.get(well.name, {})
                    | {"rate": listed if field.ends[-1] else listed[0][1]}
                )
        others = {"plan", "transport", "fit", "survey", "demand", "safe_yield", "scenario"}
        tables = {key: each for key, each in self.tables.items() if key not in others} | {
            "well": list(own.values())
        }
        if field.ends[-1]:
            tables["run"] = tables.get("run", {}) | {"duration": f"{field.ends[-1]:.10g} d"}
        return tables

    def files_in(self, folder: Path) -> Files:
        tables = self.planned_case()
        return self.files() | (
            {"planned.toml": case_text(tables, self.folder, folder)} if tables else {}
        )

    def files(self) -> Files:
        fronts = pd.concat(
            [each.frame().assign(guard_level_m=each.level) for each in self.fronts]
        ).set_index("total_m3_d")
        return {
            "front.csv": fronts,
            "wells.csv": self._wells().set_index("total_m3_d"),
            "candidates.csv": self._candidates().set_index("name"),
        }
