"""The variables that a record may have, their kinds, and the parts of a time."""

from suimon.core.messages import Term

VARIABLES = (
    "precip",
    "temperature",
    "max_temperature",
    "min_temperature",
    "pet",
    "discharge",
    "head",
    "stage",
    "inflow",
    "pumping",
    "sunshine_duration",
)
TIME_PARTS = ("date", "time", "year", "month", "day", "day_of_year", "hour", "minute")

TEMPERATURES = ("temperature", "max_temperature", "min_temperature")
LEVELS = ("head", "stage")
READINGS = (*LEVELS, *TEMPERATURES)
"""The variables that are read at an instant, do not add up over time, and may be below zero."""

WEATHER_DEPTHS = ("precip", "pet")
RIVER_FLOWS = ("discharge", "inflow")
FLOWS = (*RIVER_FLOWS, "pumping")
AMOUNTS = (*WEATHER_DEPTHS, *FLOWS, "sunshine_duration")
"""The variables that add up over time, and so may be written as running totals."""


def in_words(variable: str) -> Term:
    """A variable's name for a sentence or a label, such as "max temperature"."""
    return Term(variable.replace("_", " "))
