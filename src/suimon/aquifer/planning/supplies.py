"""How much water there is to take, where nothing feeds a steady aquifer without limit.

Behind a dam, or beside a perched river, the heads hardly fall until the wells take all the water
there is. Then there is no steady state at all. No linearisation foresees that, so the programme is
given the amount as a limit of its own.
"""

from typing import NamedTuple

import numpy as np

from suimon.aquifer.flow.equations import HELD, RIVER, SOURCE, Terms
from suimon.aquifer.flow.nodes import connected_parts
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Array, Floats

_USABLE_SHARE = 0.999
"""A little water must still leave the aquifer, or nothing would fix its heads."""


class Supplies(NamedTuple):
    """Limits ``wells @ rates <= amounts``, one for each part of the aquifer that has one."""

    wells: Floats
    """For each part, 1 for a well that lies in it and 0 for any other."""
    amounts: Floats
    """In m³/d."""


def is_unlimited(terms: Terms) -> Array:
    """Which terms give more water the lower the head: fixed heads, and rivers that have no bed."""
    is_fixed_head = terms.kind == HELD
    is_river_without_bed = (terms.kind == RIVER) & np.isinf(terms.floor)
    return np.asarray(is_fixed_head | is_river_without_bed)


def finite_supplies(solver: Solver, heads: Floats, values: Floats, well_nodes: Array) -> Supplies:
    """The most that the wells of each part can have.

    That is what leaves the part with no pumping, and what more its rivers' beds can pass.

    Parameters
    ----------
    solver, heads
        The solver, and the steady heads that it has just found with the plan's wells idle.
    values
        The value of each of the aquifer's series in that steady state.
    well_nodes
        The nodes of the plan's wells.
    """
    network = solver.net
    terms = solver.terms
    fed_nodes = terms.node[is_unlimited(terms)]
    spare = _spare_flows(solver, values)

    is_weir = np.isfinite(network.crest)
    weir_ends = network.ends[is_weir]
    over_crest = np.maximum(heads[weir_ends], network.crest[is_weir, None])
    spills = network.confined[is_weir] * (over_crest[:, 0] - over_crest[:, 1])

    # First the parts that dams' crests join, then those between the dams.
    divisions = [network.ends]
    if is_weir.any():
        divisions.append(network.ends[~is_weir])

    wells = []
    amounts = []
    for links in divisions:
        parts = connected_parts(links, heads.size)
        unfed_parts_with_wells = np.setdiff1d(parts[well_nodes], parts[fed_nodes])
        for part in unfed_parts_with_wells:
            inside = parts == part
            # A spill counts from a link's first end to its second, so its sign out of the part is
            # 1 if only the first is inside, and −1 if only the second is.
            first_is_inside, second_is_inside = inside[weir_ends].T
            outwards = first_is_inside.astype(float) - second_is_inside
            spilt = np.maximum(spills * outwards, 0).sum()
            spare_inside = spare[inside[terms.node]].sum()
            wells.append(inside[well_nodes].astype(float))
            amounts.append(_USABLE_SHARE * (spare_inside + spilt))
    return Supplies(np.reshape(wells, (-1, well_nodes.size)), np.array(amounts))


def _spare_flows(solver: Solver, values: Floats) -> Floats:
    """For each term, how much more would enter by it if the heads fell far."""
    terms = solver.terms
    spare = np.where(terms.kind == SOURCE, 0.0, -solver.flows)
    has_bed = (terms.kind == RIVER) & ~is_unlimited(terms)
    stage = values[terms.series] + terms.offset
    depth = np.maximum(stage - terms.floor, 0)
    spare[has_bed] += terms.conductance[has_bed] * depth[has_bed]
    return spare
