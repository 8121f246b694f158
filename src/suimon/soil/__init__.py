"""Soil curves after Seki and Toride: build a `Soil`, or `fit` one to measurements."""

from suimon.soil.calibration import SoilFit, fit
from suimon.soil.estimate import Curve
from suimon.soil.laws import Soil
from suimon.soil.soil_file import hydrus, load_soil, soil_text

__all__ = ["Curve", "Soil", "SoilFit", "fit", "hydrus", "load_soil", "soil_text"]
