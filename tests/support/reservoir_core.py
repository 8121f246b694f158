"""A linear reservoir: dS/dt = rain − evaporation − rate × S."""

from suimon.core.messages import Message
from suimon.numerics.lanes import get, kernel, minimum, put, stack
from suimon.runoff.cores.base import CoreKind
from suimon.runoff.entries import Entry, ParameterTable, parameter
from suimon.runoff.linear_store import mean_level_weights


class Reservoir(ParameterTable):
    """One linear reservoir, in place of the soil store and the tanks."""

    rate: Entry = parameter(
        "1/d",
        Message("rate of the reservoir"),
        "The outflow is this rate × the level.",
        limits=(1e-6, 1e3),
    )


class ReservoirCore:
    """The reservoir as it runs. It begins steady under the start's flow."""

    def __init__(self, setup):
        rate = setup.values["rate"]
        start_flow = setup.values.get("start_flow", 0.0)
        decay = rate * setup.step_d
        self._constants = stack([decay, *mean_level_weights(decay)], setup.like)
        self.stores = {"tanks": stack([start_flow / rate], setup.like)}
        self.flows = {"outflow": start_flow}
        self.parts = 1

    def advance(self, pet, water, seepage, log):
        _advance(self._constants, self.stores["tanks"], pet, water, log)
        return water


@kernel
def _advance(constants, levels, pet, water, log):
    decay = get(constants, 0)
    of_level = get(constants, 1)
    of_inflow = get(constants, 2)

    level = get(levels, 0)
    for step in range(len(water)):
        rain = get(water, step)
        evaporation = minimum(rain, pet[step])
        inflow = rain - evaporation
        outflow = decay * (of_level * level + of_inflow * inflow)
        level = level + inflow - outflow
        put(water, step, outflow)
        if log.size:  # a row has each component, what leaves past the gauge, and evaporation
            put(log, 3 * step, outflow)
            put(log, 3 * step + 2, evaporation)
    put(levels, 0, level)


RESERVOIR = CoreKind(
    name="reservoir",
    table=Reservoir,
    start=ReservoirCore,
    stores=("reservoir",),
    components=("outflow",),
)
