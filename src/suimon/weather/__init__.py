"""Evaporation, snow, water balances, and records made ready to drive a model."""

from suimon.weather.accounts import WaterBalance, water_balance
from suimon.weather.evaporation import hamon, oudin
from suimon.weather.forcing import Forcing, ForcingOptions, read_forcing
from suimon.weather.section import Reading, RecordSection
from suimon.weather.varying import Varying, VaryingRecord

__all__ = [
    "Forcing",
    "ForcingOptions",
    "Reading",
    "RecordSection",
    "Varying",
    "VaryingRecord",
    "WaterBalance",
    "hamon",
    "oudin",
    "read_forcing",
    "water_balance",
]
