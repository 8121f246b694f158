"""Sorption of sodium on soil, with hysteresis, after Aoki.

`fit` finds an `Isotherm`, or a rate law, from batch tests. An isotherm can also be written down,
or taken from `PRESETS`, which has Aoki's four soils; `KINETICS` has their rate laws. A layer of
`suimon.coast` takes an isotherm, to delay the salt in a coastal aquifer.

Examples
--------
>>> import suimon
>>> fit = suimon.sorption.fit(suimon.examples.path("sorption/batch.csv"), "freundlich")
>>> round(fit.hysteresis_ratio, 1)
2.9

At 0.5 % of salt, the soil holds more if it has known sea water of 3.5 %:

>>> fit.isotherm.sorbed(0.5, highest=[0, 3.5]).round(2).tolist()
[1.57, 2.39]
>>> figure = fit.plot()
"""

from suimon.sorption.calibration import fit
from suimon.sorption.isotherms import Isotherm
from suimon.sorption.presets import KINETICS, PRESETS, load_isotherm
from suimon.sorption.result import SorptionFit

__all__ = ["KINETICS", "PRESETS", "Isotherm", "SorptionFit", "fit", "load_isotherm"]
