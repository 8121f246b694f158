"""The Basic Model Interface 2.0 of CSDMS, for coupling suimon's models with others.

`RunoffBmi` steps a runoff model through its record, and `AquiferBmi` an aquifer through its case.
Between steps, another program can read the outputs and set the inputs. Time is in days from the
start. This needs the extra ``suimon[bmi]``.

Examples
--------
Double the rain of each of the first thirty days:

>>> import suimon
>>> from suimon import bmi
>>> model = bmi.RunoffBmi()
>>> weather = suimon.examples.path("tsunegami/weather.csv")
>>> model.initialize(bmi.RunoffCase(model="tank", record=weather))
>>> rain = "atmosphere_water__precipitation_leq-volume_flux"
>>> for day in range(30):
...     model.set_value(rain, 2 * model.get_value_ptr(rain))
...     model.update()
>>> model.get_current_time()
30.0
>>> flow_mm_d = model.get_value_ptr("land_surface_water__runoff_volume_flux")[0]
"""

from suimon.bmi.aquifer import AquiferBmi
from suimon.bmi.case import RunoffCase
from suimon.bmi.runoff import RunoffBmi

__all__ = ["AquiferBmi", "RunoffBmi", "RunoffCase"]
