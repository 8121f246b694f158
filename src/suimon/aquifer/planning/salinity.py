"""Steady transport of salt in plan view (Aoki 5.3.6), on the very flows that balance the water."""

from typing import Any

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import equations
from suimon.aquifer.flow.equations import SOURCE
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.core.arrays import Floats
from suimon.core.balance import Balance
from suimon.numerics.sparse import factorise


class Salt:
    """A head boundary with a salinity holds it. Any other boundary gives its salinity to the water that enters."""

    def __init__(self, aquifer: Aquifer) -> None:
        self._aquifer, self._net, self._terms = aquifer, aquifer.network(), aquifer.terms()
        case, mesh, terms = aquifer.case, aquifer.layout.mesh, self._terms
        given = {
            each.name + "_leakage" * bool(each.sea_level): each.salinity or 0.0
            for each in case.boundary
        }
        self._carried = np.array([given.get(name, 0.0) for name in aquifer.accounts])[terms.account]
        holding = [each.name for each in case.boundary if each.head and each.salinity is not None]
        held, open_ = (
            np.isin(np.array(aquifer.accounts)[terms.account], holding),
            terms.kind != SOURCE,
        )
        self._fixed, self._outside = np.zeros(aquifer.size, bool), np.zeros(aquifer.size)
        self._outside[terms.node[open_]], self._fixed[terms.node[held]] = self._carried[open_], True
        self._outside[terms.node[held]] = self._carried[held]
        corners = mesh.points[mesh.corners] @ [1, 1j]
        sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        self._gradients = (
            1j * sides / (sides[:, 0].conj() * sides[:, 1]).imag[:, None]
        )  # of the three shape functions

    def _mixing(self, h: Floats) -> Floats:
        """Each link's weight in ∫∇u·D∇v, with the tensor of 2.4.8."""
        aquifer, mesh, spread = (
            self._aquifer,
            self._aquifer.layout.mesh,
            self._aquifer.case.transport,
        )
        assert spread
        depth = np.clip(h, self._net.bottom, self._net.top) - self._net.bottom
        conveys = aquifer.properties["transmissivity"] + aquifer.properties["conductivity"] * depth[
            mesh.corners
        ].mean(axis=1)
        flow = (conveys * (h[mesh.corners] * self._gradients).sum(axis=1))[:, None]
        turned = self._gradients * np.exp(-1j * np.angle(flow))
        one, other = turned[:, [1, 2, 0]], turned[:, [2, 0, 1]]
        product = (
            spread.longitudinal_dispersivity * one.real * other.real
            + spread.transverse_dispersivity * one.imag * other.imag
        )
        return np.asarray(
            np.bincount(
                mesh.sides.ravel(),
                (-np.abs(flow) * mesh.areas[:, None] * product).ravel(),
                len(self._net.ends),
            ),
            float,
        )

    def system(self, h: Floats, term_flows: Floats) -> tuple[Any, Floats, Floats]:
        """The matrix and right side of the salt that leaves each node less what enters, and its water out."""
        net, terms, size, links = self._net, self._terms, h.size, np.empty((4, len(self._net.ends)))
        equations.link_flows(net, h, links)
        flow, (i, j) = net.confined * links[0] + net.unconfined * links[1], net.ends.T
        # Never less mixing than keeps each node between its neighbours, nor so little that still water is undecided.
        mixed = (
            np.maximum(self._mixing(h), np.abs(flow) / 2)
            + 1e-10 * np.abs(net.confined + net.unconfined).max()
        )
        fed = np.maximum(term_flows, 0) * (terms.kind == SOURCE)
        rest = (
            np.bincount(i, flow, size)
            - np.bincount(j, flow, size)
            - np.bincount(terms.node, fed, size)
        )
        salt_in, water_out = (
            np.bincount(terms.node, fed * self._carried, size)
            + np.maximum(rest, 0) * self._outside,
            np.maximum(-rest, 0),
        )
        down, up, nodes = mixed + flow / 2, mixed - flow / 2, np.arange(size)
        entries = (
            np.concatenate([down, -up, up, -down, water_out]),
            (np.concatenate([i, i, j, j, nodes]), np.concatenate([i, j, j, i, nodes])),
        )
        return sparse.csc_array(entries, (size, size)), salt_in, water_out

    def _factors(self, matrix: Any) -> Any:
        return factorise(sparse.csc_array(matrix + sparse.diags_array(equations.PIN * self._fixed)))

    def solve(self, solver: Solver, h: Floats) -> tuple[Floats, Balance]:
        """The salinity of each node in kg/m³, at heads that the solver has just found."""
        matrix, right, water_out = self.system(h, solver.flows)
        c = self._factors(matrix).solve(np.where(self._fixed, equations.PIN * self._outside, right))
        held = (matrix @ c - right)[self._fixed]
        taken, first = water_out * c, len(self._aquifer.layout.mesh.points)
        inflows = {"with_water": float(right.sum()), "by_dispersion": float(held[held > 0].sum())}
        outflows = {
            "wells": float(taken[first:].sum()),
            "with_water": float(taken[:first].sum()),
            "by_dispersion": float(-held[held < 0].sum()),
        }
        # Each node passes on its salt by flow and by mixing, which sets the size of the rounding.
        passed = float(
            np.median(matrix.diagonal()) * self._carried.max(initial=0) + water_out.sum() * c.max()
        )
        return c, Balance(inflows, outflows, 0.0, "kg_d", storage=passed)

    def slopes(
        self, solver: Solver, h: Floats, c: Floats, weights: Floats, moves: Floats
    ) -> Floats:
        """The change of weights · c as the heads move by each column of `moves`, by one adjoint solve."""
        matrix, right, *_ = self.system(h, solver.flows)
        adjoint, here = self._factors(matrix).solve(weights, "T") * ~self._fixed, matrix @ c - right
        changed = (self.system(h + move, solver.flows) for move in moves.T)
        return np.array([adjoint @ (here - moved @ c + other) for moved, other, *_ in changed])
