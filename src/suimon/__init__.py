"""suimon: hydrology from a soil sample to a decision.

Each subject loads when it is first used. ``help(suimon.runoff)`` and its like show how to begin.

==============  ========================================================================
subject         what it does
==============  ========================================================================
``records``     reads tables of weather, flow and heads
``weather``     evaporation, and a catchment's water balance
``soil``        retention and conductivity curves
``sorption``    isotherms of sodium, with hysteresis
``hillslope``   unsaturated flow in columns and slopes, and their storage functions
``runoff``      rainfall-runoff models: building, calibrating and running them
``baseflow``    recessions, and forecasts and statistics of low flow
``wells``       pumping tests, and the heads of one well from the weather
``aquifer``     groundwater in plan view: runs, fits, subsurface dams and pumping plans
``coast``       seawater intrusion in a vertical section
``pond``        routing and sizing detention ponds
``report``      a result as an HTML report, or as a folder of files
``batch``       any command over many files or values
``bmi``         the Basic Model Interface, for coupling
``examples``    the data and cases of the shipped examples
==============  ========================================================================

A quantity is text with its unit, such as "788 m3/d", or a pint quantity. Bad input raises
`InputError`, and a computation that fails raises `ComputationError`. Every job returns a frozen
result with ``notes``, ``plot()`` and ``to_dict()``.

Examples
--------
>>> import suimon
>>> record = suimon.records.read_record(suimon.examples.path("fulda/fulda_climate.csv"))
"""

import importlib
from typing import TYPE_CHECKING, Any

from suimon import _aliases
from suimon.core.errors import ComputationError, InputError, SuimonError

if TYPE_CHECKING:
    from suimon import (
        aquifer,
        baseflow,
        batch,
        bmi,  # noqa: F401
        coast,
        examples,
        fitting,
        hillslope,
        pond,
        records,
        report,
        runoff,
        soil,
        sorption,
        weather,
        wells,
    )

__version__ = "0.2.0"
__all__ = [
    "ComputationError",
    "InputError",
    "SuimonError",
    "aquifer",
    "baseflow",
    "batch",
    "coast",
    "examples",
    "fitting",
    "hillslope",
    "pond",
    "records",
    "report",
    "runoff",
    "soil",
    "sorption",
    "weather",
    "wells",
]
_OUTSIDE_ALL = ("bmi", "cli", "numerics")  # bmi needs an extra, which `import *` must not

_aliases.install()


def __getattr__(name: str) -> Any:
    if name not in (*__all__, *_OUTSIDE_ALL):
        raise AttributeError(f"module 'suimon' has no attribute '{name}'")
    return importlib.import_module(f"suimon.{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
