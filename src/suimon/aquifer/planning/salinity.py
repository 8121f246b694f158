"""Steady transport of salt in plan view, on the very flows that balance the water.

The equation is div(C v − D grad C) − W C = 0 (Aoki 5.3.6), and on the mesh A C = F (5.3.7).
Vectors in the plane are written as complex numbers.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import equations
from suimon.aquifer.flow.equations import SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.numerics.sparse import factorise

# For each corner of a triangle, the two others.
_NEXT = [1, 2, 0]
_PREVIOUS = [2, 0, 1]


class System(NamedTuple):
    """The salt that leaves each node, less what enters, is ``matrix @ C - salt_in``."""

    matrix: Any
    salt_in: Floats
    """What enters each node from outside with its water, in kg/d."""
    water_out: Floats
    """What leaves the aquifer at each node, in m³/d."""


def _salinity_of_accounts(aquifer: Aquifer) -> Floats:
    """The salinity of the water that enters by each account of the budget."""
    salinities = {}
    for boundary in aquifer.case.boundary:
        account = f"{boundary.name}_leakage" if boundary.sea_level else boundary.name
        salinities[account] = boundary.salinity or 0.0
    return np.array([salinities.get(account, 0.0) for account in aquifer.accounts])


def _shape_gradients(aquifer: Aquifer) -> Any:
    """The gradients of the linear shape functions, in 1/m, by triangle and corner."""
    mesh = aquifer.layout.mesh
    corners = mesh.points[mesh.corners] @ [1, 1j]
    sides = corners[:, _PREVIOUS] - corners[:, _NEXT]
    twice_area = (sides[:, 0].conj() * sides[:, 1]).imag
    # A gradient is at right angles to the opposite side, and a factor i turns that side left.
    return 1j * sides / twice_area[:, None]


class Salt:
    """The salinity in an aquifer whose case has a [transport].

    A head boundary that has a salinity holds it fixed. Any other boundary gives its salinity to the
    water that enters there.
    """

    def __init__(self, aquifer: Aquifer) -> None:
        self._aquifer = aquifer
        self._network = aquifer.network()
        self._terms = aquifer.terms()
        self._gradients = _shape_gradients(aquifer)
        terms = self._terms
        self._term_salinity = _salinity_of_accounts(aquifer)[terms.account]

        fixing = [
            boundary.name
            for boundary in aquifer.case.boundary
            if boundary.head and boundary.salinity is not None
        ]
        term_fixes = np.isin(np.array(aquifer.accounts)[terms.account], fixing)
        self._fixed = np.zeros(aquifer.size, bool)
        self._fixed[terms.node[term_fixes]] = True

        # Where a node has several boundaries, one that fixes the salinity has the last word.
        self._salinity_outside = np.zeros(aquifer.size)
        for chosen in (terms.kind != SOURCE, term_fixes):
            self._salinity_outside[terms.node[chosen]] = self._term_salinity[chosen]

    def _dispersion(self, h: Floats) -> Floats:
        """Each link's weight in ∫ ∇u · D ∇v, in m³/d.

        D is α_L |q| along the flow q and α_T |q| across it (Aoki 2.4.8).
        """
        aquifer = self._aquifer
        network = self._network
        mesh = aquifer.layout.mesh
        assert aquifer.case.transport
        alpha_l = aquifer.case.transport.longitudinal_dispersivity
        alpha_t = aquifer.case.transport.transverse_dispersivity

        thickness = np.clip(h, network.bottom, network.top) - network.bottom
        unconfined = aquifer.properties["conductivity"] * thickness[mesh.corners].mean(axis=1)
        transmissivity = aquifer.properties["transmissivity"] + unconfined
        head_gradient = (h[mesh.corners] * self._gradients).sum(axis=1)
        q = (transmissivity * head_gradient)[:, None]

        # Turned so that the real part lies along the flow, and the imaginary part across it.
        gradients = self._gradients * np.exp(-1j * np.angle(q))
        u = gradients[:, _NEXT]
        v = gradients[:, _PREVIOUS]
        product = alpha_l * u.real * v.real + alpha_t * u.imag * v.imag
        of_sides = -np.abs(q) * mesh.areas[:, None] * product
        of_links = np.bincount(mesh.sides.ravel(), of_sides.ravel(), len(network.ends))
        return np.asarray(of_links, float)

    def _link_flows(self, h: Floats) -> Floats:
        """The water that each link carries from its first node to its second, in m³/d."""
        network = self._network
        unit_flows = np.empty((4, len(network.ends)))
        equations.link_flows(network, h, unit_flows)
        for_confined, for_unconfined = unit_flows[:2]
        return np.asarray(network.confined * for_confined + network.unconfined * for_unconfined)

    def system(self, h: Floats, term_flows: Floats) -> System:
        """The equations of the salt, at the heads `h` and with those inflows by the terms."""
        network = self._network
        terms = self._terms
        size = h.size
        i, j = network.ends.T
        flow = self._link_flows(h)

        # Mixing of at least half the flow, as in upwinding, keeps each node's salinity between its
        # neighbours'. A trace more keeps the equations solvable where the water stands still.
        in_still_water = 1e-10 * np.abs(network.confined + network.unconfined).max()
        mixing = np.maximum(self._dispersion(h), np.abs(flow) / 2) + in_still_water

        # Whatever the links carry away from a node, beyond its sources, enters by its boundaries.
        by_sources = np.maximum(term_flows, 0) * (terms.kind == SOURCE)
        carried_away = np.bincount(i, flow, size) - np.bincount(j, flow, size)
        by_boundaries = carried_away - np.bincount(terms.node, by_sources, size)
        salt_of_sources = np.bincount(terms.node, by_sources * self._term_salinity, size)
        salt_in = salt_of_sources + np.maximum(by_boundaries, 0) * self._salinity_outside
        water_out = np.maximum(-by_boundaries, 0)

        # A link carries the salt forward C_i − backward C_j from node i to node j.
        forward = mixing + flow / 2
        backward = mixing - flow / 2
        nodes = np.arange(size)
        entries = np.concatenate([forward, -backward, backward, -forward, water_out])
        rows = np.concatenate([i, i, j, j, nodes])
        columns = np.concatenate([i, j, j, i, nodes])
        matrix = sparse.csc_array((entries, (rows, columns)), (size, size))
        return System(matrix, salt_in, water_out)

    def _factors(self, matrix: Any) -> Any:
        """The LU factors, with a huge diagonal entry wherever the salinity is fixed."""
        pins = sparse.diags_array(equations.PIN * self._fixed)
        return factorise(sparse.csc_array(matrix + pins))

    def solve(self, solver: Solver, h: Floats) -> tuple[Floats, Balance]:
        """Each node's salinity in kg/m³, and the salt balance, at the solver's latest heads `h`."""
        system = self.system(h, solver.flows)
        pinned = equations.PIN * self._salinity_outside
        right_side = np.where(self._fixed, pinned, system.salt_in)
        salinity = self._factors(system.matrix).solve(right_side)
        return salinity, self._balance(system, salinity)

    def _balance(self, system: System, salinity: Floats) -> Balance:
        dispersed_in = (system.matrix @ salinity - system.salt_in)[self._fixed]
        carried_out = system.water_out * salinity
        first_well = len(self._aquifer.layout.mesh.points)
        # Each node passes on its salt by flow and by mixing, which sets the size of the rounding.
        passed_on = np.median(system.matrix.diagonal()) * self._term_salinity.max(initial=0)
        return Balance(
            inflows={
                "with_water": float(system.salt_in.sum()),
                "by_dispersion": float(dispersed_in[dispersed_in > 0].sum()),
            },
            outflows={
                "wells": float(carried_out[first_well:].sum()),
                "with_water": float(carried_out[:first_well].sum()),
                "by_dispersion": float(-dispersed_in[dispersed_in < 0].sum()),
            },
            storage_change=0.0,
            unit="kg_d",
            storage=float(passed_on + system.water_out.sum() * salinity.max()),
        )

    def slopes(
        self, solver: Solver, h: Floats, c: Floats, weights: Floats, moves: Floats
    ) -> Floats:
        """The change of ``weights @ c`` as the heads `h` move by each column of `moves`.

        `c` is the salinity at `h`. One adjoint solve serves all the columns.
        """
        system = self.system(h, solver.flows)
        factors = self._factors(system.matrix)
        adjoint = factors.solve(weights, "T") * ~self._fixed  # "T" solves with the transpose.
        residual = system.matrix @ c - system.salt_in
        changes = []
        for move in moves.T:
            moved = self.system(h + move, solver.flows)
            changes.append(adjoint @ (residual - moved.matrix @ c + moved.salt_in))
        return np.array(changes)
