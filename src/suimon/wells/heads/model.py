"""The hybrid model with no geometry: snow, soil, a tank for the way down, and an aquifer with an overflow level."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.fitting.parameters import Parameter
from suimon.numerics import lanes
from suimon.numerics.lanes import get, kernel, maximum, minimum, put, spread
from suimon.runoff.engine import Drivers
from suimon.runoff.linear_store import mean_level_weights
from suimon.runoff.soil_store import START_WETNESS, soil_constants, wet_soil
from suimon.weather import Forcing
from suimon.weather.snow import melt_snow, snow_constants

SNOW = (
    Parameter("snow_below", "degC", 0.0, (-3, 3), (-30, 30)),
    Parameter("melt_above", "degC", 0.0, (-3, 4), (-30, 30)),
    Parameter("melt_rate", "mm/degC/d", 3.0, (0.7, 10), (0, 100)),
)
LAND = (
    Parameter("soil_capacity", "mm", 100.0, (5, 1000), (1, np.inf)),
    Parameter("runoff_exponent", "", 2.5, (0.3, 15), (0.1, 50)),
    Parameter("evaporation_factor", "", 1.0, (0.3, 2.5), (0, 10)),
    Parameter("uptake", "", 0.5, (0, 1), (0, 1)),
    Parameter("delay", "d", 4.0, (0.1, 300), (1e-3, np.inf)),
    Parameter("direct_share", "", 0.2, (0, 1), (0, 1)),
    Parameter("recession", "d", 80.0, (3, 2000), (1e-3, np.inf)),
    Parameter("overflow_above", "mm", 40.0, (-300, 400), (-np.inf, np.inf)),
    Parameter("overflow_time", "d", 150.0, (0.5, 5000), (1e-3, np.inf)),
)
STRESS_TIMES = {
    "stage": Parameter("stage_time", "d", 3.0, (0.1, 500), (1e-3, np.inf)),
    "pumping": Parameter("pumping_time", "d", 30.0, (0.3, 2000), (1e-3, np.inf)),
}
_PLAIN = {
    "sleet_range": 2.0, "snowfall_factor": 1.0, "melt_season": 0.0, "band_spread": 0.0, "full_cover": 10.0,
    "stress_below": 0.6, "percolation": 0.0, "interception": 0.0, "bypass": 0.0,
}  # fmt: skip
SPIN_UP_YEARS = 3
WATER = ("snow_mm", "soil_mm", "descending_mm", "aquifer_mm")
"""The stores that hold water. The last two count from the level at which nothing drains, and may be negative."""
LAGGED = {"stage": "stage_m", "pumping": "pumping_m3_d"}
"""The names of the lagged stresses, which follow those of the water among a well's levels."""


@kernel
def _aquifer(
    c: Array, state: Array, pet: Array, water: Array, dried: Array, stress: Array, wanted: Array, out: Array,
    log: Array, total: Array,
) -> int:  # fmt: skip
    """Write the storage and each lagged stress at the `wanted` steps.

    `log` gets uptake and outflows, and the net recharge is added to `total`.
    """
    tank, held, row, count = get(state, 0), get(state, 1), 0, len(state) - 1
    recharge = get(total, 0)
    for step in range(pet.size):
        taken = get(c, 0) * maximum(get(c, 1) * pet[step] - get(dried, step), 0.0)
        inflow = get(water, step) - taken
        recharge += inflow
        down = get(c, 2) * inflow
        released = get(c, 3) * tank + get(c, 4) * (inflow - down)
        tank += inflow - down - released
        inflow = down + released
        low = get(c, 5) * held + get(c, 6) * inflow
        mean = minimum(low, get(c, 7) * held + get(c, 8) * (inflow + get(c, 10) * get(c, 11)))
        drained, overflow = get(c, 9) * mean, get(c, 10) * maximum(mean - get(c, 11), 0.0)
        held += inflow - drained - overflow
        for at in range(2, len(state)):
            put(
                state,
                at,
                get(state, at)
                + get(c, 10 + at) * (spread(stress[at - 2, step], held) - get(state, at)),
            )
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
    put(total, 0, recharge)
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
                    get(columns, row * count + i - 1)
                    if 0 < i <= count
                    else spread(observed[row] if i else 1.0, total)
                )
                total += one * (
                    get(columns, row * count + j - 1)
                    if 0 < j <= count
                    else spread(observed[row] if j else 1.0, total)
                )
            put(sums, i * (count + 2) + j, total)
            put(sums, j * (count + 2) + i, total)


def storage_after(values: Mapping[str, Any], recharge: Any, days: float = np.inf) -> Any:
    """The aquifer's storage in mm, from none, under a steady recharge in mm/d: the lower of its two regimes'."""
    slow = 1 / values["recession"]
    fast = slow + 1 / values["overflow_time"]
    draining = recharge / slow * -np.expm1(-days * slow)
    overflowing = (
        (recharge + values["overflow_above"] / values["overflow_time"])
        / fast
        * -np.expm1(-days * fast)
    )
    return np.minimum(draining, overflowing)


class Well:
    """Runs the chain on a record, for one parameter set or a pack."""

    def __init__(self, forcing: Forcing, stresses: pd.DataFrame, packed: bool = False) -> None:
        self._drivers = Drivers(
            forcing, packed, np.float32 if packed and forcing.step_d > 0.5 else np.float64
        )
        self._names, self._stress = (
            list(stresses.columns),
            np.ascontiguousarray(stresses.to_numpy().T),
        )
        self._dried, self._out = (
            lanes.empty(len(self._drivers.water) * rows, self._drivers.water) for rows in (1, 3)
        )
        self.stores: dict[str, Array] = {}

    def storage(self) -> float:
        """All the water that a single run holds, in mm."""
        return float(self.levels()[: len(WATER)].sum())

    def levels(self) -> Floats:
        """What a single run holds: the stores of WATER, then each lagged stress."""
        return np.concatenate([self.stores[name] for name in ("snow", "soil", "aquifer")])

    def begin(self, given: Mapping[str, Any], levels: Sequence[Any] | Floats) -> None:
        """Take the parameters' values, and fill the stores."""
        v, like, step = _PLAIN | dict(given), self._drivers.water, self._drivers.step_d
        down, drain, spill = step / v["delay"], step / v["recession"], step / v["overflow_time"]
        rows = [
            v["uptake"],
            v["evaporation_factor"],
            v["direct_share"],
            *(down * each for each in mean_level_weights(down)),
        ]
        rows += [
            *mean_level_weights(drain),
            *mean_level_weights(drain + spill),
            drain,
            spill,
            v["overflow_above"],
        ]
        rows += [-np.expm1(-step / v[f"{name}_time"]) for name in self._names]
        self._constants = lanes.stack(rows, like)
        self._soil = lanes.stack(soil_constants(v, step), like)
        self._snow = lanes.stack(snow_constants(v, step) if "melt_rate" in v else [], like)
        self._recharge = lanes.stack([0.0], like)
        snow, soil, *below = levels
        filled = {"snow": [snow], "soil": [soil], "aquifer": below}
        self.stores = {name: lanes.stack(each, like) for name, each in filled.items()}

    def settle(self, given: Mapping[str, Any]) -> None:
        """Begin with the stores that the record's first three whole years leave, or fewer years repeated."""
        steps, step_d = self._drivers.precip.size, self._drivers.step_d
        years = min(int(steps * step_d / 365), SPIN_UP_YEARS)
        stop = min(years * round(365.25 / step_d), steps) if years else steps
        passes = math.ceil(SPIN_UP_YEARS / max(years, 1))
        # Stresses run backwards, so that those before the record are like its first, and not like its third year's.
        backwards = self._stress[:, :stop][:, ::-1]
        self.begin(
            given, [0.0, START_WETNESS * given["soil_capacity"], 0.0, 0.0, *backwards.mean(axis=1)]
        )
        for _ in range(passes):
            self._advance(0, np.zeros(stop, bool), backwards, None)
        # A slow aquifer is still filling, and gets the rest of what that recharge would leave in the end.
        days = passes * stop * step_d
        recharge = self._recharge[0] / days
        self.stores["aquifer"][1] += storage_after(given, recharge) - storage_after(
            given, recharge, days
        )

    def advance(self, first: int, wanted: Array, logs: list[Floats] | None = None) -> Array:
        """The columns of `_aquifer`, row after row, in the `wanted` ones among the steps from `first` on.

        `logs` gets each block's percolation, evaporation from the soil, uptake, drainage and overflow.
        """
        return self._advance(first, wanted, self._stress, logs)

    def run(
        self, given: Mapping[str, Any], wanted: Array, logs: list[Floats] | None = None
    ) -> Array:
        """Settle, and advance from the record's first step."""
        self.settle(given)
        return self.advance(0, wanted, logs)

    def _advance(
        self, first: int, wanted: Array, stress: Floats, logs: list[Floats] | None
    ) -> Array:
        drivers, stores = self._drivers, self.stores
        like = drivers.water
        found = []
        for done in range(0, wanted.size, len(like)):
            flags = wanted[done : done + len(like)]
            steps = slice(first + done, first + done + flags.size)
            water, dried, pet = like[: flags.size], self._dried[: flags.size], drivers.pet[steps]
            water.T[...] = drivers.precip[steps]
            if len(self._snow) and drivers.temperature is not None:
                air = drivers.temperature[steps]
                melt_snow(self._snow, stores["snow"], air, drivers.season[steps], water, like[:0])
            wet_soil(self._soil, stores["soil"], pet, water, drivers.seepage, dried)
            log = like[:0] if logs is None else np.empty(3 * pet.size)
            count = _aquifer(
                self._constants,
                stores["aquifer"],
                pet,
                water,
                dried,
                stress=stress[:, steps].copy(),
                wanted=flags,
                out=self._out,
                log=log,
                total=self._recharge,
            )
            found.append(self._out[:count].copy())
            if logs is not None:
                logs.append(np.column_stack([water, dried, log.reshape(-1, 3)]))
        return np.concatenate(found)
