"""The result of `show`: how a record was understood."""

from dataclasses import dataclass
from typing import Any

from suimon.core.result import Files, Result
from suimon.records import views
from suimon.records.gaps import gaps
from suimon.records.record import MONTH, Record, is_whole_days
from suimon.records.steps.axis import step_text


@dataclass(frozen=True, repr=False, eq=False)
class Overview(Result):
    """How a record was understood, as `show` returns it.

    ``summary()`` has a table of the columns and one of the gaps. ``plot()`` draws the chart
    "Series". Its one file, record.csv, is the record on its regular time axis.

    Attributes
    ----------
    record : Record
        The record itself.
    notes : tuple of str
        What was assumed in reading it, and which values are suspicious.
    """

    record: Record
    notes: tuple[str, ...]

    _views = views

    @property
    def first(self) -> str:
        """The time of the first step."""
        return self._time(0)

    @property
    def last(self) -> str:
        """The time of the last step."""
        return self._time(-1)

    @property
    def columns(self) -> dict[str, dict[str, Any]]:
        """For each variable: its file, header and unit, its sum and range, and its first gaps."""
        return {variable: self._statistics(variable) for variable in self.record.columns}

    def values(self) -> dict[str, Any]:
        """The keys of result.json, but for the notes."""
        record = self.record
        step_s = None if record.step == MONTH else round(record.step.total_seconds())
        return {
            "rows": len(record.data),
            "step_s": step_s,
            "step": step_text(record.step),
            "first": self.first,
            "last": self.last,
            "stamp": record.stamp or "start",
            "utc_offset_s": record.utc_offset_s,
            "area_m2": record.area_m2,
            "latitude": record.latitude,
            "columns": self.columns,
            "unused_columns": record.unused,
            "files": record.layouts,
        }

    def files(self) -> Files:
        """The record as record.csv, with each unit in its header."""
        headers = {
            variable: f"{variable} ({column.unit})"
            for variable, column in self.record.columns.items()
            if column.unit
        }
        return {"record.csv": self.record.data.rename(columns=headers)}

    def _statistics(self, variable: str) -> dict[str, Any]:
        column = self.record.columns[variable]
        series = self.record.data[variable]
        runs = gaps(series)
        listed = [
            {"first": self._time(first), "last": self._time(last), "steps": last - first + 1}
            for first, last in runs[: views.MOST_GAPS]
        ]
        return {
            "file": column.file,
            "header": column.header,
            "unit": column.unit,
            "missing": int(series.isna().sum()),
            "sum": float(f"{series.sum():.13g}"),  # without the rounding errors of the addition
            "min": float(series.min()),
            "max": float(series.max()),
            "gap_count": len(runs),
            "gaps": listed,
        }

    def _time(self, row: int) -> str:
        """The time of a row, or only its date in a record of whole days."""
        times = self.record.data.index
        if is_whole_days(times, self.record.step):
            return str(times[row].date())
        return str(times[row]).removesuffix(":00")
