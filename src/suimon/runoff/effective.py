"""The part of each step's rain that becomes flow (Hatta, Fujita and Yamanashi, equations 10 to 16)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.core.errors import InputError
from suimon.numerics.lanes import WIDTH
from suimon.runoff.engine import Drivers
from suimon.runoff.model import Model
from suimon.runoff.starting import Start, begin
from suimon.weather import Forcing


def by_entropy(rain: "pd.Series[float]", flow: Floats, stored: float = 0.0) -> Floats:
    """The likeliest sharing of flow among earlier rain: each step's flow is drawn evenly from all that is stored."""
    storage = stored + np.cumsum(rain.to_numpy() - flow) + flow
    if (short := flow - storage).max() > 1e-9 * flow.sum():
        raise InputError(
            f"By {rain.index[int((short > 0).argmax())]} more has flowed than has rained, in the end by up to "
            f"{short.max():,.3g} mm. Subtract more base flow with --base-flow, or give a starting storage with "
            f'--start-storage "{np.ceil(short.max()):.0f} mm".'
        )
    return np.asarray(rain.to_numpy() * (1 - np.cumprod(_kept(flow, storage)[::-1])[::-1]))


def _kept(flow: Floats, storage: Floats) -> Floats:
    """The share of the storage that each step's flow leaves behind."""
    return np.asarray(
        np.clip(1 - np.divide(flow, storage, out=np.zeros(flow.size), where=storage > 0), 0, 1)
    )


def entropy_balance(effective: Floats, rain: Floats, flow: Floats, stored: float) -> Balance:
    """The effective rain and the starting storage's share, against the flow that they are to explain."""
    kept = _kept(flow, stored + np.cumsum(rain - flow) + flow)
    return Balance(
        inflows={"effective_rain": float(effective.sum())},
        outflows={"direct_flow": float(flow.sum())},
        storage_change=stored * (float(kept.prod()) - 1),
        storage=stored + float(rain.sum()),
    )


def extended(forcing: Forcing, steps: int) -> Forcing:
    """The weather, followed by rainless steps with its mean evaporation and no frost."""
    data = forcing.data
    index = pd.date_range(
        data.index[0], periods=len(data) + steps, freq=pd.Timedelta(days=forcing.step_d).round("ms")
    )
    usual = {"precip_mm": 0.0, "pet_mm": data["pet_mm"].mean(), "temperature_c": 15.0}
    return replace(forcing, data=data.reindex(index).fillna(usual))


def by_differencing(
    model: Model, forcing: Forcing, horizon: int, start: Start | None = None
) -> Floats:
    """The flow that is added, within `horizon` steps, when rain stops after a step and not before it.

    Each lane of a pack stops its rain after another step, so one pass serves WIDTH − 1 of them.
    """
    effective, wet = (
        np.zeros(len(forcing.data)),
        np.flatnonzero(forcing.data["precip_mm"].to_numpy() > 0),
    )
    start = start or begin(model, forcing)
    run = start.run(model, Drivers(extended(forcing, horizon), packed=True))
    done = 0
    for first in range(0, wet.size, WIDTH - 1):
        steps = wet[first : first + WIDTH - 1]
        run.rain_until = np.concatenate(
            [steps[:1], np.pad(steps + 1, (0, WIDTH - 1 - steps.size), "edge")]
        )
        cut = int(steps[-1]) + 1
        saved: dict[str, Floats] = {}
        for since, stop in ((done, cut), (cut, cut - 1 + horizon)):
            for block, flow in run.flow(stop, since):
                counted = np.arange(block.start, block.stop)[:, None] < steps + horizon
                effective[steps] += (np.diff(flow)[:, : steps.size] * counted).sum(axis=0)
            saved = saved or {name: water[:, -1:].copy() for name, water in run.stores.items()}
        for name, water in saved.items():
            run.stores[name][:] = water
        done = cut
    return effective
