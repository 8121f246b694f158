"""Groundwater without a mesh: pumping tests, and the heads of one well from the weather.

`fit_pumptest` finds an aquifer's transmissivity and storativity from the drawdowns of a pumping
test, by Theis's solution or by Hantush and Jacob's for a leaky aquifer.

`fit_heads` fits a small model of snow, soil and aquifer to the heads of one observation well. Its
result holds a `WellModel` and a `WellState`, with which `simulate_heads` runs other weather.

For several wells, boundaries and maps, see `suimon.aquifer`.

Examples
--------
>>> import suimon
>>> from suimon import wells
>>> test = wells.fit_pumptest(
...     suimon.examples.path("pumptest/drawdown.csv"), "900 m3/d", "leaky", stop="24 h"
... )
>>> test.parameters.index.tolist()
['transmissivity', 'storativity', 'resistance']

>>> weather = suimon.examples.path("fulda/fulda_climate.csv")
>>> fit = wells.fit_heads([weather, suimon.examples.path("heads/heads.csv")], latitude=50.7)
>>> bool(fit.scores["validation"]["nse"] > 0.8)
True
>>> figure = fit.plot("Heads")
"""

from suimon.wells.heads import Heads, WellModel, WellState, fit_heads, simulate_heads
from suimon.wells.pumptest import PumpTest, fit_pumptest

__all__ = [
    "Heads",
    "PumpTest",
    "WellModel",
    "WellState",
    "fit_heads",
    "fit_pumptest",
    "simulate_heads",
]
