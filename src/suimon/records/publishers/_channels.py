"""What the channels of a logger measure: their units, and the level and temperature of water."""

import re
from collections.abc import Mapping
from enum import Enum, auto

from suimon.core.messages import Message, Option, warning
from suimon.records.headers.spellings import unit_of
from suimon.records.publishers._meanings import prefer
from suimon.records.table import Table
from suimon.records.text import plain

_PASCALS_A_METRE = 9806.65  # of fresh water under standard gravity
_PASCALS = {"pa": 1, "hpa": 100, "mbar": 100, "kpa": 1000, "bar": 100_000, "psi": 6894.757}
_PASCALS |= {"mmhg": 133.3224, "inhg": 3386.389}
_LENGTHS = {"meter": "m", "metre": "m", "feet": "ft", "foot": "ft", "millimeter": "mm"}
_DEGREES = re.compile(r"(?:deg(?:rees?)?|[^\x00-\x7f]{1,3}|[*?o])?(?P<scale>[cf])")
_HEIGHTS = ("mm", "cm", "m", "inch", "ft")


class Level(Enum):
    """What a channel of level or pressure stands for, from the most useful on."""

    ABOVE_DATUM = auto()
    DEPTH_TO_WATER = auto()
    ABOVE_SENSOR = auto()
    UNCERTAIN = auto()  # the file does not tell whether it has been compensated
    WITH_AIR = auto()


def channel_unit(text: str) -> str | None:
    """The unit that a logger spells so. A pressure is given as a height of fresh water.

    >>> channel_unit("Deg C"), channel_unit("cmH2O"), channel_unit("kPa")
    ('degC', 'cm', '0.1019716 m')
    """
    word = re.sub(r"[\s_]|h2o", "", plain(text).lower())
    degrees = _DEGREES.fullmatch(word)
    if degrees:
        return "deg" + degrees["scale"].upper()
    if word in _PASCALS:
        return f"{_PASCALS[word] / _PASCALS_A_METRE:.7g} m"
    return _LENGTHS.get(word.removesuffix("s")) or unit_of(word if word in _HEIGHTS else text)


def is_temperature(unit: str | None) -> bool:
    return unit in ("degC", "degF")


def is_height(unit: str | None) -> bool:
    return unit in _HEIGHTS


def is_pressure(unit: str | None) -> bool:
    return bool(unit and unit[0].isdigit())


def describe_levels(table: Table, levels: Mapping[int, Level]) -> None:
    """Take the most useful of the channels of level as the head, and say what each one is."""
    for column, level in levels.items():
        facts = {"name": table.name, "header": table.headers[column]}
        if level is Level.DEPTH_TO_WATER:
            table.downward.add(column)
        if is_pressure(table.units[column]):
            remark = Message(
                "{name}: '{header}' is a pressure, and is read as metres of fresh water.", **facts
            )
            table.remark(column, remark)
        if level is Level.ABOVE_SENSOR:
            remark = Message(
                "{name}: '{header}' counts from the sensor, unless a reference level was set.",
                **facts,
            )
            table.remark(column, remark)
        if level in (Level.UNCERTAIN, Level.WITH_AIR):
            table.remark(column, _not_compensated(level, facts))
    prefer(table, "head", sorted(levels, key=lambda column: levels[column].value))


def _not_compensated(level: Level, facts: Mapping[str, str]) -> str:
    if level is Level.WITH_AIR:
        fault = Message("{name}: '{header}' is not compensated for air pressure.", **facts)
    else:
        fault = Message(
            "{name} does not say that '{header}' is compensated for air pressure.", **facts
        )
    consequence = Message(
        "An uncompensated pressure is no head above a datum, and moves by decimetres with the "
        "weather. Compensate it with a barometer's record in the logger's software."
    )
    return warning(fault, consequence)


def leave_water_temperatures(table: Table) -> None:
    """Say that the temperatures of a logger under water are not read."""
    for header, unit in zip(table.headers, table.units, strict=True):
        if is_temperature(unit):
            note = Message(
                "{name}: '{header}' is taken as the water's temperature, and is not used as the "
                "air's.",
                name=table.name,
                header=header,
            )
            table.notes.append(note)


def assume_air_temperature(table: Table, columns: list[int]) -> None:
    """Take as the air's a temperature that the file does not place."""
    chosen = prefer(table, "temperature", columns)
    if chosen is not None:
        doubt = Message(
            "{name}: '{header}' is taken as the air's temperature. Check that the sensor was not "
            "in water, in the ground or in the sun.",
            name=table.name,
            header=table.headers[chosen],
        )
        table.remark(chosen, warning(doubt))


def describe_barometer(table: Table, levels: Mapping[int, Level]) -> None:
    """A logger that hangs in the air has a temperature, but no head."""
    for column in levels:
        note = Message(
            "{name} is taken as a barometer's, so '{header}' is not read. If the logger was under "
            "water, pass {option}.",
            name=table.name,
            header=table.headers[column],
            option=Option("columns", {"head": table.headers[column]}),
        )
        table.notes.append(note)
        table.consulted.add(column)  # so that no further note names it
        table.remark(column, _not_compensated(Level.WITH_AIR, note.values))
    assume_air_temperature(table, temperature_columns(table))


def temperature_columns(table: Table) -> list[int]:
    return [column for column, unit in enumerate(table.units) if is_temperature(unit)]
