"""How a record was understood."""

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.view import Chart, Panel, Table, Trace
from suimon.records.doubts import suspicious
from suimon.records.grid import step_text
from suimon.records.reading import ReadOptions, Source, read_record
from suimon.records.record import MONTH, Record, gaps

_MOST_GAPS = 50


@dataclass(frozen=True, repr=False, eq=False)
class Overview(Result):
    record: Record
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Record: {self.record.name}"

    def _time(self, row: int) -> str:
        index = self.record.data.index
        daily = self.record.step_d >= 1 and index[0] == index[0].normalize()
        return str(index[row].date()) if daily else str(index[row]).removesuffix(":00")

    @property
    def headline(self) -> str:
        record = self.record
        stamps = f"Times mark the {record.stamp} of each step."
        if record.stamp is None:
            stamps = (
                "Times are taken to mark the start of each step; pass --stamp end if they do not."
            )
        layouts = "; ".join(dict.fromkeys(record.layouts.values()))
        return (
            f"{len(record.data):,} steps of {step_text(record.step)}, from {self._time(0)} to {self._time(-1)}. "
            f"{stamps} Read as: {layouts}."
        )

    def _columns(self) -> dict[str, dict[str, Any]]:
        described = {}
        for variable, column in self.record.columns.items():
            series = self.record.data[variable]
            runs = gaps(series)
            described[variable] = {
                "file": column.file,
                "header": column.header,
                "unit": column.unit,
                "missing": int(series.isna().sum()),
                "sum": float(f"{series.sum():.13g}"),  # without the dust of binary fractions
                "min": float(series.min()),
                "max": float(series.max()),
                "gap_count": len(runs),
                "gaps": [
                    {
                        "first": self._time(first),
                        "last": self._time(last),
                        "steps": last - first + 1,
                    }
                    for first, last in runs[:_MOST_GAPS]
                ],
            }
        return described

    def values(self) -> dict[str, Any]:
        record = self.record
        return {
            "rows": len(record.data),
            "step_s": None if record.step == MONTH else round(record.step.total_seconds()),
            "step": step_text(record.step),
            "first": self._time(0),
            "last": self._time(-1),
            "stamp": record.stamp or "start",
            "utc_offset_s": record.utc_offset_s,
            "columns": self._columns(),
            "unused_columns": record.unused,
            "files": record.layouts,
        }

    def summary(self) -> list[Table]:
        columns = self._columns()
        shown = ("header", "unit", "missing", "min", "max", "sum")
        rows = [
            {"variable": name} | {key: each[key] for key in shown} for name, each in columns.items()
        ]
        unused = f"Not used: {', '.join(self.record.unused)}." if self.record.unused else ""
        tables = [Table("Columns", pd.DataFrame(rows), unused)]
        if found := [
            {"variable": name} | gap for name, each in columns.items() for gap in each["gaps"]
        ]:
            tables.append(
                Table("Gaps", pd.DataFrame(found), f"Up to {_MOST_GAPS} for each variable.")
            )
        return tables

    def contents(self) -> list[Chart | Table]:
        data = self.record.data
        panels = tuple(
            Panel(
                f"{name.replace('_', ' ')} ({column.unit or 'no unit'})",
                (
                    Trace(
                        name,
                        data.index,
                        data[name].to_numpy(),
                        "bars" if name == "precip" else "line",
                        "rain",
                    ),
                ),
                height=0.65,
            )
            for name, column in self.record.columns.items()
        )
        columns, *rest = self.summary()
        return [
            columns,
            Chart("Series", "", panels, "In the files' own units. A break in a line is a gap."),
            *rest,
        ]

    def files(self) -> Files:
        headers = {
            name: f"{name} ({each.unit})" for name, each in self.record.columns.items() if each.unit
        }
        return {"record.csv": self.record.data.rename(columns=headers)}


@recorded
def show(source: Source, **options: Unpack[ReadOptions]) -> Overview:
    """Read a record, and tell its columns, units, step, gaps and suspicious values."""
    record = read_record(source, **options)
    return Overview(record, (*record.notes, *suspicious(record)))
