"""How a case names a record, and says how to read it."""

from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from suimon.core.fields import Kind
from suimon.core.section import PathOr, Section
from suimon.records import TableOptions

PathOrFrame = Annotated[Path | pd.DataFrame, PathOr(pd.DataFrame)]
"""A key that names a table's file. In Python it also takes the table as a DataFrame."""


def _as_list(parts: Any) -> Any:
    """One file may be written without the brackets of a list."""
    if isinstance(parts, list | tuple):
        return parts
    return [parts]


RecordParts = Annotated[
    tuple[PathOrFrame, ...],
    BeforeValidator(_as_list),
    Kind("path or DataFrame, or a list of them"),
]
"""A key that names a record: one file or DataFrame, or several that are joined on time."""


class Reading(Section):
    """The keys that say how a record is read.

    They do in a case what the options of `read_forcing` do in Python, and the flags of the same
    names on the command line. Most records need none of them.
    """

    columns: dict[str, str | int] | None = Field(
        default=None,
        description="The header of each variable whose column is not recognised, as in "
        '{ discharge = "Gauge" }. The column of dates can be named too, and a number that is no '
        "header is a position, from 1. By default, columns are known by their usual headers.",
    )
    units: dict[str, str] | None = Field(
        default=None,
        description="The unit of each variable whose header has none or a wrong one, as in "
        '{ discharge = "l/s" }. By default, the unit is read from the header.',
    )
    missing: tuple[str | float, ...] | None = Field(
        default=None,
        description="Further marks of a missing value, such as [-1]. Blanks, NA, -999 and the "
        "like are always known.",
    )
    date_format: str | None = Field(
        default=None,
        description='How dates are written, in the codes of strptime, such as "%d/%m/%Y". It is '
        "needed only where the order of day and month is unclear.",
    )
    decimal: Literal["comma", "point"] | None = Field(
        default=None,
        description="The decimal mark. It is needed only where the numbers could be read either "
        "way, as 1,500 can.",
    )
    stamp: Literal["start", "end"] | None = Field(
        default=None,
        description="Which end of its step a time of day marks. By default it is the start, "
        "unless the file's format says otherwise.",
    )
    sheet: str | None = Field(
        default=None,
        description="The sheet of a workbook. It is needed only where several sheets hold records.",
    )
    absent: Literal["dry", "gap"] | None = Field(
        default=None,
        description='What an absent row means: "dry" is for a file that lists wet steps only. By '
        "default it is a gap.",
    )
    skip: Annotated[int, Field(ge=0)] | None = Field(
        default=None,
        description="The number of lines to leave out at the top of a file. It is needed only "
        "where the table is not found.",
    )
    step: Annotated[str, Kind("quantity (h)")] | None = Field(
        default=None,
        description='A regular step, such as "1 h", to which tips, irregular readings or other '
        "steps are brought. By default the record keeps its own.",
    )
    zone: str | None = Field(
        default=None,
        description='The clock of a file that does not say it: an offset such as "UTC+9", or a '
        'name such as "Europe/Berlin" for a clock with summer time.',
    )
    calendar: Literal["standard", "365_day", "360_day"] | None = Field(
        default=None,
        description="The calendar of a climate model's dates. It is needed only where they do not "
        "show it.",
    )
    station: str | int | None = Field(
        default=None,
        description="The number or the name of the station to read, from a file that has several.",
    )
    gauges: dict[str, float | str] | tuple[str, ...] | None = Field(
        default=None,
        description="Rain gauges whose weighted mean is the precipitation, as in "
        '{ Ueda = "12 km2", Saku = "8 km2" }. A name is a column\'s header, a station, or one of '
        "the record's files. A list of names gives equal weights.",
    )
    cumulative: tuple[str, ...] | str | None = Field(
        default=None,
        description='The variables whose columns are running totals, such as ["precip"]. "none" '
        "says that a column which only rises does hold an amount for each step.",
    )
    negative: Literal["keep", "drop"] | None = Field(
        default=None,
        description="What to do with flow below zero, as on a tidal river. By default it is "
        "refused.",
    )
    suspect: Literal["keep", "drop"] | None = Field(
        default=None,
        description="What to do with values that the file flags as suspect. By default they are "
        "kept, with a warning.",
    )
    latitude: float | None = Field(
        default=None,
        description="The latitude in degrees, north positive. It is needed only where "
        "evaporation is estimated from temperature.",
    )
    evaporation: Literal["hamon", "oudin", "none"] | None = Field(
        default=None,
        description='The formula for potential evaporation, or "none" to leave evaporation out. '
        "By default the record's own pet column is used, or else Hamon's formula.",
    )
    gaps: Literal["zero"] | None = Field(
        default=None,
        description='"zero" fills gaps in rain with zero, and gaps in other weather by '
        "interpolation. By default, gaps are refused.",
    )

    def options(self) -> Any:
        """The keys that were given, as keyword arguments for `read_forcing`.

        Returns
        -------
        dict
            Only the keys that say how to read, and none of a table that derives from this one.
        """
        options = self.model_dump(include=set(Reading.model_fields), exclude_none=True)
        if self.missing:
            options["missing"] = [str(mark) for mark in self.missing]
        return options


RECORD_KEYS = tuple(
    key
    for key in Reading.model_fields
    if key != "date_format" and key not in TableOptions.__optional_keys__
)
"""The keys that concern a record only, and no other table with dates."""


class RecordSection(Reading):
    """A table of a case that names a record, with the keys that say how it is read."""

    record: RecordParts = Field(
        default=(),
        description="The record: a file, or several that are joined on time. In Python, a "
        "DataFrame may stand for a file.",
    )
