"""The part of each step's rain that becomes flow.

These are the two methods of Hatta, Fujita and Yamanashi: by differencing a model's runs (equation
10), and by entropy from the observed flow alone (equations 11 to 16).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError
from suimon.core.messages import Option
from suimon.numerics.lanes import WIDTH
from suimon.runoff.engine import Drivers
from suimon.runoff.ensemble.running import Running
from suimon.runoff.model import Model
from suimon.runoff.starting import Start, begin
from suimon.weather import Forcing

_MILD_C = 15.0
_RAINS_A_PASS = WIDTH - 1  # each is the difference between two neighbouring lanes


def by_entropy(rain: "pd.Series[float]", flow: Floats, stored: float = 0.0) -> Floats:
    """The likeliest sharing of flow among earlier rain. All are in mm.

    Each step's flow Qⱼ is drawn evenly from the storage Sⱼ, which begins at `stored`. So of the
    rain Rᵢ, the part Rᵢ (1 − Π (1 − Qⱼ / Sⱼ)) becomes flow, with j from i to the end.
    """
    depths = np.asarray(rain, np.float64)
    storage = _storage(depths, flow, stored)
    shortage = flow - storage
    if shortage.max() > 1e-9 * flow.sum():
        raise InputError(
            "By {time} more has flowed than has rained, in the end by up to {shortage:,.3g} mm. "
            "Subtract more base flow with {base_flow}, or give a starting storage with {storage}.",
            time=str(rain.index[int((shortage > 0).argmax())]),
            shortage=shortage.max(),
            base_flow=Option("base_flow"),
            storage=Option("start_storage", f"{np.ceil(shortage.max()):.0f} mm"),
        )
    kept = _share_kept(flow, storage)
    kept_to_the_end = np.cumprod(kept[::-1])[::-1]
    return np.asarray(depths * (1 - kept_to_the_end))


def _storage(rain: Floats, flow: Floats, stored: float) -> Floats:
    """Sⱼ: what is stored once a step's rain has come, and before its flow has left."""
    return stored + np.cumsum(rain - flow) + flow


def _share_kept(flow: Floats, storage: Floats) -> Floats:
    """1 − Qⱼ / Sⱼ: the share of the storage that each step's flow leaves behind."""
    leaving = np.divide(flow, storage, out=np.zeros(flow.size), where=storage > 0)
    return np.asarray(np.clip(1 - leaving, 0, 1))


def entropy_balance(effective: Floats, rain: Floats, flow: Floats, stored: float) -> Balance:
    """The effective rain and the starting storage's share, against the flow that they explain."""
    kept = _share_kept(flow, _storage(rain, flow, stored))
    return Balance(
        inflows={"effective_rain": float(effective.sum())},
        outflows={"direct_flow": float(flow.sum())},
        storage_change=stored * (float(kept.prod()) - 1),
        storage=stored + float(rain.sum()),
    )


def extended(forcing: Forcing, steps: int) -> Forcing:
    """The weather, followed by rainless steps with its mean evaporation and no frost."""
    data = forcing.data
    step = pd.Timedelta(days=forcing.step_d).round("ms")
    index = pd.date_range(data.index[0], periods=len(data) + steps, freq=step)
    later = {"precip_mm": 0.0, "pet_mm": data["pet_mm"].mean(), "temperature_c": _MILD_C}
    return replace(forcing, data=data.reindex(index).fillna(later))


def by_differencing(
    model: Model, forcing: Forcing, horizon: int, start: Start | None = None
) -> Floats:
    """The flow that is added within `horizon` steps if rain stops after a step, and not before it.

    Each lane of a pack stops its rain one wet step later than the lane before, so one pass serves
    many steps. The next pass goes on from the last lane, which has had all the rain so far.
    """
    effective = np.zeros(len(forcing.data))
    wet_steps = np.flatnonzero(forcing.data["precip_mm"].to_numpy() > 0)
    start = start or begin(model, forcing)
    pack = start.run(model, Drivers(extended(forcing, horizon), packed=True))

    def add_flow(steps: Array, since: int, stop: int) -> None:
        for block, flow in pack.flow(stop, since):
            is_within_horizon = np.arange(block.start, block.stop)[:, None] < steps + horizon
            added = np.diff(flow)[:, : steps.size]
            effective[steps] += (added * is_within_horizon).sum(axis=0)

    done = 0
    for first in range(0, wet_steps.size, _RAINS_A_PASS):
        steps = wet_steps[first : first + _RAINS_A_PASS]
        after_each = np.pad(steps + 1, (0, _RAINS_A_PASS - steps.size), "edge")
        pack.rain_until = np.concatenate([steps[:1], after_each])
        last = int(steps[-1])

        add_flow(steps, since=done, stop=last + 1)
        with_all_rain = _last_lane(pack)
        add_flow(steps, since=last + 1, stop=last + horizon)

        for name, water in with_all_rain.items():
            pack.stores[name][:] = water
        done = last + 1
    return effective


def _last_lane(pack: Running) -> dict[str, Floats]:
    return {name: water[:, -1:].copy() for name, water in pack.stores.items()}
