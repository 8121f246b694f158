"""Sorption of sodium on soil, with hysteresis, after Aoki."""

from suimon.sorption.calibration import SorptionFit, fit
from suimon.sorption.isotherms import KINETICS, PRESETS, Isotherm, load_isotherm

__all__ = ["KINETICS", "PRESETS", "Isotherm", "SorptionFit", "fit", "load_isotherm"]
