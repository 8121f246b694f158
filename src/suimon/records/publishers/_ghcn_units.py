"""The units of a table of GHCN, which NOAA gives in three ways without saying which.

=========  =======================  ===================================
system     rain                     temperature
=========  =======================  ===================================
standard   inches, with 2 decimals  whole °F; a month's with 1 decimal
metric     mm, with 1 decimal       °C, with 1 decimal; a month's with 2
tenths     whole tenths of a mm     whole tenths of a °C
=========  =======================  ===================================
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Floats
from suimon.records.publishers._ghcn import TENTHS


class System(NamedTuple):
    """The units of rain and temperature, their decimals, and what the world has known in them."""

    units: tuple[str, str]
    rain_decimals: int
    temperature_decimals: int
    wettest_day: float
    mean_wet_day: float
    hottest: float
    coldest: float


STANDARD = System(
    units=("inch", "degF"),
    rain_decimals=2,
    temperature_decimals=0,
    wettest_day=75,
    mean_wet_day=2.5,
    hottest=140,
    coldest=-135,
)
METRIC = System(
    units=("mm", "degC"),
    rain_decimals=1,
    temperature_decimals=1,
    wettest_day=1900,
    mean_wet_day=45,
    hottest=60,
    coldest=-95,
)
ARCHIVE = System(
    units=TENTHS,
    rain_decimals=0,
    temperature_decimals=0,
    wettest_day=19_000,
    mean_wet_day=450,
    hottest=600,
    coldest=-950,
)

_DAYS_A_MONTH = 30
_ENOUGH_DAYS = 30
_ENOUGH_DIGITS = 4
"""That so many last digits are all zero by chance is as likely as 1 in 10,000."""
_DAYS_WITH_A_SUMMER = 730
_SHARES_OF_FAULTS = (0.001, 0.1)
"""The share of values that may lie beyond all records: at first, and if no system fits then."""
_TENTHS_MM_PER_HUNDREDTH_INCH = 2.54
_ENOUGH_CONVERTED = 10
"""Two in five whole numbers are a converted hundredth, so ten are by a chance of 1 in 10,000."""


class Evidence(NamedTuple):
    """The values of rain and of temperature, and the first cells of each as they are written."""

    rain: Floats
    temperatures: Floats
    rain_cells: Sequence[str]
    temperature_cells: Sequence[str]
    is_monthly: bool
    may_be_archive: bool


def possible_systems(evidence: Evidence) -> list[System]:
    """The systems that the table can be in. There is none if its values have been converted."""
    known = [STANDARD, METRIC] if evidence.is_monthly else [STANDARD, METRIC, ARCHIVE]
    for share in _SHARES_OF_FAULTS:
        systems = [system for system in known if _fits(system, evidence, share)]
        if systems:
            break
    for test in (_is_written_so, _uses_its_digits):
        systems = [system for system in systems if test(system, evidence)] or systems
    return systems


def _has_at_most(decimals: int, values: Floats) -> bool:
    return bool(np.allclose(values, values.round(decimals), rtol=0, atol=1e-6))


def _fits(system: System, evidence: Evidence, share_of_faults: float) -> bool:
    """Whether the values have the system's decimals, and nearly all are within its records."""
    days = _DAYS_A_MONTH if evidence.is_monthly else 1
    wet = evidence.rain[evidence.rain > 0]
    temperatures = evidence.temperatures
    is_absurd = (temperatures > system.hottest) | (temperatures < system.coldest)
    is_too_wet = wet.size >= _ENOUGH_DAYS and np.median(wet) > system.mean_wet_day * days
    return (
        _has_at_most(system.rain_decimals, wet)
        and _has_at_most(system.temperature_decimals + evidence.is_monthly, temperatures)
        and is_absurd.sum() <= share_of_faults * temperatures.size
        and (wet > system.wettest_day * days).sum() <= share_of_faults * wet.size
        and not is_too_wet
    )


def _is_written_so(system: System, evidence: Evidence) -> bool:
    """NOAA writes all decimals, even zeros, which a spreadsheet drops. The archive pads instead."""
    cells = [*evidence.rain_cells, *evidence.temperature_cells]
    if system is ARCHIVE:
        return any(cell.startswith(" ") for cell in cells) and "." not in "".join(cells)
    decimals = [system.rain_decimals] * len(evidence.rain_cells)
    decimals += [system.temperature_decimals + evidence.is_monthly] * len(
        evidence.temperature_cells
    )
    written = [len(cell.strip().partition(".")[2]) for cell in cells]
    is_telling = any(written) and (system is STANDARD or not _may_be_whole_numbers(evidence))
    return is_telling and written == decimals


def _may_be_whole_numbers(evidence: Evidence) -> bool:
    """pandas writes 15.0 for 15 tenths or for 15 °F, which then looks like a metric value."""
    values = np.unique(evidence.temperatures)
    if evidence.may_be_archive:
        values = np.union1d(values, evidence.rain)
    are_whole = values.size > _ENOUGH_DIGITS and _has_at_most(0, values)
    return are_whole or _converted_hundredths(evidence.rain) > 1


def _converted_hundredths(rain: Floats) -> int:
    """The number of distinct amounts, if each is whole hundredths of an inch in tenths of a mm."""
    wet = np.unique(rain[rain > 0])
    hundredths = (wet / _TENTHS_MM_PER_HUNDREDTH_INCH).round()
    is_converted = np.abs(wet - hundredths * _TENTHS_MM_PER_HUNDREDTH_INCH) < 0.51
    return wet.size if _has_at_most(0, wet) and is_converted.all() else 0


def _uses_its_digits(system: System, evidence: Evidence) -> bool:
    """Whether the values are as fine as the system's would be."""
    wet = np.unique(evidence.rain[evidence.rain > 0])
    if system is STANDARD:
        unused = max([0, *(digits for digits in (1, 2) if _has_at_most(2 - digits, wet))])
        return unused * wet.size < _ENOUGH_DIGITS
    if system is ARCHIVE:
        temperatures = evidence.temperatures
        is_long = temperatures.size >= _DAYS_WITH_A_SUMMER
        lacks_summer = is_long and temperatures.max() <= STANDARD.hottest
        is_likely = evidence.may_be_archive or wet.size > 0 or temperatures.size < _ENOUGH_DAYS
        return is_likely and not lacks_summer
    # Many countries report whole mm, so whole numbers alone are no sign of tenths.
    return _converted_hundredths(wet) < _ENOUGH_CONVERTED
