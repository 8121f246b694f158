"""`baseflow low-flows`: the duration values of each calendar year."""

from typing import Any, Unpack

import pandas as pd

from suimon.baseflow.doubts import false_zeros, odd_depth
from suimon.baseflow.duration.result import LowFlows
from suimon.core.errors import InputError, unknown
from suimon.core.messages import Message, Option, listing, sentences
from suimon.core.provenance import recorded
from suimon.core.units import Quantity
from suimon.fitting.duration import DURATIONS_D, Ranking, rank_years, specific_discharge
from suimon.records import ReadOptions, Record, Source, read_record
from suimon.records.site import area_for
from suimon.records.steps.resampling import NEARLY_WHOLE, counted_in_part
from suimon.runoff import Simulation
from suimon.weather.forcing import area_of, flow_of, unused_variables

_DAY = pd.Timedelta(days=1)
_NOMINAL_AREA_M2 = 1e6
"""Without an area, a volume is spread over this one and gathered again."""
_FLOW_COLUMNS = {"observed": "observed_mm", "simulated": "discharge_mm"}
"""The two flows in a runoff model's series."""


@recorded
def low_flows(
    source: Source | Simulation,
    *,
    area: Quantity | None = None,
    flow: str | None = None,
    **options: Unpack[ReadOptions],
) -> LowFlows:
    """Find the daily flows that are reached on 95, 185, 275 and 355 days of each year.

    These are Japan's four values of the flow duration curve: 豊水, 平水, 低水 and 渇水. The last,
    in m³/s per 100 km², is the specific drought discharge. A calendar year counts if at most ten
    of its days are missing, and its ranks are scaled to the days observed.

    Parameters
    ----------
    source : path, DataFrame, a list of them, runoff.Simulation or runoff.Fit
        Flow at a step of a day or less: a volume (m3/s), a depth (mm/d) or a specific discharge
        (m3/s/km2, l/s/km2). It may be a runoff model's result, or that result's series.
    area : quantity, optional
        The catchment's area, such as "120 km2". With it the result has both volumes and depths.
        Without it, a volume takes the area that its file gives. Otherwise the result has the
        record's own kind of flow.
    flow : {"observed", "simulated"}, optional
        Which flow of a runoff model's series to take. The default is the observed flow if there is
        one, and a note says which was taken.
    **options
        How to read the record.

    Returns
    -------
    LowFlows
        Its `years` has a row for each year.

    Examples
    --------
    >>> import suimon
    >>> from suimon import baseflow, runoff
    >>> fulda = suimon.examples.path("fulda/fulda_climate.csv")
    >>> result = baseflow.low_flows(fulda, area="2976.41 km2")
    >>> float(result.years.loc[1983, "q355_m3_s"].round(1))
    9.5

    The same for the flow that a model gives:

    >>> run = runoff.simulate(fulda, "tank", area="2976.41 km2", latitude=50.7)
    >>> simulated = baseflow.low_flows(run, flow="simulated")
    """
    record, choice = _read_flow(source, flow, options)
    if _DAY % record.step:
        raise InputError(
            "{name}: its steps do not add up to days. Give daily or finer flows, or pass "
            "{option} to hold each through its days, which hides the lowest.",
            name=record.name,
            option=Option("step", "1 d"),
        )
    notes = list(record.notes)
    area_m2 = area_for(record, area_of({"area": area}), ["discharge"], notes)
    only_volumes = area_m2 is None and _is_volume(record)
    if only_volumes:
        area_m2 = _NOMINAL_AREA_M2
    depths = record.depth("discharge", area_m2)
    daily = _by_day(depths, record, notes)

    ranking = rank_years(daily)
    if ranking.years.empty:
        raise InputError(
            "{name} has no calendar year with ten days of flow or fewer missing. Give a longer or "
            "filled record.",
            name=record.name,
        )
    years = _with_volumes(ranking.years, area_m2)

    notes += [
        sentences(choice, *unused_variables(record, ["discharge"])),
        *false_zeros(depths),
    ]
    if only_volumes:
        years = years.filter(regex="m3_s$")
        notes.append(
            Message(
                "For depths and the specific drought discharge, give {option}.",
                option=Option("area"),
            )
        )
    else:
        notes += odd_depth(float(daily.mean()))
    return LowFlows(record.name, years, (*notes, *_gap_notes(ranking)))


def _by_day(depths: "pd.Series[float]", record: Record, notes: list[str]) -> "pd.Series[float]":
    """The depth of each day. One that lacks only an hour or two has the mean flow of the rest."""
    steps_a_day = _DAY // record.step
    days = depths.groupby(record.starts.normalize())
    known = days.count() / steps_a_day
    in_part = int(known.between(NEARLY_WHOLE, 1, inclusive="left").sum())
    if in_part:
        notes.append(counted_in_part({"discharge": in_part}))
    return (days.sum() / known).where(known >= NEARLY_WHOLE)


def _read_flow(source: Source | Simulation, flow: str | None, options: Any) -> tuple[Record, str]:
    """The record, and a sentence on which of its columns is the flow."""
    columns = dict(options.get("columns") or {})
    if flow is not None and flow not in _FLOW_COLUMNS:
        raise InputError(unknown("kind of flow", flow, _FLOW_COLUMNS))
    if flow is not None and "discharge" in columns:
        raise InputError(
            "{flow} and {column} both choose the flow. Give one of them.",
            flow=Option("flow", flow),
            column=Option("columns", {"discharge": columns["discharge"]}),
        )

    if isinstance(source, Simulation):
        source = source.series
    if isinstance(source, pd.DataFrame) and _is_model_series(source):
        if "discharge" not in columns:
            flow = _available_flow(source, flow)
        source = _without_other_fluxes(source, columns.get("discharge") or _FLOW_COLUMNS[str(flow)])
    if flow is not None:
        columns["discharge"] = _FLOW_COLUMNS[flow]

    record = read_record(source, **(options | {"columns": columns}))
    if "discharge" not in record.columns:
        record.depth("discharge")  # which explains how to name the column
    header = record.columns["discharge"].header
    if header == _FLOW_COLUMNS["observed"]:
        return record, Message(
            "The flow is the observed one, in the column '{header}'. For a model's simulated flow, "
            "give {option}.",
            header=header,
            option=Option("flow", "simulated"),
        )
    if flow == "simulated":
        return record, Message(
            "The flow is the simulated one, in the column '{header}'.", header=header
        )
    return record, Message("The flow is the column '{header}'.", header=header)


def _is_model_series(frame: pd.DataFrame) -> bool:
    """Whether a table is a runoff model's series, in which `discharge_mm` is not observed."""
    has_model_column = "observed_mm" in frame or "precip_correction_mm" in frame
    return has_model_column and "discharge_mm" in frame


def _available_flow(series: pd.DataFrame, flow: str | None) -> str:
    has_observed = "observed_mm" in series and series["observed_mm"].notna().any()
    if flow == "observed" and not has_observed:
        raise InputError(
            "The model's run has no observed flow. For its simulated flow, give {option}.",
            option=Option("flow", "simulated"),
        )
    if flow is not None:
        return flow
    return "observed" if has_observed else "simulated"


def _without_other_fluxes(series: pd.DataFrame, flow_column: str) -> pd.DataFrame:
    """A model's series with one flux, so that no note has to list the rest as unused."""
    if flow_column not in series:
        return series
    fluxes = series.filter(regex="_(mm|m3_s)$").columns
    return series.drop(columns=fluxes.drop(flow_column, errors="ignore"))


def _is_volume(record: Record) -> bool:
    """Whether the flow's depth depends on the area. That of a specific discharge does not."""
    try:
        record.depth("discharge")
    except InputError:
        return True
    return False


def _with_volumes(depths: pd.DataFrame, area_m2: float | None) -> pd.DataFrame:
    """The duration values with the specific drought discharge, and with an area in m³/s too."""
    years = depths.copy()
    if area_m2:
        for days in DURATIONS_D:
            years[f"q{days}_m3_s"] = flow_of(depths[f"q{days}_mm_d"], area_m2)
    years["specific_drought_m3_s_per_100km2"] = specific_discharge(depths["q355_mm_d"])
    return years


def _gap_notes(ranking: Ranking) -> list[str]:
    notes: list[str] = []
    if ranking.incomplete:
        notes.append(
            Message(
                "A few days are missing from {years}, whose ranks are scaled to the days observed.",
                years=listing(ranking.incomplete),
            )
        )
    if ranking.left_out:
        notes.append(
            Message(
                "Years with over ten missing days are left out: {years}.",
                years=listing(ranking.left_out),
            )
        )
    return notes
