"""Recharge, inflow from the hills, recharge works and wells, as terms of the network."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from suimon.aquifer.case.hybrid import Works
from suimon.aquifer.flow.boundaries import stretch_of
from suimon.aquifer.hybrid.chain import Supply
from suimon.core.errors import InputError
from suimon.core.messages import Term
from suimon.core.schedule import Schedule

if TYPE_CHECKING:
    from suimon.aquifer.flow.model import Aquifer

RECHARGE = Term("recharge")
"""The line of the budget that all recharge shares."""


def add_sources(aquifer: "Aquifer") -> None:
    """Add every flow whose rate is given, or follows from the weather or the demand."""
    for recharge in aquifer.case.recharge:
        nodes, areas = aquifer.spread(recharge.outline)
        aquifer.add_source(RECHARGE, nodes, areas, aquifer.schedule(recharge.rate))
    if aquifer.chain:
        _add_catchment(aquifer, aquifer.chain.supply)
    for works in aquifer.case.works:
        _add_works(aquifer, works)
    if aquifer.chain:
        for number, series in aquifer.driven(aquifer.chain.supply).items():
            aquifer.series[number] = series
    _add_wells(aquifer)


def _add_catchment(aquifer: "Aquifer", supply: Supply) -> None:
    """Recharge on the plain, and the hills' groundwater spread over the lines that it feeds."""
    nodes, areas = aquifer.spread()
    aquifer.add_source(RECHARGE, nodes, areas, supply.recharge)
    if not aquifer.fed and supply.inflow.values.any():
        raise InputError(
            'The hills\' groundwater has no way in. Add a boundary of kind "inflow" with no inflow '
            "of its own."
        )
    stretches = {name: stretch_of(aquifer.layout, name) for name in aquifer.fed}
    total_length = sum(stretch.lengths.sum() for stretch in stretches.values())
    for name, stretch in stretches.items():
        aquifer.add_source(name, stretch.nodes, stretch.lengths / total_length, supply.inflow)


def _add_works(aquifer: "Aquifer", works: Works) -> None:
    """Works with no supply of their own start idle, and `Aquifer.driven` gives them the stream."""
    if works.outline:
        nodes, areas = aquifer.spread(works.outline)
    else:
        nodes = np.array([aquifer.bores[works.name]])
        areas = np.ones(1)
    supply = aquifer.schedule(works.supply) if works.supply else Schedule.constant(0)
    if supply.slopes.any() or supply.values.min() < 0:
        raise InputError(
            "The supply of '{name}' must be zero or more, and a list or a record, not points.",
            name=works.name,
        )
    accepted = replace(supply, values=np.minimum(supply.values, works.capacity))
    aquifer.add_source(works.name, nodes, areas / areas.sum(), accepted, ceiling=works.highest_head)


def _add_wells(aquifer: "Aquifer") -> None:
    case = aquifer.case
    shares_of_demand = {}
    if case.demand:
        without_rate = [well.name for well in case.well if not well.rate]
        shares_of_demand = case.demand.rates(without_rate, aquifer.origin, aquifer.duration)
    for well in case.well:
        if well.rate:
            rate = aquifer.schedule(well.rate)
        else:
            rate = shares_of_demand.get(well.name, Schedule.constant(0))
        node = np.array([aquifer.wells[well.name]])
        outwards = -np.ones(1)
        aquifer.add_source(well.name, node, outwards, rate, floor=well.lowest_head)
