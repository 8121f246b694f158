"""A record: variables on a regular time axis, in the units in which they were written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from suimon.core.arguments import checked
from suimon.core.arrays import Array
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, Term, listing, sentences
from suimon.core.units import Quantity, convert, factor, to_celsius
from suimon.records.checks.air import if_other_unit, impossible_for_air
from suimon.records.column import Column
from suimon.records.headers.spellings import TIPS
from suimon.records.remedies import how_to_add, if_marks
from suimon.records.text import list_headers
from suimon.records.variables import VARIABLES

DAY = pd.Timedelta(days=1)
MONTH = pd.Timedelta(days=365.25 / 12)
"""The step of a record of calendar months."""

Stamp = Literal["start", "end"]
"""Which end of its step a time marks."""

_USUAL_FLOWS = {"discharge": "m3/s", "inflow": "m3/s", "pumping": "m3/d"}
_MM_PER_M = 1000


@dataclass(frozen=True, eq=False)
class Record:
    """Measurements on a regular time axis, as `read_record` returns them.

    `data` keeps the units of the files, but without any scale such as that of 0.1 mm. A running
    total has become the amount of each step, and a depth to water a height in m.

    `depth`, `level` and `celsius` give a variable in a known unit. A job that takes a record's
    files also takes the Record.

    Attributes
    ----------
    name : str
        The name of the file, or the names of the files that were joined.
    data : pandas.DataFrame
        A row for every step and a column for every variable. A missing value is NaN.
    columns : mapping of str to Column
        The file, the header and the unit of each variable.
    step : pandas.Timedelta
        The time step. For calendar months it is their mean length.
    stamp : {"start", "end"} or None
        Which end of its step a time marks. It is None where nothing tells, and is then taken as
        the start.
    utc_offset_s : int or None
        The offset of the times from UTC in seconds, if a file gives it.
    layouts : mapping of str to str
        How each file was understood: its format, encoding and separator.
    unused : tuple of str
        The headers of the columns that were not read.
    notes : tuple of str
        Whatever was assumed, left out or doubted in reading.
    area_m2 : float or None
        The catchment's area in m², if a file gives it.
    latitude : float or None
        The site's latitude in degrees, if a file gives it.
    is_joined : bool
        Whether it was made of several files or DataFrames.

    Examples
    --------
    >>> import suimon
    >>> record = suimon.records.read_record(suimon.examples.path("fulda/fulda_climate.csv"))
    >>> record.step_d, record.columns["discharge"].unit
    (1.0, 'm3/s')
    """

    name: str
    data: pd.DataFrame
    columns: Mapping[str, Column]
    step: pd.Timedelta
    stamp: Stamp | None = None
    utc_offset_s: int | None = None
    layouts: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    area_m2: float | None = None
    latitude: float | None = None
    is_joined: bool = False

    @property
    def step_d(self) -> float:
        """The time step in days."""
        return self.step / DAY

    @property
    def days_per_step(self) -> float | Array:
        """The time step in days, or for calendar months the length of each."""
        if self.step == MONTH:
            return pd.DatetimeIndex(self.data.index).days_in_month.to_numpy()
        return self.step_d

    @property
    def starts(self) -> pd.DatetimeIndex:
        """The time at which each step begins."""
        times = pd.DatetimeIndex(self.data.index)
        if self.stamp == "end":
            return times - self.step
        return times

    @checked
    def depth(
        self, variable: str, area_m2: float | None = None, *, area: Quantity | None = None
    ) -> "pd.Series[float]":
        """A variable in mm a step, whether it was written as a depth, a volume or a rate.

        Parameters
        ----------
        variable : str
            "precip", "pet", "discharge", "inflow" or "pumping".
        area_m2 : float, optional
            The area in m² over which a volume or a flow is spread. A depth needs none. By default
            it is the area that the record's files give.
        area : quantity, optional
            The same area with its unit, such as ``"120 km2"``, in place of `area_m2`.

        Returns
        -------
        pandas.Series
            The depth in each step, in mm.

        Examples
        --------
        >>> import suimon
        >>> record = suimon.records.read_record(suimon.examples.path("fulda/fulda_climate.csv"))
        >>> print(record.depth("discharge", area="2976 km2").mean().round(2))
        0.91
        """
        if area is not None:
            if area_m2 is not None:
                raise InputError("Give only one of {keys}.", keys=listing(["area", "area_m2"]))
            area_m2 = square_metres(area)
        self._check_present(variable)
        column = self.columns[variable]
        series = self.data[variable]
        if area_m2 is None:
            area_m2 = column.area_m2 or self.area_m2
        unit = self._unit(variable, lacks_area=area_m2 is None)

        if unit == TIPS:
            raise InputError(tips_note(column.file, column.header, variable))
        to_mm = self._per_step(unit, "mm")
        if to_mm is not None:
            return series if np.all(to_mm == 1) else series * to_mm
        to_m3 = self._per_step(unit, "m3")
        if to_m3 is None:
            raise InputError(
                "{file}: the unit '{unit}' of '{header}' is not a known depth, volume or rate. "
                "Give it as in {option}.",
                file=column.file,
                unit=unit,
                header=column.header,
                option=Option("units", {variable: _USUAL_FLOWS.get(variable, "mm")}),
            )
        if area_m2 is None:
            raise InputError(
                "{file}: {variable} is in {unit}, and it takes the catchment's area to turn that "
                "into a depth. Give it as in {example}.",
                file=column.file,
                variable=Term(variable),
                unit=unit,
                example=Option("area", "120 km2"),
            )
        if not area_m2 > 0:
            raise _no_area(f"{area_m2:g} m2")
        return series * (to_m3 * _MM_PER_M / area_m2)

    @checked
    def needs_area(self, variable: str) -> bool:
        """Whether a variable needs an area to become a depth.

        Parameters
        ----------
        variable : str
            One of the record's variables.

        Returns
        -------
        bool
            False only if it is written as a depth, or as a depth in a unit of time.
        """
        self._check_present(variable)
        unit = self.columns[variable].unit
        return unit is None or self._per_step(unit, "mm") is None

    def _per_step(self, unit: str, amount: str) -> float | Array | None:
        """The factor from a unit to that `amount` in a step, or None if it is of another kind."""
        try:
            return factor(unit, amount)
        except InputError:
            pass
        try:
            return factor(unit, f"{amount}/d") * self.days_per_step
        except InputError:
            return None

    @checked
    def level(self, variable: str = "head") -> "pd.Series[float]":
        """A water level in metres.

        Parameters
        ----------
        variable : str, default "head"
            "head" or "stage".

        Returns
        -------
        pandas.Series
            The level in each step, in m.
        """
        unit = self._unit(variable)
        try:
            return self.data[variable] * factor(unit, "m")
        except InputError as error:
            raise self._wrong_unit(variable, error, usual="m") from None

    @checked
    def celsius(self, variable: str = "temperature") -> "pd.Series[float]":
        """An air temperature in °C. One below -90 or above 60 °C is refused.

        Parameters
        ----------
        variable : str, default "temperature"
            "temperature", "max_temperature" or "min_temperature".

        Returns
        -------
        pandas.Series
            The temperature in each step, in °C.
        """
        unit = self._unit(variable)
        series = self.data[variable]
        if unit != "degC":
            try:
                series = to_celsius(series, unit)
            except InputError as error:
                raise self._wrong_unit(variable, error, usual="degC") from None
        impossible = impossible_for_air(series)
        if impossible.size:
            fault = Message(
                "{file}: {variable} is {value:g} degC at {time}, which no air is.",
                file=self.columns[variable].file,
                variable=Term(variable),
                value=impossible.iloc[0],
                time=stamp_text(impossible.index[0]),
            )
            remedies = [
                if_other_unit(self.data[variable], variable),
                if_marks(self, variable, impossible.index),
            ]
            raise InputError(sentences(fault, *remedies))
        return series

    @checked
    def extent(self, variable: str) -> slice:
        """The times that a variable's files cover, which in a joined record may not be all.

        Parameters
        ----------
        variable : str
            One of the record's variables.

        Returns
        -------
        slice
            The first and the last time, for use as in ``record.data.loc[extent]``.
        """
        self._check_present(variable)
        series = self.data[variable]
        if self.is_joined and series.notna().any():
            return slice(series.first_valid_index(), series.last_valid_index())
        return slice(series.index[0], series.index[-1])

    def _check_present(self, variable: str) -> None:
        if variable in self.columns:
            return
        if variable not in VARIABLES:
            raise InputError(unknown("variable", variable, VARIABLES))
        fault = Message(
            "{name} has no column that is known as {variable}.",
            name=self.name,
            variable=Term(variable),
        )
        candidates = ""
        if self.unused:
            candidates = Message(
                "Its unused columns are: {headers}.", headers=list_headers(self.unused)
            )
        raise InputError(sentences(fault, candidates, how_to_add(self, variable)))

    def _unit(self, variable: str, lacks_area: bool = False) -> str:
        self._check_present(variable)
        column = self.columns[variable]
        if column.unit is None:
            fault = Message(
                "{file}: the column '{header}' has no unit. Give it with {flow}, {depth} or the "
                "like.",
                file=column.file,
                header=column.header,
                flow=Option("units", {variable: _USUAL_FLOWS.get(variable, "m3/s")}),
                depth=Option("units", {variable: "mm"}),
            )
            area = Message(
                "A flow also takes an area, as in {area}.", area=Option("area", "120 km2")
            )
            raise InputError(sentences(fault, area if lacks_area else ""))
        return column.unit

    def _wrong_unit(self, variable: str, fault: InputError, usual: str) -> InputError:
        return InputError(
            "{file}: {fault}. Give the unit with {option}.",
            file=self.columns[variable].file,
            fault=fault,
            option=Option("units", {variable: usual}),
        )


def square_metres(area: Quantity) -> float:
    """A catchment's area in m²."""
    area_km2 = convert(area, "km2", Message("The area"))
    area_m2 = round(1e6 * area_km2, 9)
    if area_m2 <= 0:
        raise _no_area(area)
    return area_m2


def _no_area(area: str) -> InputError:
    return InputError("The area is {area}. It must be above zero.", area=area)


def tips_note(name: str, header: str, variable: str) -> str:
    """What is said of a column that counts tips of an unknown depth."""
    return Message(
        "{name}: '{header}' counts the tips of a bucket. Give the depth of one tip, as in "
        "{option}.",
        name=name,
        header=header,
        option=Option("units", {variable: "0.2 mm"}),
    )


def stamp_text(time: pd.Timestamp) -> str:
    """A time as a message gives it: without zero seconds, and at midnight only the date."""
    return time.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")


def is_whole_days(times: pd.Index, step: pd.Timedelta) -> bool:
    """Whether steps of a day or more begin at midnight, so that a date alone names each."""
    return bool(step >= DAY and times[0] == times[0].normalize())
