"""Evaporation, snow, and records made ready to drive a model."""

from suimon.weather.evaporation import hamon, oudin
from suimon.weather.forcing import Forcing, ForcingOptions, read_forcing

__all__ = ["Forcing", "ForcingOptions", "hamon", "oudin", "read_forcing"]
