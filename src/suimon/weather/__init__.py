"""Weather for a model, potential evaporation, and a catchment's water balance.

`read_forcing` makes a record ready to drive a model: depths in mm a step, no gaps in the weather,
and potential evaporation by `hamon` or `oudin` where the record has none. `water_balance` sums a
record by month and by year.

The tables that other subjects' cases share are here too. `RecordSection` names a record, `Reading`
says how it is read, and `Varying` lists the ways to give a rate or a level that changes in time.

Examples
--------
>>> import suimon
>>> fulda = suimon.examples.path("fulda/fulda_climate.csv")
>>> balance = suimon.weather.water_balance(fulda, area="2976 km2", latitude=50.7)
>>> year = balance.years.round(1).loc["1980"]
>>> print(year["precip_mm"], year["evaporation_mm"], year["discharge_mm"], year["surplus_mm"])
804.5 557.8 314.1 -67.4
"""

from suimon.weather.accounts import water_balance
from suimon.weather.climate import Climate
from suimon.weather.evaporation import hamon, oudin
from suimon.weather.forcing import Forcing, ForcingOptions, read_forcing
from suimon.weather.result import WaterBalance
from suimon.weather.section import Reading, RecordSection
from suimon.weather.varying import Varying, VaryingRecord

__all__ = [
    "Climate",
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
