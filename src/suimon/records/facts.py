"""What a file tells of its table as a whole: its form, its clock and its site."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class Form:
    """How a table is written, and what stands around it."""

    users_own: bool = True
    """False for a publisher's format, whose headers and units are not doubted."""
    has_own_marks: bool = False
    """Whether the format has flagged all its marks, so that −99 or 9999 is like any other value."""
    has_header: bool = True
    """False if the file has only rows of values. The headers are then "#1", "#2" and so on."""
    decimal: str | None = None
    """The decimal mark that the first rows suggest."""
    row_word: str = "line"
    """A text has lines, and a workbook or a DataFrame has rows."""
    sheet: str | None = None
    """The title of the sheet in a workbook, or the path of the file in a zip archive."""
    is_sheet: bool = False
    """Whether the table was a calendar sheet. Its blank cells are then empty texts."""
    preamble: list[str] = field(default_factory=list)
    """The lines above the header, from the file's first on."""
    under_header: list[list[str]] = field(default_factory=list)
    """The cells of the lines between the header and the first row of values."""
    postscript: dict[int, str] = field(default_factory=dict)
    """The comments below the last row, by their lines."""

    @property
    def is_workbook(self) -> bool:
        return self.sheet is not None and self.row_word == "row"


@dataclass(slots=True)
class Clock:
    """What a table's times stand for, as far as its format or its remarks say."""

    stamp: str | None = None
    """Which end of its step a time marks."""
    utc_offset: int | None = None
    """The offset from UTC in seconds."""
    date_order: str | None = None
    """The order of the parts of a date, such as "dmy". It counts where the dates allow several."""
    has_clock: bool = False
    """Whether the cells that are held as times were written with a time of day, if only 00:00."""
    names_months: bool = False
    """Whether the dates are written as months, with no day."""
    names_last_days: bool = False
    """Whether a date is the last day of its step, as under "Week ending"."""
    ends_days_at_midnight: bool = False
    """Whether daily rows stand at the midnight that ends them, even if they show a bare date."""
    lists_events: bool = False
    """Whether a row is an event, such as the tip of a bucket, so that nothing fell between rows."""


@dataclass(slots=True)
class Site:
    """Where a table was measured, which may be at several stations."""

    area_m2: float | None = None
    latitude: float | None = None
    station_columns: list[int] = field(default_factory=list)
    """The columns that give each row's station, by its number or its name."""
    latitudes: dict[str, float] = field(default_factory=dict)
    """The latitude of each station, by its text in the first of `station_columns`."""
    column_stations: dict[int, str] = field(default_factory=dict)
    """The station of each column, in a table that has its stations side by side."""
