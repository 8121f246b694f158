"""What a user describes: a column or a slope. Quantities are held in cm and days.

`tables` has the tables of a case, and `cases` the whole. `checks` refuses what is impossible and
remarks on what is doubtful, and `unused` names what has no part in a run.
"""

from suimon.hillslope.case.cases import Case, ColumnCase
from suimon.hillslope.case.tables import (
    Boundary,
    Edge,
    Evaporation,
    Grid,
    Layer,
    Rain,
    RunSettings,
    Slope,
    Start,
)

__all__ = [
    "Boundary",
    "Case",
    "ColumnCase",
    "Edge",
    "Evaporation",
    "Grid",
    "Layer",
    "Rain",
    "RunSettings",
    "Slope",
    "Start",
]
