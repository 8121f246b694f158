"""Whether the columns that have been read are what they were taken for, and in their units."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.messages import Message, Option, Term, sentences, warning
from suimon.records.checks.series import record_rain
from suimon.records.checks.units import Reading, Suspicion, suspicions
from suimon.records.column import Column
from suimon.records.headers.directions import may_count_down
from suimon.records.headers.meanings import is_any_level, read_header
from suimon.records.headers.spellings import split_scale, unit_of
from suimon.records.headers.vocabulary import ANY_DEPTH, ANY_TEMPERATURE
from suimon.records.headers.wording import words_of
from suimon.records.options import NONE, ReadOptions, named_columns, running_totals
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, HOUR_S
from suimon.records.values.reading import refuse_or_leave_out
from suimon.records.values.sample import Sample
from suimon.records.values.scales import stated_unit
from suimon.records.values.signs import counts_downward
from suimon.records.values.totals import CERTAIN_RISES, looks_like_a_total

# The radiation of the sunniest day, in J/cm² as KNMI gives it under the header Q.
_LEAST_SUNNY_DAY = 200
_MOST_SUNNY_DAY = 3600

_LONGEST_DRY_SPELL_D = 20
"""Rows that are usually further apart than this hold months, and no wet days."""
_SI = ("m", "m/s", "mm/s")
"""Rain in these differs from rain in mm by a factor of a thousand or more."""


class _Doubt(NamedTuple):
    """What is said of some variables. If it `is_likely` that they are misread, they are refused."""

    variables: list[str]
    text: str
    is_likely: bool


def doubt_columns(
    table: Table,
    columns: dict[str, int],
    values: dict[str, Floats],
    described: dict[str, Column],
    seconds: Array,
    options: ReadOptions,
) -> None:
    """Refuse what is likely misread, and warn of what may be. Each variable gets one doubt.

    What the user has said of a column is not doubted. A column that the user has named is never
    refused.
    """
    named = named_columns(options)
    given_units = options.get("units") or {}
    doubts = []
    readings = {}
    for variable in values:
        column = columns[variable]
        sample = Sample.of(values[variable], seconds)
        is_said = table.meanings.get(column) is not None
        doubt = None
        if not is_said and variable not in named and variable not in given_units:
            doubt = _other_quantity(table, variable, column, sample)
        if not doubt and (table.form.users_own or not is_said):
            doubt = _running_total(table, variable, column, sample, described[variable], options)
        if doubt:
            doubts.append(doubt)
        elif unit := described[variable].unit:
            is_assumed = stated_unit(table, variable, column, options) is None
            if variable == "precip" and _lists_wet_rows(table, sample, options):
                sample = sample.on_all_days()
            readings[variable] = Reading(sample, unit, is_assumed, table.headers[column])

    found = {
        variable: suspicion._replace(is_likely=suspicion.is_likely and variable not in named)
        for variable, suspicion in suspicions(readings).items()
        if variable not in given_units and _is_open_to_doubt(table, columns[variable], suspicion)
    }
    if found:
        doubts.append(_other_units(table, columns, readings, found))

    for doubt in doubts:
        if doubt.is_likely:
            refuse_or_leave_out(table, columns, doubt.variables, doubt.text, options)
        else:
            table.notes.append(warning(doubt.text))
        for variable in doubt.variables:
            if variable in columns:
                described[variable] = replace(described[variable], is_doubted=True)
            else:
                del values[variable], described[variable]
    table.notes += _by_company(table, {name: columns[name] for name in values}, options)


def _lists_wet_rows(table: Table, rain: Sample, options: ReadOptions) -> bool:
    """Whether the time between the rows is dry, and so counts in the yearly rain."""
    if rain.values.size < 2 or rain.step_d > _LONGEST_DRY_SPELL_D or rain.is_complete:
        return False
    if options.get("absent"):
        return options.get("absent") == "dry"
    return table.clock.lists_events or (rain.step_d < 1 and bool(rain.values.all()))


def _is_open_to_doubt(table: Table, column: int, suspicion: Suspicion) -> bool:
    """Nobody writes a scale such as 0.1 mm by a slip.

    A publisher's headers may stand over other units than its own, so gross misfits are doubted. But
    its stations do include the driest and the wettest places.
    """
    unit = table.units[column]
    if unit is None:
        return True
    scale, _ = split_scale(unit_of(unit) or unit)
    return scale == 1 and (table.form.users_own or suspicion.is_likely or suspicion.unit in _SI)


def _other_units(
    table: Table,
    columns: Mapping[str, int],
    readings: Mapping[str, Reading],
    found: Mapping[str, Suspicion],
) -> _Doubt:
    """One doubt for all the units, so that one option mends the table."""
    faults = []
    for variable, suspicion in found.items():
        fault = Message(
            "'{header}' looks like {suspected} rather than {unit}.",
            header=table.headers[columns[variable]],
            suspected=suspicion.unit,
            unit=readings[variable].unit,
        )
        faults += [fault, suspicion.evidence]
    text = Message(
        "{name}: {faults} If so, pass {suspected}; if not, pass {as_read}.",
        name=table.name,
        faults=sentences(*faults),
        suspected=Option("units", {variable: each.unit for variable, each in found.items()}),
        as_read=Option("units", {variable: readings[variable].unit for variable in found}),
    )
    return _Doubt(list(found), text, any(each.is_likely for each in found.values()))


def _other_quantity(table: Table, variable: str, column: int, sample: Sample) -> _Doubt | None:
    """Test a variable that is guessed from a letter or two, and has no unit, against its values."""
    header = read_header(table.headers[column])
    if table.units[column] or not header.is_letter:
        return None
    values = sample.values
    if np.unique(values).size < 2:
        return None
    is_likely = False
    if variable == "precip" and _is_never_dry(sample):
        is_likely = sample.days >= 10 and values.min() > 20
        why = Message("It is never dry, and is more like humidity or pressure.")
    elif variable == "discharge" and _follows_the_sun(sample):
        is_likely = sample.step_d < 1
        why = Message("It comes and goes like sunshine, and is more like radiation.")
    elif variable == "discharge" and values.size >= 20 and _are_codes(sample):
        why = Message("It has only a few whole numbers, and is more like a code of quality.")
    elif variable == "pet" and _comes_in_showers(sample):
        why = Message("It comes in showers, and is more like effective rain.")
    else:
        return None
    text = Message(
        "{name}: '{header}' is taken for {variable} by its name alone. {why} To leave it out, "
        "pass {none}; to keep it, pass {keep}.",
        name=table.name,
        header=table.headers[column],
        variable=Term(variable),
        why=why,
        none=Option("columns", {variable: NONE}),
        keep=Option("columns", {variable: table.handle(column)}),
    )
    return _Doubt([variable], text, is_likely)


def _is_never_dry(sample: Sample) -> bool:
    """Whether rain would pour without a pause. A list of wet days has light ones among them."""
    if sample.step_d > 1 or sample.days < 3:
        return False
    least = sample.values.min()
    return bool(least >= (10 if sample.days >= 10 else 30) and sample.values.max() < 10 * least)


def _follows_the_sun(sample: Sample) -> bool:
    if sample.step_d < 1:
        return sample.days >= 2 and sample.step_d <= 0.25 and _is_dark_each_night(sample)
    values = sample.values
    is_in_range = values.min() > 0 and _LEAST_SUNNY_DAY < values.max() <= _MOST_SUNNY_DAY
    if sample.step_d > 1 or values.size < 45 or not is_in_range:
        return False
    # A river rises fast and falls slowly, and its floods stand far above its usual flow.
    changes = np.diff(np.log(values))
    is_restless = np.median(np.abs(changes)) > 0.15
    is_even = np.mean(changes < 0) < 0.56
    is_capped = values.max() < 1.7 * np.quantile(values, 0.9)
    return bool(is_restless and is_even and is_capped)


def _is_dark_each_night(sample: Sample) -> bool:
    """Whether some hours of the day are always near zero, and others hardly ever."""
    hours = sample.seconds % DAY_S // HOUR_S
    is_dark = sample.values <= 0.002 * sample.values.max()
    dark_share = pd.Series(is_dark).groupby(hours).mean()
    has_night = np.mean(dark_share == 1) >= 0.2
    has_day = np.mean(dark_share < 0.1) >= 0.2
    return bool(has_night and has_day)


def _are_codes(sample: Sample) -> bool:
    codes = np.unique(sample.values)
    return codes.size <= 3 and codes.max() <= 10 and sample.is_in_steps_of(1)


def _comes_in_showers(sample: Sample) -> bool:
    daily = sample.daily_sums
    if sample.step_d > 1 or daily.size < 10:
        return False
    return bool(np.mean(daily == 0) > 0.3 and daily.max() > 15)


def _running_total(
    table: Table, variable: str, column: int, sample: Sample, read: Column, options: ReadOptions
) -> _Doubt | None:
    """Doubt amounts that only rise, unless the user has said what they are."""
    is_rate = "/" in (read.unit or "") and variable != "precip"
    is_said = column in table.counters or variable in running_totals(options)
    if is_rate or is_said or not looks_like_a_total(variable, sample):
        return None
    if NONE in running_totals(options):
        table.options_used.add("cumulative")
        return None
    text = Message(
        "{name}: '{header}' hardly ever decreases from one step to the next. If it is a running "
        "total, pass {total}; if it holds the amount of each step, pass {amounts}.",
        name=table.name,
        header=table.headers[column],
        total=Option("cumulative", [*running_totals(options), variable]),
        amounts=Option("cumulative", [*running_totals(options), NONE]),
    )
    rises = np.count_nonzero(np.diff(sample.values) > 0)
    is_named = variable in named_columns(options)
    if variable == "precip" and rises >= CERTAIN_RISES and sample.days >= 90 and not is_named:
        excess = ""
        if read.unit == "mm" and sample.values.max() > record_rain(sample.step_d):
            excess = Message(
                "It reaches {depth:,g} mm, more than has ever been measured in such a step.",
                depth=sample.values.max(),
            )
        return _Doubt([variable], sentences(text, excess), is_likely=True)
    return _Doubt([variable], text, is_likely=False)


def _by_company(table: Table, variables: Mapping[str, int], options: ReadOptions) -> list[str]:
    """Warnings on headers that mean something else beside the other columns of their table."""
    named = named_columns(options)
    own = {
        variable: table.headers[column]
        for variable, column in variables.items()
        if table.meanings.get(column) is None
    }
    words = {variable: read_header(header).word for variable, header in own.items()}
    notes: list[str] = []
    if "head" in own and not counts_downward(table, variables["head"]):
        if is_any_level(own["head"]) and "head" not in named and "discharge" in variables:
            note = Message(
                "{name}: '{header}' is taken as a groundwater head, but stands beside a discharge. "
                "If it is the river's level, pass {option}.",
                name=table.name,
                header=own["head"],
                option=Option("columns", {"stage": table.handle(variables["head"])}),
            )
            notes.append(warning(note))
        unit = stated_unit(table, "head", variables["head"], options) or "m"
        has_depth = not ANY_DEPTH.isdisjoint(words_of(own["head"]))
        if (has_depth or may_count_down(own["head"])) and " " not in unit:
            note = Message(
                "{name}: '{header}' is taken as a height. If it counts down from the ground, pass "
                "{option}.",
                name=table.name,
                header=own["head"],
                option=Option("units", {"head": f"-1 {unit}"}),
            )
            notes.append(warning(note))
    is_logger = variables.keys() <= {"head", "stage", "temperature"} and len(variables) > 1
    if is_logger and words.get("temperature") in ANY_TEMPERATURE and "temperature" not in named:
        note = Message(
            "{name}: '{header}' is taken as the air's temperature, but stands beside a water "
            "level. If it is the water's, pass {option}.",
            name=table.name,
            header=own["temperature"],
            option=Option("columns", {"temperature": NONE}),
        )
        notes.append(warning(note))
    return notes
