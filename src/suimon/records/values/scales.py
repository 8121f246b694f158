"""The unit of a column, and its values without the scale or the odd period of that unit."""

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, warning
from suimon.records.checks.units import models_unit
from suimon.records.headers.directions import counts_up
from suimon.records.headers.factors import has_loose_factor, split_factor
from suimon.records.headers.spellings import TIPS, kind_of, length_among_words, split_scale, unit_of
from suimon.records.headers.wording import counts_down, counts_tips
from suimon.records.options import ReadOptions
from suimon.records.patterns import pattern
from suimon.records.record import tips_note
from suimon.records.table import Table
from suimon.records.timing.seconds import DAY_S, UNITS_S, days_in, months_of
from suimon.records.values.routine_notes import assumed_unit, converted_unit
from suimon.records.values.sample import Sample
from suimon.records.variables import LEVELS, TEMPERATURES

_USUAL_UNITS = {
    "precip": "mm",
    "pet": "mm",
    "head": "m",
    "stage": "m",
    "sunshine_duration": "h",
    **dict.fromkeys(TEMPERATURES, "degC"),
}
_OVER_A_PERIOD = pattern(r"(?P<amount>[^/]+)/(?P<count>[1-9]\d{0,2})(?P<duration>min|h|d)")
_TIMES_A_FACTOR = pattern(r"(?P<unit>.{1,20}?) ?[xX×*] ?(?P<factor>10{1,6})")
_DAYS_IN_A_MONTH = (28, 31)


def stated_unit(table: Table, variable: str, column: int, options: ReadOptions) -> str | None:
    """The unit that the user gives for a variable, or else the one that the table does."""
    units = options.get("units") or {}
    return units.get(variable) or table.units[column]


def settle_unit(
    table: Table, variable: str, column: int, values: Floats, seconds: Array, options: ReadOptions
) -> str | None:
    """The unit of a column, with any scale. What is assumed about it is noted."""
    facts = {"name": table.name, "header": table.headers[column]}
    unit = stated_unit(table, variable, column, options)
    is_given = variable in (options.get("units") or {})
    if column in table.unit_guesses and not is_given:
        if unit is None:
            raise InputError(table.unit_guesses[column])
        if table.unit_guesses[column] not in table.notes:
            table.notes.append(table.unit_guesses[column])
    if has_loose_factor(table.headers[column]) and not is_given:
        note = Message("{name}: the factor in '{header}' is not applied.", **facts)
        table.notes.append(warning(note))
    if unit is None and variable == "precip" and counts_tips(table.headers[column]):
        unit = table.units[column] = TIPS
    if unit is None and variable in _USUAL_UNITS:
        unit = models_unit(variable, table.headers[column], Sample.of(values, seconds))
        if unit:
            table.units[column] = unit
            note = Message(
                "{name}: '{header}' has no unit. By its name and its values it is a climate "
                "model's, in {unit}.",
                unit=unit,
                **facts,
            )
        else:
            unit = _USUAL_UNITS[variable]
            note = assumed_unit(table.name, table.headers[column], unit)
        table.notes.append(note)
    if unit is None:
        return None

    if not is_given and unit_of(unit) is None:
        unit = _likely_unit(table, variable, column, unit)
    unit = unit_of(unit) or unit
    scale, bare = split_scale(unit)
    if scale > 1 and not is_given and kind_of(bare) != "volume":
        note = Message(
            "{name}: the factor in '{header}' may be meant either way. If the values have been "
            "multiplied by it already, pass {option}.",
            option=Option("units", {variable: f"{1 / scale:g} {bare}"}),
            **facts,
        )
        table.notes.append(warning(note))
    if unit == TIPS:
        table.notes.append(warning(tips_note(table.name, table.headers[column], variable)))
    if "gal" in unit:
        table.notes.append(Message("{name}: the gallons of '{header}' are US gallons.", **facts))
    return unit


def _likely_unit(table: Table, variable: str, column: int, written: str) -> str:
    """The unit within a text that is more than a unit, with a warning on the rest of it."""
    header = table.headers[column]
    multiplied = _TIMES_A_FACTOR.fullmatch(written)
    if multiplied and (bare := unit_of(multiplied["unit"])):
        # Small quantities are multiplied to make them whole, and large ones are cut short.
        factor = float(multiplied["factor"])
        sizes = sorted([1 / factor, factor], reverse=kind_of(bare) == "volume")
        likely, other = (f"{size:g} {bare}" for size in sizes)
        note = Message(
            "{name}: the factor in '{header}' may be meant either way, and a 1 is taken as {unit}. "
            "If so, pass {likely}; if not, pass {other}.",
            name=table.name,
            header=header,
            unit=likely,
            likely=Option("units", {variable: likely}),
            other=Option("units", {variable: other}),
        )
        table.notes.append(warning(note))
        return likely
    length = length_among_words(written) if variable in LEVELS else None
    if length is None:
        return written
    if not (counts_up(written) or counts_down(written) or counts_down(header)):
        note = Message(
            "{name}: the unit '{written}' of '{header}' is taken as a height in {unit}. If it "
            "counts downward, pass {option}.",
            name=table.name,
            written=written,
            header=header,
            unit=length,
            option=Option("units", {variable: opposite_of(length)}),
        )
        table.notes.append(warning(note))
    return length


def opposite_of(unit: str) -> str:
    """The unit in which the same numbers have the other sign."""
    scale, bare = split_scale(unit)
    return bare if scale == -1 else f"{-scale:g} {bare}"


def in_plain_unit(
    table: Table, column: int, values: Floats, seconds: Array, unit: str | None
) -> tuple[Floats, str | None]:
    """The values in a unit that has no scale, and no period such as 10 minutes or a month."""
    if unit is None:
        return values, None
    scale, bare = split_scale(unit)
    if scale == 1:
        scale, bare = split_factor(unit)  # of a unit that only pint knows
    values, plain_unit = _without_period(_scaled(values, scale), seconds, bare)
    if scale != 1 or (plain_unit != bare and "/" in plain_unit):
        table.notes.append(converted_unit(table.name, table.headers[column], unit, plain_unit))
    return values, plain_unit


def _scaled(values: Floats, scale: float) -> Floats:
    """Tenths are divided by ten, since 3 / 10 is 0.3 to the last digit and 3 × 0.1 is not."""
    if scale == 1:
        return values
    if 0 < scale < 1 and (1 / scale).is_integer():
        return values / (1 / scale)
    return values * scale + 0.0  # which turns -0.0 into 0.0


def _without_period(values: Floats, seconds: Array, unit: str) -> tuple[Floats, str]:
    """Values over the rows' own step are amounts, and those over any other period are rates."""
    period = _OVER_A_PERIOD.fullmatch(unit)
    if not period and not unit.endswith("/month"):
        return values, unit
    amount = unit.rpartition("/")[0]
    intervals = np.abs(np.diff(seconds))
    intervals = intervals[intervals > 0]
    if period:
        count = int(period["count"])
        period_s = count * UNITS_S[period["duration"]]
        if not (intervals % period_s).any() and (period_s in intervals or not intervals.size):
            return values, amount
        return values / count, f"{amount}/{period['duration']}"

    shortest, longest = _DAYS_IN_A_MONTH
    if not intervals.size or shortest <= round(intervals.min() / DAY_S) <= longest:
        return values, amount
    return values / days_in(months_of(seconds)), f"{amount}/d"
