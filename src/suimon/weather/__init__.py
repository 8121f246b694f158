"""Evaporation, snow, water balances, and records made ready to drive a model."""

from suimon.weather.accounts import WaterBalance, water_balance
from suimon.weather.evaporation import hamon, oudin
from suimon.weather.forcing import Forcing, ForcingOptions, read_forcing

__all__ = [
    "Forcing",
    "ForcingOptions",
    "WaterBalance",
    "hamon",
    "oudin",
    "read_forcing",
    "water_balance",
]
