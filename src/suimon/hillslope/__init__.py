"""Water in soil columns and hillslopes, and the runoff models that follow from them.

==================  =====================================================================
function            what it gives
==================  =====================================================================
`run_column`        the infiltration, runoff and drainage of a `ColumnCase`
`run`               the hydrograph, loss and moisture of a slope, which is a `Case`
`lump`              that slope as a storage function, for `suimon.runoff`
`effective_rain`    the part of each step's rain that becomes flow
==================  =====================================================================

A case is read from a TOML file, or built from its tables: `Slope`, `Layer`, `Edge` (the top and
the base), `Boundary`, `Start`, `Rain`, `Evaporation`, `RunSettings` and `Grid`. The help of each
lists its keys. Quantities are text with a unit, or pint quantities. Depths of water are per plan
area, and a pressure head is negative in unsaturated soil.

Flow follows Richards' equation, without ponding, overland travel time, snow, frost, root uptake,
hysteresis or macropores. The methods are from Hatta, Fujita and Yamanashi, "Lumping process of
unsaturated flow equations considering infiltration loss".

Examples
--------
Build a slope, and run a storm of 60 mm on it:

>>> import pandas as pd
>>> from suimon import hillslope, runoff, soil
>>> sand = soil.Soil("vg", theta_r=0.05, theta_s=0.4, alpha="0.05 1/cm", n=2, ks="5 m/d")
>>> slope = hillslope.Case(
...     slope=hillslope.Slope(length="20 m", angle="20 deg"),
...     layer=[hillslope.Layer(thickness="0.5 m", soil=sand, anisotropy=5)],
...     base=hillslope.Edge(kind="leaky", ks="5 mm/d", beta=2),
...     start=hillslope.Start(pressure_head="-10 cm", drain="2 d"),
...     rain=hillslope.Rain(rate=[("0 h", "10 mm/h"), ("6 h", "0 mm/h")]),
...     run=hillslope.RunSettings(duration="2 d"),
... )
>>> flow = hillslope.run(slope)
>>> round(flow.series["rain_mm"].iloc[-1])
60
>>> figure = flow.plot("Hydrograph")

Turn it into a storage function, and run that on a record:

>>> lump = hillslope.lump(slope)
>>> hours = pd.date_range("2024-07-01", periods=24, freq="h")
>>> record = pd.DataFrame({"precip_mm": [5, 20, 10] + [0] * 21}, index=hours)
>>> figure = runoff.simulate(record, lump).plot()
"""

from suimon.hillslope.case import (
    Boundary,
    Case,
    ColumnCase,
    Edge,
    Evaporation,
    Grid,
    Layer,
    Rain,
    RunSettings,
    Slope,
    Start,
)
from suimon.hillslope.effective.comparison import effective_rain
from suimon.hillslope.effective.result import EffectiveRain
from suimon.hillslope.flow.result import Flow
from suimon.hillslope.flow.simulation import run, run_column
from suimon.hillslope.lumping.derivation import lump
from suimon.hillslope.lumping.result import Lump
from suimon.hillslope.state import State, load_state

__all__ = [
    "Boundary",
    "Case",
    "ColumnCase",
    "Edge",
    "EffectiveRain",
    "Evaporation",
    "Flow",
    "Grid",
    "Layer",
    "Lump",
    "Rain",
    "RunSettings",
    "Slope",
    "Start",
    "State",
    "effective_rain",
    "load_state",
    "lump",
    "run",
    "run_column",
]
