"""A catchment's water balance by month and by year (Aoki 4.3.1 and 4.3.2)."""

from dataclasses import replace
from typing import Unpack

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.core.provenance import recorded
from suimon.records import Record, Source
from suimon.records.record import DAY, MONTH
from suimon.records.site import area_for
from suimon.weather.doubts import check_depths, doubts
from suimon.weather.forcing import (
    FLOWS,
    ForcingOptions,
    area_of,
    estimate_pet,
    evaporation_method,
    fill_gaps,
    read_weather,
    unused_options,
    unused_variables,
    with_latitude,
    without_needless,
)
from suimon.weather.result import GAINS, WaterBalance

_MONTHS = 12


@recorded
def water_balance(
    source: Source, *, year_start: int = 1, **options: Unpack[ForcingOptions]
) -> WaterBalance:
    """A catchment's water balance by month and by year, as in Aoki's equations 4.3.1 and 4.3.2.

    The balance is ``surplus = precipitation + inflow - evaporation - discharge - pumping``. The
    surplus is Aoki's Sd + Gp: the change of storage plus the net outflow of groundwater.
    Evaporation counts in full, so a potential rate overstates the loss in dry months.

    Parameters
    ----------
    source : str, Path, DataFrame, Record, or a list of them
        A record of precipitation and discharge, and of evaporation or temperature. Inflow and
        pumping count if it has them. Its step is a month, a day, or a part that divides a day.
    year_start : int, default 1
        The month in which a year begins, from 1 to 12.
    **options
        The catchment's area and latitude, and how to read the record. Without ``gaps``, a month
        with a gap in it has no surplus.

    Returns
    -------
    WaterBalance
        Each term and the surplus in mm, for every month and every year.

    Examples
    --------
    The Tsunegami basin from September 1983, which is Aoki's Table 4.3.1:

    >>> import suimon
    >>> record = suimon.examples.path("tsunegami-balance/tsunegami.csv")
    >>> balance = suimon.weather.water_balance(record, year_start=9)
    >>> balance.years["surplus_mm"].round(1).to_dict()
    {'1983/1984': 189.2}
    >>> balance.months["surplus_mm"].idxmin()
    '1984-08'
    """
    if not 1 <= year_start <= _MONTHS:
        raise InputError(
            "The year starts in month {month}. Give a month from 1 to 12.", month=year_start
        )
    record = without_needless(read_weather(source, options), options, further=["inflow", "pumping"])
    if record.step != MONTH and DAY % record.step:
        raise InputError(
            "{name}: its steps do not add up to days or months. Give daily or monthly values, or "
            "pass {option} to spread these evenly.",
            name=record.name,
            option=Option("step", "1 d"),
        )
    method = evaporation_method(record, options)
    notes = list(record.notes)
    options = with_latitude(record, options, method, notes)
    terms, temperature = _terms(record, method, options, notes)
    check_depths(terms["precip_mm"], "precip", record)
    check_depths(terms["evaporation_mm"], "pet", record)
    notes += _doubts(terms, temperature, record, options.get("latitude"))
    notes += _unused(record, method, options)
    if method != "none":
        note = Message(
            "Evaporation counts in full, as in Aoki's balance. If it is potential, dry months lose "
            "less than shown."
        )
        notes.append(note)

    months = _by_month(terms, record)
    years = _by_year(months, year_start)
    months.index = pd.Index(pd.PeriodIndex(months.index).strftime("%Y-%m"), name="period")
    notes += _months_with_gaps(months)
    return WaterBalance(record=record.name, months=months, years=years, notes=tuple(notes))


def _terms(
    record: Record, method: str, options: ForcingOptions, notes: list[str]
) -> tuple[pd.DataFrame, "pd.Series[float] | None"]:
    """The terms of the balance in mm a step, and the temperature if evaporation came from it."""
    area_m2 = area_for(record, area_of(options), FLOWS, notes)

    def filled(series: "pd.Series[float]", variable: str) -> "pd.Series[float]":
        if not options.get("gaps"):
            return series
        return fill_gaps(series, variable, record.name, options, notes)

    terms = {"precip_mm": filled(record.depth("precip"), "precip")}
    if "inflow" in record.data:
        terms["inflow_mm"] = record.depth("inflow", area_m2)
    temperature = None
    if method == "record":
        terms["evaporation_mm"] = filled(record.depth("pet"), "pet")
    else:
        if method != "none" and "temperature" in record.data:
            temperature = filled(record.celsius(), "temperature")
        terms["evaporation_mm"] = _estimated_evaporation(record, temperature, options, notes)
    terms["discharge_mm"] = record.depth("discharge", area_m2)
    if "pumping" in record.data:
        terms["pumping_mm"] = record.depth("pumping", area_m2)
    return pd.DataFrame(terms), temperature


def _estimated_evaporation(
    record: Record,
    temperature: "pd.Series[float] | None",
    options: ForcingOptions,
    notes: list[str],
) -> "pd.Series[float]":
    """Evaporation by formula. A month's mean temperature stands for each of its days."""
    times = record.data.index
    if temperature is None:  # it gives only the times, since no formula will be used
        temperature = pd.Series(0.0, times)
    if record.step != MONTH:
        return estimate_pet(record, temperature, options, notes)
    days = pd.date_range(times[0], times[-1] + pd.offsets.MonthEnd(), unit="s")
    daily = estimate_pet(record, temperature.reindex(days, method="ffill"), options, notes)
    return daily.resample("MS").sum(min_count=1)


def _doubts(
    terms: pd.DataFrame,
    temperature: "pd.Series[float] | None",
    record: Record,
    latitude: float | None,
) -> list[str]:
    weather = pd.DataFrame({"precip_mm": terms["precip_mm"], "pet_mm": terms["evaporation_mm"]})
    if temperature is not None:
        weather["temperature_c"] = temperature
    if "inflow_mm" not in terms:  # with an inflow, the discharge may well exceed the rain
        weather["discharge_mm"] = terms["discharge_mm"].where(terms["precip_mm"].notna())
    notes = doubts(weather, record, latitude)
    if "pumping_mm" in terms and terms["pumping_mm"].sum() < 0:
        note = Message(
            "The pumping is negative, so it counts as water that is put in. If it is taken out, "
            "turn its sign."
        )
        notes.append(warning(note))
    return notes


def _unused(record: Record, method: str, options: ForcingOptions) -> list[str]:
    """Notes on the columns and the options that have no part in the balance."""
    used = ["precip", "inflow", "discharge", "pumping"]
    if method == "record":
        used.append("pet")
    elif method != "none":
        used.append("temperature")
    needed = replace(record, data=record.data.filter(used))
    notes = unused_variables(record, used)
    return notes + unused_options(needed, options, method, spare=("latitude", "area"))


def _by_month(terms: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The sums of each calendar month. A term with a gap in the month is NaN."""
    groups = terms.groupby(record.starts.to_period("M"))
    steps = groups.size()
    has_no_gap = groups.count().eq(steps, axis=0)
    months = groups.sum().where(has_no_gap)
    signed = [months[term] if term in GAINS else -months[term] for term in terms.columns]
    months["surplus_mm"] = sum(signed)
    if record.step == MONTH:
        months["complete"] = True
    else:
        days_covered = (steps * record.step_d).round(6)
        months["complete"] = days_covered == pd.PeriodIndex(months.index).days_in_month
    return months


def _by_year(months: pd.DataFrame, year_start: int) -> pd.DataFrame:
    """The sums of each year that begins in the month `year_start`, under names like 1983/1984."""
    first_year = (pd.PeriodIndex(months.index) - (year_start - 1)).year
    depths = months.drop(columns="complete")
    has_gap = depths.isna().groupby(first_year).any()
    years = depths.groupby(first_year).sum().mask(has_gap)
    years["complete"] = months["complete"].groupby(first_year).sum() == _MONTHS
    if year_start == 1:
        names = [str(year) for year in years.index]
    else:
        names = [f"{year}/{year + 1}" for year in years.index]
    years.index = pd.Index(names, name="period")
    return years


def _months_with_gaps(months: pd.DataFrame) -> list[str]:
    with_gaps = months.index[months["surplus_mm"].isna()]
    if with_gaps.empty:
        return []
    note = Message(
        "{count:,} months, from {first}, have gaps. They and their years have no surplus.",
        count=with_gaps.size,
        first=with_gaps[0],
    )
    return [note]
