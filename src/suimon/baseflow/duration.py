"""Japan's four values of the flow duration curve, and the specific drought discharge."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from suimon.baseflow.doubts import false_zeros, odd_depth
from suimon.core.errors import InputError
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.units import suffix
from suimon.core.view import Chart, Panel, Table, Trace
from suimon.records import ReadOptions, Record, Source, read_record
from suimon.weather.forcing import area_of, flow_of, unused_variables

_DAYS = {95: "豊水", 185: "平水", 275: "低水", 355: "渇水"}
_MOST_MISSING = 10
_PER_100_KM2 = flow_of(1.0, 1e8)


@dataclass(frozen=True, repr=False, eq=False)
class LowFlows(Result):
    """`years` has, for each calendar year, the daily flow that is reached on 95, 185, 275 and 355 days."""

    record: str
    years: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Low flows: {self.record}"

    @property
    def headline(self) -> str:
        drought = self.years[f"q355_{suffix(self._unit)}"]
        specific = f", or {drought.mean() * _PER_100_KM2:.3g} m³/s per 100 km²" * (
            self._unit == "mm/d"
        )
        return (
            f"Over {len(drought)} years the drought flow averages {drought.mean():.3g} {self._unit}{specific}. "
            f"It was lowest in {drought.idxmin()}."
        )

    @property
    def _unit(self) -> str:
        return "mm/d" if "q355_mm_d" in self.years else "m3/s"

    def values(self) -> dict[str, Any]:
        return {
            "mean": self.years.mean().to_dict(),
            "years": self.years.reset_index().to_dict("records"),
        }

    def _table(self, title: str, frame: pd.DataFrame) -> Table:
        names = {
            f"q{days}_{suffix(self._unit)}": f"{days} days ({name})" for days, name in _DAYS.items()
        }
        shown = frame[list(names)].rename(columns=names).rename(index=str).reset_index()
        return Table(
            title,
            shown,
            f"In {self._unit}: the flow that is reached or exceeded on that many days of the year.",
        )

    def summary(self) -> list[Table]:
        return [
            self._table(
                "Duration values",
                self.years.agg(["mean", "min", "max"]).rename_axis("of the years"),
            )
        ]

    def contents(self) -> list[Chart | Table]:
        years = self.years.index.to_numpy()
        traces = tuple(
            Trace(
                f"{days} days",
                years,
                self.years[f"q{days}_{suffix(self._unit)}"].to_numpy(),
                "points",
            )
            for days in _DAYS
        )
        chart = Chart("Year by year", "Year", (Panel(f"Flow ({self._unit})", traces),))
        return [*self.summary(), chart, self._table("By year", self.years)]

    def files(self) -> Files:
        return {"years.csv": self.years}


def _is_volume(record: Record) -> bool:
    """Whether the flow's depth depends on the area. That of a specific discharge does not."""
    try:
        record.depth("discharge")
    except InputError:
        return True
    return False


@recorded
def low_flows(
    source: Source, *, area: str | None = None, **options: Unpack[ReadOptions]
) -> LowFlows:
    """The duration values of each calendar year in one or more files or DataFrames.

    The flow may be a volume (m3/s), a depth (mm/d) or a specific discharge (m3/s/km2, l/s/km2). With an `area` such as
    "120 km2" the result has both volumes and depths. `options` say how to read the record: for a simulation's series,
    pass `columns={"discharge": "discharge_mm"}`.
    """
    record, area_m2 = read_record(source, **options), area_of({"area": area})
    if pd.Timedelta(days=1) % record.step:
        raise InputError(
            f"{record.name}: its steps do not add up to days. Give daily or finer flows."
        )
    # Without an area, a volume is spread over a nominal one and gathered again.
    volumes = area_m2 is None and _is_volume(record)
    area_m2 = 1e6 if volumes else area_m2
    by_day = record.depth("discharge", area_m2).groupby(record.starts.normalize())
    daily = by_day.sum(min_count=pd.Timedelta(days=1) // record.step)
    rows, left_out, patchy = {}, [], []
    for year, flows in daily.groupby(pd.DatetimeIndex(daily.index).year):
        if (whole := 365 + flows.index[0].is_leap_year) - flows.count() <= _MOST_MISSING:
            ranked = np.sort(flows.dropna().to_numpy())[::-1]
            rows[year] = {
                f"q{days}_mm_d": ranked[round(days * ranked.size / whole) - 1] for days in _DAYS
            }
            patchy += [str(year)] * (ranked.size < whole)
        else:
            left_out.append(str(year))
    if not rows:
        raise InputError(
            f"{record.name} has no calendar year with ten days of flow or fewer missing. Give a longer or "
            "filled record."
        )
    years = pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
    if area_m2:
        years = years.join(
            flow_of(years, area_m2).rename(columns=lambda name: name.replace("mm_d", "m3_s"))
        )
    years["specific_drought_m3_s_per_100km2"] = years["q355_mm_d"] * _PER_100_KM2
    chosen = " ".join(
        [
            f"The flow is the column '{record.columns['discharge'].header}'.",
            *unused_variables(record, ["discharge"]),
        ]
    )
    notes = [*record.notes, chosen, *false_zeros(record.depth("discharge", area_m2))]
    if not volumes:
        notes += odd_depth(float(daily.mean()))
    else:
        years = years.filter(regex="m3_s$")
        notes.append("For depths and the specific drought discharge, give --area.")
    if patchy:
        notes.append(
            f"A few days are missing from {', '.join(patchy)}, whose ranks are scaled to the days observed."
        )
    if left_out:
        notes.append(f"Years with over ten missing days are left out: {', '.join(left_out)}.")
    return LowFlows(record.name, years, tuple(notes))
