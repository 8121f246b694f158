"""Retention and conductivity curves of soils, after Seki and Toride.

Build a `Soil` from its parameters, or `fit` one to measured water contents and conductivities.
Either can be a layer of a column or a slope in `suimon.hillslope`. Heads are in cm and
conductivities in cm/d, unless you give a unit.

Examples
--------
>>> import suimon
>>> loam = suimon.soil.Soil(
...     "vg", theta_r=0.078, theta_s=0.43, alpha="3.6 1/m", n=1.56, ks="25 cm/d"
... )
>>> print(loam.theta("-1 m").round(3))
0.242

A fit needs no starting values:

>>> fit = suimon.soil.fit(suimon.examples.path("soil-curves/retention.csv"), "dual-vg")
>>> print(fit.parameters["value"]["theta_s"].round(2))
0.62
>>> figure = fit.plot("Water retention")
"""

from suimon.soil.calibration import fit
from suimon.soil.laws import Soil
from suimon.soil.result import Curve, SoilFit
from suimon.soil.soil_file import hydrus, load_soil, soil_text

__all__ = ["Curve", "Soil", "SoilFit", "fit", "hydrus", "load_soil", "soil_text"]
