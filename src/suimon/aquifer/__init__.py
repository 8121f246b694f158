"""Groundwater in plan view: one layer, confined or unconfined, on a mesh of triangles.

Describe the aquifer as a `Case`, in Python or in a TOML file, and pass it to a job:

===========  =====================================================================================
job          what it gives
===========  =====================================================================================
`run`        heads and the water budget, steady or in time, or a comparison of scenarios
`fit`        transmissivities, storage, zones and inflow that reproduce measured heads
`observe`    the places and times at which further heads would tell most
`plan`       the rates and sites of wells that keep the heads within limits
===========  =====================================================================================

A case needs a `Domain` and a `Zone`. It may have any number of `Boundary`, `Well`, `Recharge` and
`Observation` tables, and with a `Run` it goes through time. A `Catchment` lets the weather drive
it. The mesh and the time steps are chosen for you, and each run estimates its own error.

Pumping tests and the heads of a single well need no mesh. They are in `suimon.wells`, and can
still be imported from here.

The methods follow Aoki's thesis on groundwater conservation, chapters 3 to 5.

Examples
--------
A town's well, 450 m from a lake, is switched on for 90 days:

>>> from suimon import aquifer
>>> case = aquifer.Case(
...     domain=aquifer.Domain(outline=[[0, 0], [900, 0], [900, 600], [0, 600]]),
...     zone=[aquifer.Zone(conductivity="12 m/d", bottom="0 m", specific_yield=0.15)],
...     boundary=[aquifer.Boundary(name="lake", kind="head", line=[[0, 0], [0, 600]], head="20 m")],
...     recharge=[aquifer.Recharge(rate="1 mm/d")],
...     well=[aquifer.Well(name="town", at=[450, 300], rate="500 m3/d")],
...     observation=[aquifer.Observation(name="wetland", at=[700, 450])],
...     run=aquifer.Run(start="steady-unpumped", duration="90 d"),
... )
>>> result = aquifer.run(case)
>>> result.heads.iloc[[0, -1]].round(1)
        wetland_m  town_m
time_d
0.0          21.5    21.2
90.0         21.1    18.3
>>> contours = result.plot("Heads")
>>> hydrographs = result.plot("Hydrographs")
"""

import importlib
from typing import TYPE_CHECKING, Any

from suimon._aliases import moved
from suimon.aquifer.case.ground import Domain, Zone
from suimon.aquifer.case.hybrid import Catchment, Demand, Retention, Scenario, Works, Yield
from suimon.aquifer.case.plan import Guard, Period, Plan, Transport
from suimon.aquifer.case.settings import FitSettings, Run, SurveySettings
from suimon.aquifer.case.state import State
from suimon.aquifer.case.stresses import Boundary, Observation, Recharge, Well
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.result import Simulation
from suimon.aquifer.hybrid.result import Scenarios
from suimon.aquifer.study import run

if TYPE_CHECKING:
    from suimon.aquifer.inverse.calibration import fit
    from suimon.aquifer.inverse.result import Fit
    from suimon.aquifer.inverse.survey import observe
    from suimon.aquifer.inverse.survey_result import Survey
    from suimon.aquifer.planning.front import plan
    from suimon.aquifer.planning.result import Front, PlannedWell, Plans, PumpingPlan
    from suimon.wells import Heads, PumpTest, WellState, fit_heads, fit_pumptest, simulate_heads

__all__ = [
    "Boundary",
    "Case",
    "Catchment",
    "Demand",
    "Domain",
    "Fit",
    "FitSettings",
    "Front",
    "Guard",
    "Heads",
    "Observation",
    "Period",
    "Plan",
    "PlannedWell",
    "Plans",
    "PumpTest",
    "PumpingPlan",
    "Recharge",
    "Retention",
    "Run",
    "Scenario",
    "Scenarios",
    "Simulation",
    "State",
    "Survey",
    "SurveySettings",
    "Transport",
    "Well",
    "WellState",
    "Works",
    "Yield",
    "Zone",
    "fit",
    "fit_heads",
    "fit_pumptest",
    "observe",
    "plan",
    "run",
    "simulate_heads",
]

_LOADED_ON_USE = {
    "fit": "suimon.aquifer.inverse.calibration",
    "Fit": "suimon.aquifer.inverse.result",
    "observe": "suimon.aquifer.inverse.survey",
    "Survey": "suimon.aquifer.inverse.survey_result",
    "plan": "suimon.aquifer.planning.front",
    "Front": "suimon.aquifer.planning.result",
    "PlannedWell": "suimon.aquifer.planning.result",
    "Plans": "suimon.aquifer.planning.result",
    "PumpingPlan": "suimon.aquifer.planning.result",
}
"""The module of each name that a run does without. aliases.toml has those of suimon.wells."""


def __getattr__(name: str) -> Any:
    if name in _LOADED_ON_USE:
        return getattr(importlib.import_module(_LOADED_ON_USE[name]), name)
    return moved(__name__, name)


def __dir__() -> list[str]:
    return [*globals(), *_LOADED_ON_USE]
