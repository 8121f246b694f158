"""A catchment's water balance by month and by year (Aoki 4.3.1 and 4.3.2)."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace
from suimon.records import Record, Source
from suimon.records.record import MONTH
from suimon.weather.doubts import check_depths, doubts
from suimon.weather.forcing import (
    ForcingOptions,
    area_of,
    estimate_pet,
    fill_gaps,
    read_weather,
    unused_options,
    unused_variables,
)

_GAINS = ("precip_mm", "inflow_mm")


@dataclass(frozen=True, repr=False, eq=False)
class WaterBalance(Result):
    """Depths in mm. `surplus_mm` is Aoki's Sd + Gp: the change of storage plus the outflow of groundwater.

    A term is NaN in a period with a gap in it. `complete` is false where the record covers only part of a period.
    """

    record: str
    months: pd.DataFrame
    years: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Water balance: {self.record}"

    @property
    def headline(self) -> str:
        surplus = self.months["surplus_mm"][self.months["complete"]].dropna()
        if surplus.empty:
            return "The record has no whole month without a gap."
        return (
            f"Over the {len(surplus):,} whole months without gaps, {surplus.sum():,.1f} mm is left for storage and "
            "groundwater outflow. "
            f"{(surplus < 0).sum():,} months draw on storage; "
            f"the lowest is {surplus.idxmin()}, at {surplus.min():,.1f} mm."
        )

    def _total(self) -> "pd.Series[float]":
        return self.months.drop(columns="complete").sum(skipna=False)

    def values(self) -> dict[str, Any]:
        frames = {"month": self.months, "year": self.years}
        periods = [
            {"kind": kind} | row
            for kind, each in frames.items()
            for row in each.reset_index().to_dict("records")
        ]
        return {"periods": periods, "total": self._total().to_dict()}

    @staticmethod
    def _table(title: str, frame: pd.DataFrame) -> Table:
        shown = (
            frame.drop(columns="complete")
            .round(1)
            .rename(columns=lambda name: name.replace("_mm", " mm"))
        )
        names = [
            str(name) if whole else f"{name} (part)" for name, whole in frame["complete"].items()
        ]
        shown.index = pd.Index(names, name="period")
        return Table(
            title, shown.reset_index(), "The surplus goes into storage or leaves as groundwater."
        )

    def summary(self) -> list[Table]:
        return [self._table("By month", self.months)] * (len(self.months) <= 24) + [
            self._table("By year", self.years)
        ]

    def contents(self) -> list[Chart | Table]:
        months = self.months
        x = pd.DatetimeIndex(months.index)
        terms = tuple(
            Trace(
                name.removesuffix("_mm"),
                x,
                months[name].to_numpy() * (1 if name in _GAINS else -1),
                "stacked-bars",
            )
            for name in months.columns.drop(["surplus_mm", "complete"])
        )
        surplus = Trace("surplus", x, months["surplus_mm"].to_numpy(), "bars", "muted")
        panels = (Panel("In and out (mm)", terms), Panel("Surplus (mm)", (surplus,), height=0.6))
        chart = Chart(
            "Monthly balance",
            "",
            panels,
            "Snow, soil or groundwater is drawn on where the surplus is below zero.",
        )
        return [self._table("By year", self.years), chart, self._table("By month", months)]

    def files(self) -> Files:
        return {"months.csv": self.months, "years.csv": self.years}


@recorded
def water_balance(
    source: Source, *, year_start: int = 1, **options: Unpack[ForcingOptions]
) -> WaterBalance:
    """Precipitation and any inflow, less evaporation, discharge and any pumping. Years begin in month `year_start`."""
    if not 1 <= year_start <= 12:
        raise InputError(f"The year starts in month {year_start}. Give a month from 1 to 12.")
    record = read_weather(source, options)
    if record.step != MONTH and pd.Timedelta(days=1) % record.step:
        raise InputError(
            f"{record.name}: its steps do not add up to days or months. Give daily or monthly values."
        )
    area, notes = area_of(options), list(record.notes)

    def weather(series: "pd.Series[float]", variable: str) -> "pd.Series[float]":
        return (
            fill_gaps(series, variable, record.name, options, notes)
            if options.get("gaps")
            else series
        )

    terms = {"precip_mm": weather(record.depth("precip"), "precip")}
    if "inflow" in record.data:
        terms["inflow_mm"] = record.depth("inflow", area)
    method = options.get("evaporation") or ("record" if "pet" in record.data else "hamon")
    used = {"precip", "inflow", "discharge", "pumping"}
    known = {}
    if method == "record":
        used.add("pet")
        terms["evaporation_mm"] = weather(record.depth("pet"), "pet")
    else:
        warmth = terms["precip_mm"] * 0
        if "temperature" in record.data and method != "none":
            used.add("temperature")
            warmth = known["temperature_c"] = weather(record.celsius(), "temperature")
        terms["evaporation_mm"] = _estimate(record, warmth, options, notes)
    terms["discharge_mm"] = record.depth("discharge", area)
    if "pumping" in record.data:
        terms["pumping_mm"] = record.depth("pumping", area)
    check_depths(terms["precip_mm"], "precip", record.step_d, record.name)
    check_depths(terms["evaporation_mm"], "pet", record.step_d, record.name)
    known |= {"precip_mm": terms["precip_mm"], "pet_mm": terms["evaporation_mm"]}
    if "inflow_mm" not in terms:  # else the flow may well exceed the rain
        known["discharge_mm"] = terms["discharge_mm"].where(terms["precip_mm"].notna())
    notes += doubts(pd.DataFrame(known), record.step_d, options.get("latitude"))
    if "pumping_mm" in terms and terms["pumping_mm"].sum() < 0:
        notes.append(
            "The pumping is negative, so it counts as water that is put in. If it is taken out, turn its sign."
        )
    notes += unused_variables(record, used)
    needed = replace(record, data=record.data.filter(sorted(used)))
    notes += unused_options(needed, options, method, spare=("latitude", "area"))
    if method != "none":
        notes.append(
            "Evaporation counts in full, as in Aoki's balance. If it is potential, dry months lose less than shown."
        )

    month = record.starts.to_period("M")
    groups = pd.DataFrame(terms).groupby(month)
    steps = groups.size()
    months = groups.sum().where(groups.count().eq(steps, axis=0))
    months["surplus_mm"] = sum(months[name] * (1 if name in _GAINS else -1) for name in terms)
    index = pd.PeriodIndex(months.index)
    year = (index - (year_start - 1)).year
    years = months.groupby(year).sum().mask(months.isna().groupby(year).any())
    months["complete"] = (
        record.step == MONTH or (steps * record.step_d).round(6) == index.days_in_month
    )
    years["complete"] = months["complete"].groupby(year).sum() == 12
    months.index = pd.Index(index.strftime("%Y-%m"), name="period")
    years.index = pd.Index(
        [f"{y}" if year_start == 1 else f"{y}/{y + 1}" for y in years.index], name="period"
    )
    if (broken := months.index[months["surplus_mm"].isna()]).size:
        notes.append(
            f"{broken.size:,} months, from {broken[0]}, have gaps. They and their years have no surplus."
        )
    return WaterBalance(record.name, months, years, tuple(notes))


def _estimate(
    record: Record, temperature: "pd.Series[float]", options: ForcingOptions, notes: list[str]
) -> "pd.Series[float]":
    """Evaporation by formula. A month's mean temperature stands for each of its days."""
    if record.step != MONTH:
        return estimate_pet(record, temperature, options, notes)
    days = pd.date_range(
        temperature.index[0], temperature.index[-1] + pd.offsets.MonthEnd(), unit="s"
    )
    daily = estimate_pet(record, temperature.reindex(days, method="ffill"), options, notes)
    return daily.resample("MS").sum(min_count=1)
