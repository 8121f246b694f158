"""Seawater intrusion in a vertical section, with sorption and hysteresis, after Aoki.

`run` solves density-dependent flow and salt transport, in the steady state or in time. It takes a
`Case`, or the path of a case file. A case has a `CrossSection`, one `Layer` or more, the `Land`
side and the `Sea` side. It may also have `Recharge`, a `Run` in time and a `Grid`, and several of
`Well`, `Wall` and `Scenario`.

x runs from the land to the sea, and z up from the base. Flows are for one metre of coast.

Examples
--------
How far does the salt wedge reach into an aquifer of 10 m?

>>> from suimon import coast
>>> sand = coast.Layer(
...     thickness="10 m",
...     conductivity="20 m/d",
...     porosity=0.3,
...     longitudinal_dispersivity="2 m",
...     transverse_dispersivity="0.2 m",
... )
>>> case = coast.Case(
...     section=coast.CrossSection(length="60 m"),
...     layer=[sand],
...     land=coast.Land(inflow="0.8 m2/d"),
...     sea=coast.Sea(level="10 m"),
... )
>>> intrusion = coast.run(case)
>>> round(intrusion.toe_m[50])  # where half-strength sea water meets the base, from the sea
17

``intrusion.plot()`` draws the isochlors, and ``case.save("section.toml")`` writes the case for the
command line.
"""

from suimon.coast.case import (
    Case,
    CrossSection,
    Land,
    Layer,
    Recharge,
    Run,
    Scenario,
    Sea,
    Wall,
    Well,
)
from suimon.coast.grid import Grid
from suimon.coast.intrusion import run
from suimon.coast.result import Intrusion
from suimon.coast.state import State

__all__ = [
    "Case",
    "CrossSection",
    "Grid",
    "Intrusion",
    "Land",
    "Layer",
    "Recharge",
    "Run",
    "Scenario",
    "Sea",
    "State",
    "Wall",
    "Well",
    "run",
]
