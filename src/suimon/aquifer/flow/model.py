"""A case as a network of nodes, links and terms, with the series that drive it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from suimon.aquifer.case.state import heads_on
from suimon.aquifer.case.stresses import Boundary
from suimon.aquifer.case.tables import Case
from suimon.aquifer.case.timeline import Timeline
from suimon.aquifer.flow import checks
from suimon.aquifer.flow.equations import DRAIN, HELD, RIVER, SOURCE, Network, Terms
from suimon.aquifer.flow.zones import properties, stepped_base
from suimon.aquifer.hybrid.chain import Chain, Supply
from suimon.aquifer.meshing.layout import Layout, lay_out
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.weather.varying import Varying

_FILM = 0.02  # m above the base of an unconfined aquifer, where taking water stops


class Aquifer:
    """The mesh's nodes come first, then one for the inside of each well, and of each of the works that is a well.

    `accounts` name the flows of the budget. A `chain` that was made for the same case may be used again.
    """

    def __init__(
        self, case: Case, layout: Layout | None = None, chain: Chain | None = None
    ) -> None:
        self.case = case
        self.layout = layout or lay_out(case)
        mesh = self.layout.mesh
        self.timeline = Timeline.of(case)
        self.chain = chain or (
            Chain(case, float(mesh.areas.sum()), self.timeline) if case.catchment else None
        )
        if self.chain:
            self.timeline = replace(
                self.timeline, origin=self.chain.origin, duration=self.chain.duration
            )
        self.origin = self.timeline.origin
        self.duration = self.timeline.duration
        self.first_day = self.timeline.first_day
        self.starts_steady = isinstance(case.run.start, str) or not self.duration
        self.notes = list(
            dict.fromkeys(note for each in case.varying().values() for note in each.notes)
        )
        self.notes += [
            *(self.chain.notes if self.chain else ()),
            *self.timeline.notes(case),
            *self.layout.notes,
        ]
        self.properties = properties(case.zone, self.layout, self.duration > 0)
        self.notes += checks.constants(case, self.properties) + checks.values(case, self.timeline)
        self.bores = {
            each.name: len(mesh.points) + number for number, each in enumerate(case.bores())
        }
        self.wells = {well.name: self.bores[well.name] for well in case.well}
        self.size = len(mesh.points) + len(self.bores)
        self.hosts = np.array([self.layout.node(each.at) for each in case.bores()], np.int64)
        self.to_nodes = mesh.gather(mesh.corners, mesh.shares, self.size)
        self.areas = np.asarray(self.to_nodes.sum(axis=1))
        self.base, self._top = self._level("bottom", -math.inf), self._level("top", math.inf)
        feet, sills = stepped_base(case.zone, self.layout, self.properties, self.base)
        self._on_step = np.append(feet != self.base[: feet.size], np.zeros(len(self.bores), bool))
        self.base[: feet.size] = feet
        self._with_wells(self.base)
        self._free = self._with_wells(self.to_nodes @ self.properties["conductivity"]) > 0
        self.accounts: list[str] = []
        self.series: list[Schedule] = []
        self.named: dict[str, int] = {}
        """The series of each account's first term."""
        self.fed: list[str] = []
        """The boundaries that the hills feed."""
        self.spills: dict[str, Array] = {}
        """The links over each inner dam."""
        self._terms: list[tuple[Array, ...]] = []
        self._links: list[list[Any]] = [[mesh.edges, 0.0, 0.0, -math.inf]]
        weights = [mesh.gather(mesh.sides, mesh.cotangents / 2, len(mesh.edges))]
        for bore, host in zip(case.bores(), self.hosts, strict=True):
            feeding, shares = self._thiem(bore, host)
            self._links.append(
                [
                    np.column_stack([feeding, np.full(feeding.size, self.bores[bore.name])]),
                    0.0,
                    0.0,
                    -math.inf,
                ]
            )
            weights.append(shares)
        for boundary in sorted(case.boundary, key=lambda each: each.kind != "head"):
            self._add_boundary(boundary)
        for recharge in case.recharge:
            self.add_source(
                "recharge", *self.spread(recharge.outline), self.schedule(recharge.rate)
            )
        self._add_land()
        idle = [well.name for well in case.well if not well.rate]
        demanded = case.demand.rates(idle, self.origin, self.duration) if case.demand else {}
        for well in case.well:
            node, rate = (
                np.array([self.wells[well.name]]),
                self.schedule(well.rate)
                if well.rate
                else demanded.get(well.name, Schedule.constant(0)),
            )
            self.add_source(well.name, node, -np.ones(1), rate, floor=well.lowest_head)
        ends, *self._fixed, crest = (
            np.concatenate(
                [
                    each[0] if not at else np.broadcast_to(each[at], len(each[0]))
                    for each in self._links
                ]
            )
            for at in range(4)
        )
        bottom = np.where(np.isfinite(self.base), self.base, 0.0)
        self._shape = (
            np.where((bottom[ends[:, 0]] < bottom[ends[:, 1]])[:, None], ends[:, ::-1], ends),
            crest,
            bottom,
        )
        self._sills = np.append(sills, np.full(len(ends) - sills.size, -math.inf))
        self.to_links = sparse.vstack(weights, "csr")
        self.to_links.resize((len(ends), len(mesh.corners)))
        if not self.starts_steady and isinstance(case.run.start, float):
            checks.start_level(case.run.start, self.base)

    def _with_wells(self, values: Floats) -> Floats:
        values[len(self.layout.mesh.points) :] = values[self.hosts]
        return values

    def _level(self, name: str, absent: float) -> Floats:
        known = np.isfinite(self.properties[name])
        area, total = (
            self.to_nodes @ known.astype(float),
            self.to_nodes @ np.nan_to_num(self.properties[name]),
        )
        return self._with_wells(
            np.divide(total, area, out=np.full(self.size, absent), where=area > 0)
        )

    def _thiem(self, well: Any, host: int) -> tuple[Array, Any]:
        """The nodes that feed a well, and each link's weight on the triangles' transmissivities.

        That is the well's own node, whose head is the true one at Peaceman's equivalent radius, unless that radius
        lies inside the well.
        """
        mesh = self.layout.mesh
        around, corner = np.nonzero(mesh.corners == host)
        angles, others = (
            np.arctan2(1, mesh.cotangents[around, corner]),
            (corner[:, None] + [1, 2]) % 3,
        )
        weights, lengths = (
            mesh.cotangents[around[:, None], others] / 2,
            mesh.lengths[mesh.sides[around[:, None], others]],
        )
        resistance = (
            (weights * np.log(lengths / well.radius)).sum() - angles.sum()
        ) / weights.sum()
        if (moved := math.dist(mesh.points[host] + self.layout.origin, well.at)) > well.radius:
            self.notes.append(
                f"The well '{well.name}' was moved {moved:.3g} m to the nearest node."
            )
        if resistance < 0.01 and (ring := self._ring(host, well.radius)).size:
            return ring, self._ring_weights(ring, host, well.radius, float(angles.sum()))
        shares = sparse.csr_array(
            (angles / max(resistance, 0.01), (0 * around, around)), (1, len(mesh.corners))
        )
        return np.array([host]), shares

    def _ring(self, host: int, radius: float) -> Array:
        """The first nodes all round a well that lie clear of it. No wall is crossed."""
        mesh = self.layout.mesh
        near = np.hypot(*(mesh.points - mesh.points[host]).T) < 1.5 * radius
        within = mesh.edges[near[mesh.edges].all(axis=1)]
        graph = sparse.coo_array((np.ones(len(within)), within.T), (len(mesh.points),) * 2)
        parts = connected_components(graph, directed=False)[1]
        leaving = mesh.edges[(parts[mesh.edges] == parts[host]).any(axis=1)]
        return np.unique(leaving[~near[leaving]])

    def _ring_weights(self, ring: Array, host: int, radius: float, whole_angle: float) -> Any:
        """Each node of a ring feeds the well through its own sector, by Thiem's formula for the ring's mean radius."""
        arms = (self.layout.mesh.points[ring] - self.layout.mesh.points[host]) @ [1, 1j]
        order = np.argsort(np.angle(arms))
        gaps = np.diff(np.angle(arms[order]), append=np.angle(arms[order[0]]) + 2 * math.pi)
        if whole_angle < 1.99 * math.pi:  # the widest gap is outside the aquifer
            gaps[gaps.argmax()] = 0
        sectors = np.empty(ring.size)
        sectors[order] = (gaps + np.roll(gaps, 1)) / 2
        resistance = np.average(np.log(np.abs(arms) / radius), weights=sectors)
        conductances = sectors / resistance / self.areas[ring]
        return sparse.diags_array(conductances) @ self.to_nodes[ring]

    def schedule(self, value: Varying, level: bool = False) -> Schedule:
        return self.timeline.schedule(value, level)

    def saved_heads(self) -> Floats:
        """The heads of the state from which the run goes on. A well that is new has the head around it."""
        state, mesh = self.timeline.state, self.layout.mesh
        assert state
        heads = heads_on(state, mesh, self.layout.origin, self.base[: len(mesh.points)])
        inside = [
            state.well_heads.get(name, heads[host])
            for name, host in zip(self.bores, self.hosts, strict=True)
        ]
        return np.append(heads, inside)

    def spread(self, outline: Any = None) -> tuple[Array, Floats]:
        """The nodes of an outline, or of the whole domain, and the area of each."""
        inside = (
            shapely.contains_xy(self.layout.local(outline), *self.layout.mesh.centroids.T)
            if outline
            else True
        )
        areas = self.to_nodes @ (np.ones(len(self.layout.mesh.corners)) * inside)
        if not areas.any():
            raise InputError(
                "An outline of recharge lies outside the domain. Check its coordinates."
            )
        return np.flatnonzero(areas), areas[areas > 0]

    def _add(
        self, name: str, kind: int, nodes: Array, series: Schedule, *columns: Any, lift: int = -1
    ) -> None:
        self.accounts += [name] * (name not in self.accounts)
        self.named.setdefault(name, len(self.series))
        account = self.accounts.index(name)
        self._terms.append(
            np.broadcast_arrays(nodes, kind, len(self.series), account, *columns, lift)
        )
        self.series.append(series)

    def add_source(
        self,
        name: str,
        nodes: Array,
        weights: Floats,
        series: Schedule,
        floor: float | None = None,
        ceiling: float | None = None,
    ) -> None:
        lowest = np.maximum(
            self.base[nodes] + _FILM * self._free[nodes], -math.inf if floor is None else floor
        )
        self._add(
            name,
            SOURCE,
            nodes,
            series,
            weights,
            math.inf,
            lowest,
            math.inf if ceiling is None else ceiling,
        )

    def _lengths(self, pairs: Array) -> tuple[Array, Floats]:
        points = self.layout.mesh.points
        halves = np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T) / 2
        _, which, copies = np.unique(
            points[pairs].sum(axis=1), axis=0, return_inverse=True, return_counts=True
        )
        halves /= copies[which.ravel()]  # a line on a wall is shared by its two sides
        nodes, which = np.unique(pairs, return_inverse=True)
        return nodes, np.asarray(np.bincount(which.ravel(), np.repeat(halves, 2)), float)

    def _along(self, boundary: Boundary, value: Varying, nodes: Array) -> Floats:
        if value.along is None:
            return np.zeros(nodes.size)
        line = self.layout.local(boundary.line)
        corners = shapely.get_coordinates(line)
        if len(corners) != value.along.size:
            raise InputError(
                f"'{boundary.name}' lists {value.along.size} levels for {len(corners)} corners. Give one for each."
            )
        reach = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))])
        return np.asarray(
            np.interp(
                line.project(shapely.points(self.layout.mesh.points[nodes])), reach, value.along
            )
        )

    def _level_of(self, boundary: Boundary, value: Varying, nodes: Array) -> checks.Level:
        return checks.Level(self.schedule(value, level=True), self._along(boundary, value, nodes))

    def _add_level(
        self,
        boundary: Boundary,
        name: str,
        kind: int,
        value: Varying,
        nodes: Array,
        conductance: Any,
    ) -> None:
        level = self._level_of(boundary, value, nodes)
        floor: Any = -math.inf
        lift = -1
        if not boundary.sea_level:
            checks.above_base(name, level, self.base[nodes], self.timeline)
        if boundary.bottom:
            bed = self._level_of(boundary, boundary.bottom, nodes)
            checks.stage_above_bed(name, level, bed, self.timeline)
            floor = bed.along + bed.series.values[0]
            if bed.series.times.size > 1 or bed.series.slopes.any():
                lift = len(self.series)
                self.series.append(
                    replace(bed.series, values=bed.series.values - bed.series.values[0])
                )
        self._add(
            name, kind, nodes, level.series, level.along, conductance, floor, math.inf, lift=lift
        )

    def _add_boundary(self, boundary: Boundary) -> None:
        name, inner = boundary.name, self.layout.walls.get(boundary.name)
        nodes, lengths = self._lengths(
            self.layout.stretches[name] if inner is None else inner[:, 0]
        )
        if boundary.crest is not None and boundary.crest <= self.base[nodes].min():
            raise InputError(
                f"The crest of '{name}' ({boundary.crest:g} m) is not above the aquifer's base "
                f"({self.base[nodes].min():g} m), so it holds nothing. Raise it, and check that both use one datum."
            )
        leakance = boundary.conductivity / (boundary.thickness or 1)
        if (
            leakance
            and not boundary.height
            and not (
                self._free[nodes].all()
                if inner is not None
                else np.isfinite(self.base[nodes]).all()
            )
        ):
            raise InputError(
                f"'{name}' leaks, so it needs its wetted height. Add it, as in height = \"15 m\"."
            )
        if inner is not None:
            self._add_wall(boundary, inner, leakance)
        elif boundary.head:
            self._add_level(boundary, name, HELD, boundary.head, nodes, math.inf)
        elif boundary.stage and boundary.conductance:
            self._add_level(
                boundary, name, RIVER, boundary.stage, nodes, boundary.conductance * lengths
            )
        elif boundary.level:
            self._add_level(
                boundary,
                name,
                DRAIN,
                boundary.level,
                nodes,
                (boundary.conductance or math.inf) * lengths,
            )
        elif boundary.crest is not None:
            self._add(
                name,
                DRAIN,
                nodes,
                Schedule.constant(boundary.crest),
                0.0,
                math.inf,
                -math.inf,
                math.inf,
            )
            if boundary.sea_level:
                checks.sea_below_crest(
                    name,
                    self._level_of(boundary, boundary.sea_level, nodes),
                    boundary.crest,
                    self.timeline,
                )
            if leakance and not boundary.sea_level:
                raise InputError(
                    f"'{name}' leaks, so it needs the level outside it. Add it, as in sea_level = \"0 m\"."
                )
            if leakance and boundary.sea_level:
                height = boundary.height or np.maximum(boundary.crest - self.base[nodes], 1e-9)
                self._add_level(
                    boundary,
                    f"{name}_leakage",
                    RIVER,
                    boundary.sea_level,
                    nodes,
                    leakance * height * lengths,
                )
        elif boundary.inflow:
            self.add_source(name, nodes, lengths / lengths.sum(), self.schedule(boundary.inflow))

    def _add_land(self) -> None:
        """Recharge, inflow from the hills and the works, each of which the weather may drive."""
        if self.chain:
            self.add_source("recharge", *self.spread(), self.chain.supply.recharge)
            fed = {
                each.name: self._lengths(self.layout.stretches[each.name])
                for each in self.case.boundary
                if each.kind == "inflow" and not each.inflow
            }
            if not fed and self.chain.supply.inflow.values.any():
                raise InputError(
                    'The hills\' groundwater has no way in. Add a boundary of kind "inflow" with no inflow of its own.'
                )
            for name, (nodes, lengths) in fed.items():
                self.add_source(
                    name,
                    nodes,
                    lengths / sum(each.sum() for _, each in fed.values()),
                    self.chain.supply.inflow,
                )
                self.fed.append(name)
        for works in self.case.works:
            nodes, areas = (
                self.spread(works.outline)
                if works.outline
                else (np.array([self.bores[works.name]]), np.ones(1))
            )
            given = self.schedule(works.supply) if works.supply else Schedule.constant(0)
            if given.slopes.any() or given.values.min() < 0:
                raise InputError(
                    f"The supply of '{works.name}' must be zero or more, and a list or a record, not points."
                )
            self.add_source(
                works.name,
                nodes,
                areas / areas.sum(),
                replace(given, values=np.minimum(given.values, works.capacity)),
                ceiling=works.highest_head,
            )
        for number, series in self.driven(self.chain.supply).items() if self.chain else ():
            self.series[number] = series

    def driven(self, supply: Supply) -> dict[int, Schedule]:
        """The series that follow from the land, by number. Works draw on the stream in the order of the case."""
        found, left = (
            {self.named["recharge"]: supply.recharge}
            | {self.named[name]: supply.inflow for name in self.fed},
            supply.stream.values,
        )
        for works in (each for each in self.case.works if not each.supply):
            taken = np.minimum(left, works.capacity)
            found[self.named[works.name]], left = replace(supply.stream, values=taken), left - taken
        return found

    def _add_wall(self, boundary: Boundary, sides: Array, leakance: float) -> None:
        points = self.layout.mesh.points
        halves = np.repeat(np.hypot(*(points[sides[:, 0, 0]] - points[sides[:, 0, 1]]).T) / 2, 2)
        pairs = sides.transpose(0, 2, 1).reshape(-1, 2)
        for tip in pairs[pairs[:, 0] == pairs[:, 1], 0]:
            if boundary.crest is not None and self.base[tip] < boundary.crest:
                x, y = points[tip] + self.layout.origin
                self.notes.append(
                    f"The dam '{boundary.name}' has an open end at [{x:.1f}, {y:.1f}], round which water passes."
                )
        pairs, halves = (each[pairs[:, 0] != pairs[:, 1]] for each in (pairs, halves))
        if leakance:
            self._links.append(
                [
                    pairs,
                    leakance * (boundary.height or 0) * halves,
                    leakance * (not boundary.height) * halves,
                    -math.inf,
                ]
            )
        if boundary.crest is not None:
            first = sum(len(each[0]) for each in self._links)
            self.spills[boundary.name] = first + np.arange(len(pairs))
            usual = (
                self.properties["transmissivity"].max() + 10 * self.properties["conductivity"].max()
            )
            self._links.append([pairs, 100 * usual * halves / halves.mean(), 0.0, boundary.crest])

    def terms(self) -> Terms:
        columns = [np.concatenate(each) for each in zip(*self._terms, strict=True)] or [
            np.empty(0)
        ] * 9
        whole = ("node", "kind", "series", "account", "lift")
        named = zip(Terms._fields, columns, strict=True)
        return Terms(
            **{name: column.astype(np.int64 if name in whole else float) for name, column in named}
        )

    def network(self, values: Mapping[str, Floats] | None = None) -> Network:
        """With the case's own properties, or with others by triangle."""
        values, (ends, crest, bottom) = values or self.properties, self._shape
        links = (
            self.to_links @ values[name] + fixed
            for name, fixed in zip(("transmissivity", "conductivity"), self._fixed, strict=True)
        )
        stores = self.to_nodes @ values["storativity"], self.to_nodes @ values["specific_yield"]
        return Network(
            ends, next(links), next(links), crest, bottom, self._top, *stores, self._sills
        )

    def check_anchored(self) -> None:
        """Refuse a steady problem in which some part has nothing to fix its head."""
        terms, ends = self.terms(), self._shape[0]
        _, parts = connected_components(
            sparse.coo_array((np.ones(len(ends)), ends.T), (self.size,) * 2), directed=False
        )
        if (loose := ~np.isin(parts, parts[terms.node[terms.kind != SOURCE]])).any():
            x, y = self.layout.mesh.points[loose.argmax()] + self.layout.origin
            raise InputError(
                f"Nothing fixes the head{'' if loose.all() else f' in the part around [{x:.1f}, {y:.1f}]'}, so "
                "there is no "
                'steady state. Add a boundary of kind "head", "river", "drain" or "dam", or give run.start as a head.'
            )

    def floors(self, probes: Any) -> Floats:
        """The base of the water table at each of the `probes`. Where it is confined, that is far below any head."""
        base = np.where(self._free, self.base, -1e15)
        # Beside a step, whose nodes have its foot, the other corners of the triangle tell on which side a place is.
        weights = np.where(self._on_step, 1e-9, 1.0)
        return np.asarray(probes @ (weights * base) / (probes @ weights))

    def probes(self) -> tuple[list[str], Any]:
        """The observations and wells by name, and the matrix that takes heads to them."""
        places = np.reshape([each.at for each in self.case.observation], (-1, 2))
        rows = sparse.lil_array((len(places) + len(self.wells), self.size))
        if len(places):
            sampler = self.layout.mesh.sampler(places - self.layout.origin, nearest=True).tocoo()
            rows[sampler.row, sampler.col] = sampler.data
        for well in self.case.well:
            for row in [
                *np.flatnonzero(np.hypot(*(places - well.at).T) <= well.radius),
                len(places) + self.wells[well.name] - len(self.layout.mesh.points),
            ]:
                rows[[row], :] = 0
                rows[row, self.wells[well.name]] = 1
        return [*(each.name for each in self.case.observation), *self.wells], rows.tocsr()
