"""The hybrid model with no geometry: snow, soil, a tank for the way down, and an aquifer with an overflow level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.fitting.parameters import Parameter
from suimon.numerics import lanes
from suimon.numerics.lanes import get, kernel, maximum, minimum, put, spread
from suimon.runoff.engine import Drivers
from suimon.runoff.soil_store import START_WETNESS, soil_constants, wet_soil
from suimon.runoff.tanks import mean_level_weights
from suimon.weather import Forcing
from suimon.weather.snow import melt_snow, snow_constants

SNOW = (
    Parameter("snow_below", "degC", 0.0, (-3, 3), (-30, 30)),
    Parameter("melt_above", "degC", 0.0, (-3, 4), (-30, 30)),
    Parameter("melt_rate", "mm/degC/d", 3.0, (0.7, 10)),
)
LAND = (
    Parameter("soil_capacity", "mm", 100.0, (5, 1000), (1, np.inf)),
    Parameter("runoff_exponent", "", 2.5, (0.3, 15), (0.1, 50)),
    Parameter("evaporation_factor", "", 1.0, (0.3, 2.5)),
    Parameter("uptake", "", 0.5, (0, 1), (0, 1)),
    Parameter("delay", "d", 4.0, (0.1, 300), (1e-3, np.inf)),
    Parameter("direct_share", "", 0.2, (0, 1), (0, 1)),
    Parameter("recession", "d", 80.0, (3, 2000), (1e-3, np.inf)),
    Parameter("overflow_above", "mm", 40.0, (-300, 400), (-np.inf, np.inf)),
    Parameter("overflow_time", "d", 150.0, (0.5, 5000), (1e-3, np.inf)),
)
STRESS_TIMES = {
    "stage": Parameter("stage_time", "d", 3.0, (0.1, 500)),
    "pumping": Parameter("pumping_time", "d", 30.0, (0.3, 2000)),
}
_PLAIN = {
    "sleet_range": 2.0, "snowfall_factor": 1.0, "melt_season": 0.0, "band_spread": 0.0, "full_cover": 10.0,
    "stress_below": 0.6, "percolation": 0.0, "interception": 0.0, "bypass": 0.0,
}  # fmt: skip
_SPIN_UP_D = 1100


@kernel
def _aquifer(
    c: Array, state: Array, pet: Array, water: Array, dried: Array, stress: Array, wanted: Array, out: Array, log: Array
) -> int:
    """Write the storage and each lagged stress at the `wanted` steps. `log` gets uptake and outflows."""
    tank, held, row, count = get(state, 0), get(state, 1), 0, len(state) - 1
    for step in range(pet.size):
        taken = get(c, 0) * maximum(get(c, 1) * pet[step] - get(dried, step), 0.0)
        inflow = get(water, step) - taken
        down = get(c, 2) * inflow
        released = get(c, 3) * tank + get(c, 4) * (inflow - down)
        tank += inflow - down - released
        inflow = down + released
        low = get(c, 5) * held + get(c, 6) * inflow
        mean = minimum(low, get(c, 7) * held + get(c, 8) * (inflow + get(c, 10) * get(c, 11)))
        drained, overflow = get(c, 9) * mean, get(c, 10) * maximum(mean - get(c, 11), 0.0)
        held += inflow - drained - overflow
        for at in range(2, len(state)):
            put(state, at, get(state, at) + get(c, 10 + at) * (spread(stress[at - 2, step], held) - get(state, at)))
        if wanted[step]:
            put(out, row, held)
            for at in range(2, len(state)):
                put(out, row + at - 1, get(state, at))
            row += count
        if log.size:
            put(log, 3 * step, taken)
            put(log, 3 * step + 1, drained)
            put(log, 3 * step + 2, overflow)
    put(state, 0, tank)
    put(state, 1, held)
    return row


@kernel
def moments(columns: Array, observed: Array, sums: Array) -> None:
    """For each lane, the sums of products among 1, the columns and the observations, as a full square."""
    count = len(columns) // observed.size
    for i in range(count + 2):
        for j in range(i + 1):
            total = spread(0.0, get(sums, 0))
            for row in range(observed.size):
                one = (
                    get(columns, row * count + i - 1) if 0 < i <= count else spread(observed[row] if i else 1.0, total)
                )
                total += one * (
                    get(columns, row * count + j - 1) if 0 < j <= count else spread(observed[row] if j else 1.0, total)
                )
            put(sums, i * (count + 2) + j, total)
            put(sums, j * (count + 2) + i, total)


class Well:
    """Runs the chain on a record, for one parameter set or a pack. Its first years are run twice, to settle the
    stores.
    """

    def __init__(self, forcing: Forcing, stresses: pd.DataFrame, packed: bool = False) -> None:
        self._drivers = Drivers(forcing, packed, np.float32 if packed and forcing.step_d > 0.5 else np.float64)
        self._names, self._stress = list(stresses.columns), np.ascontiguousarray(stresses.to_numpy().T)
        self._dried, self._out = (lanes.empty(len(self._drivers.water) * rows, self._drivers.water) for rows in (1, 3))
        self._spin = min(round(_SPIN_UP_D / 365.25) * round(365.25 / forcing.step_d), len(forcing.data))
        self.stores: dict[str, Array] = {}

    def storage(self) -> float:
        return float(self.stores["snow"].sum() + self.stores["soil"].sum() + self.stores["aquifer"][:2].sum())

    def run(self, given: Mapping[str, Any], wanted: Array, logs: list[Floats] | None = None) -> Array:
        """The columns of `_aquifer`, row after row. `logs` gets the storage at the start, then each block's fluxes."""
        drivers, v = self._drivers, _PLAIN | dict(given)
        like, step, snowy = drivers.water, drivers.step_d, "melt_rate" in v and drivers.temperature is not None
        down, drain, spill = step / v["delay"], step / v["recession"], step / v["overflow_time"]
        rows = [
            v["uptake"],
            v["evaporation_factor"],
            v["direct_share"],
            *(down * each for each in mean_level_weights(down)),
        ]
        rows += [*mean_level_weights(drain), *mean_level_weights(drain + spill), drain, spill, v["overflow_above"]]
        rows += [-np.expm1(-step / v[f"{name}_time"]) for name in self._names]
        constants, soil = lanes.stack(rows, like), lanes.stack(soil_constants(v, step), like)
        snow = lanes.stack(snow_constants(v, step) if snowy else [], like)
        starts = {
            "snow": [0.0],
            "soil": [START_WETNESS * v["soil_capacity"]],
            "aquifer": [0, 0, *self._stress[:, 0]],
        }
        self.stores = stores = {name: lanes.stack(levels, like) for name, levels in starts.items()}
        found = []
        for stop, flags in ((self._spin, np.zeros(self._spin, bool)), (wanted.size, wanted)):
            if logs is not None:
                logs[:] = [np.array([self.storage()])]
            for first in range(0, stop, len(like)):
                steps = slice(first, min(first + len(like), stop))
                water, dried, pet = like[: steps.stop - first], self._dried[: steps.stop - first], drivers.pet[steps]
                water.T[...] = drivers.precip[steps]
                if snowy and drivers.temperature is not None:
                    melt_snow(snow, stores["snow"], drivers.temperature[steps], drivers.season[steps], water, like[:0])
                wet_soil(soil, stores["soil"], pet, water, drivers.seepage, dried)
                log = like[:0] if logs is None else np.empty(3 * pet.size)
                count = _aquifer(
                    constants,
                    stores["aquifer"],
                    pet,
                    water,
                    dried,
                    self._stress[:, steps].copy(),
                    flags[steps],
                    self._out,
                    log,
                )
                found.append(self._out[:count].copy())
                if logs is not None:
                    logs.append(np.column_stack([water, dried, log.reshape(-1, 3)]))
        return np.concatenate(found)
