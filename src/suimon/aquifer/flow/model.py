"""A case as a network of nodes, links and terms, with the series in time that drive it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from suimon.aquifer.case.tables import Case
from suimon.aquifer.case.timeline import Timeline
from suimon.aquifer.flow import checks
from suimon.aquifer.flow.boundaries import add_boundaries
from suimon.aquifer.flow.equations import SOURCE, Network, Terms, terms_at
from suimon.aquifer.flow.links import Links
from suimon.aquifer.flow.nodes import Nodes, connected_parts
from suimon.aquifer.flow.sources import RECHARGE, add_sources
from suimon.aquifer.flow.zones import properties
from suimon.aquifer.hybrid.chain import Chain, Supply
from suimon.aquifer.meshing.layout import Layout, lay_out
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError
from suimon.core.schedule import Schedule
from suimon.weather.varying import Varying

_FILM_M = 0.02
"""In unconfined ground, a source stops taking water this far above the base."""
_NO_BASE_M = -1e15


class Aquifer:
    """A case in discrete form, ready to be solved.

    Parameters
    ----------
    case
        What the user described.
    layout
        Its mesh. By default the usual one is made.
    chain
        The land of a hybrid model, if it has been run for the same case before.

    Attributes
    ----------
    origin, duration, first_day
        Those of the `timeline`.
    properties
        Each property of the ground, by triangle.
    size, bores, hosts, areas, base, to_nodes
        Those of the `nodes`. `wells` has only the bores that are wells.
    accounts
        The names of the lines of the budget.
    series
        The rates and levels in time that drive the terms.
    named
        The number of the series that drives each account's first term.
    fed
        The names of the boundaries that the hills of a catchment feed.
    """

    def __init__(
        self, case: Case, layout: Layout | None = None, chain: Chain | None = None
    ) -> None:
        self.case = case
        self.layout = layout or lay_out(case)
        self.timeline = Timeline.of(case)
        if chain is None and case.catchment:
            chain = Chain(case, float(self.layout.mesh.areas.sum()), self.timeline)
        self.chain = chain
        if chain:
            self.timeline = replace(self.timeline, origin=chain.origin, duration=chain.duration)
        self.origin = self.timeline.origin
        self.duration = self.timeline.duration
        self.first_day = self.timeline.first_day
        self.starts_steady = isinstance(case.run.start, str) or not self.duration

        self.properties = properties(case.zone, self.layout, transient=self.duration > 0)
        self.notes = self._notes_on_inputs()

        self.nodes = Nodes(case, self.layout, self.properties)
        self.size = self.nodes.size
        self.bores = self.nodes.bores
        self.wells = {well.name: self.bores[well.name] for well in case.well}
        self.hosts = self.nodes.hosts
        self.areas = self.nodes.areas
        self.base = self.nodes.base
        self.to_nodes = self.nodes.from_triangles

        self.links = Links(case, self.layout, self.nodes, self.properties)
        self.to_links = self.links.from_triangles
        self.notes += self.links.notes

        self.accounts: list[str] = []
        self.series: list[Schedule] = []
        self.named: dict[str, int] = {}
        self.fed = [boundary.name for boundary in case.boundary if boundary.is_fed_by_catchment]
        self._terms: list[Terms] = []
        add_boundaries(self)
        add_sources(self)
        if not self.starts_steady and isinstance(case.run.start, float):
            checks.start_level(case.run.start, self.base)

    def _notes_on_inputs(self) -> list[str]:
        """Check the case's values, and gather what reading and meshing it had to say."""
        on_records = [note for value in self.case.varying().values() for note in value.notes]
        checks.names(self.case)
        return [
            *dict.fromkeys(on_records),
            *(self.chain.notes if self.chain else ()),
            *self.timeline.notes(self.case),
            *self.layout.notes,
            *checks.constants(self.properties),
            *checks.values(self.case, self.timeline),
        ]

    @property
    def user_names(self) -> frozenset[str]:
        """The accounts that bear a name of the user's, which is never translated."""
        tables: list[Any] = [*self.case.boundary, *self.case.well, *self.case.works]
        return frozenset(table.name for table in tables)

    def schedule(self, value: Varying, level: bool = False) -> Schedule:
        """A value of the case in days since the run's start. See `Timeline.schedule`."""
        return self.timeline.schedule(value, level)

    def spread(self, outline: Any = None) -> tuple[Array, Floats]:
        """The nodes within an outline, or all of the mesh's, and the area that each has there."""
        centroids = self.layout.mesh.centroids
        is_covered = np.ones(len(centroids))
        if outline:
            is_covered *= shapely.contains_xy(self.layout.local(outline), *centroids.T)
        areas = self.to_nodes @ is_covered
        if not areas.any():
            raise InputError(
                "An outline of recharge lies outside the domain. Check its coordinates."
            )
        return np.flatnonzero(areas), areas[areas > 0]

    def add_terms(
        self, name: str, *, kind: int, nodes: Array, series: Schedule, **constants: Any
    ) -> None:
        """Add a term at each node, under the account `name`. `terms_at` takes the `constants`."""
        if name not in self.accounts:
            self.accounts.append(name)
        number = len(self.series)
        self.series.append(series)
        self.named.setdefault(name, number)
        account = self.accounts.index(name)
        self._terms.append(terms_at(nodes, kind, series=number, account=account, **constants))

    def add_source(
        self,
        name: str,
        nodes: Array,
        weights: Floats,
        series: Schedule,
        floor: float | None = None,
        ceiling: float | None = None,
    ) -> None:
        """Add an inflow of `weights` times `series` at the nodes.

        It takes no water below the head `floor` or the aquifer's base, and gives none above the
        head `ceiling`.
        """
        lowest = self.base[nodes] + _FILM_M * self.nodes.is_unconfined[nodes]
        if floor is not None:
            lowest = np.maximum(lowest, floor)
        self.add_terms(
            name,
            kind=SOURCE,
            nodes=nodes,
            series=series,
            offset=weights,
            floor=lowest,
            ceiling=math.inf if ceiling is None else ceiling,
        )

    def driven(self, supply: Supply) -> dict[int, Schedule]:
        """The series that follow from the land, by number. Works draw on the stream in turn."""
        driven = {self.named[RECHARGE]: supply.recharge}
        for name in self.fed:
            driven[self.named[name]] = supply.inflow
        stream = supply.stream.values
        for works in self.case.works:
            if not works.supply:
                taken = np.minimum(stream, works.capacity)
                driven[self.named[works.name]] = replace(supply.stream, values=taken)
                stream = stream - taken
        return driven

    def terms(self) -> Terms:
        """All terms, in the order in which they were added, as new arrays."""
        groups = self._terms or [terms_at(np.zeros(0, np.int64), SOURCE)]
        return Terms._make(np.concatenate(column) for column in zip(*groups, strict=True))

    def network(self, values: Mapping[str, Floats] | None = None) -> Network:
        """The links and nodes with the case's own properties, or with other `values` of them."""
        values = values or self.properties
        links = self.links
        return Network(
            ends=links.ends,
            confined=self.to_links @ values["transmissivity"] + links.fixed_confined,
            unconfined=self.to_links @ values["conductivity"] + links.fixed_unconfined,
            crest=links.crest,
            bottom=links.bottom,
            top=self.nodes.top,
            elastic=self.to_nodes @ values["storativity"],
            drainable=self.to_nodes @ values["specific_yield"],
            sill=links.sill,
        )

    def check_anchored(self) -> None:
        """Refuse a steady problem in which some part has nothing to fix its head."""
        terms = self.terms()
        parts = connected_parts(self.links.ends, self.size)
        anchored_parts = parts[terms.node[terms.kind != SOURCE]]
        is_loose = ~np.isin(parts, anchored_parts)
        if is_loose.all():
            raise InputError(
                'Nothing fixes the head, so there is no steady state. Add a boundary of kind "head"'
                ', "river", "drain" or "dam", or give run.start as a head.'
            )
        if is_loose.any():
            x, y = self.layout.map_points[is_loose.argmax()]
            raise InputError(
                "Nothing fixes the head in the part around [{x:.1f}, {y:.1f}], so there is no "
                'steady state. Add a boundary of kind "head", "river", "drain" or "dam", or give '
                "run.start as a head.",
                x=x,
                y=y,
            )

    def probes(self) -> tuple[list[str], Any]:
        """The names of the observations and wells, and the matrix that takes heads to them."""
        places = np.reshape([place.at for place in self.case.observation], (-1, 2))
        matrix = sparse.lil_array((len(places) + len(self.wells), self.size))
        if len(places):
            sampler = self.layout.mesh.sampler(places - self.layout.origin, nearest=True).tocoo()
            matrix[sampler.row, sampler.col] = sampler.data
        # A well reads the node inside its bore, and so does any observation within its radius.
        for own_row, well in enumerate(self.case.well, len(places)):
            is_in_bore = np.hypot(*(places - well.at).T) <= well.radius
            for row in [*np.flatnonzero(is_in_bore), own_row]:
                matrix[[row], :] = 0
                matrix[row, self.wells[well.name]] = 1
        return self.case.watched(), matrix.tocsr()

    def floors(self, probes: Any) -> Floats:
        """The lowest that the water table can be at each probe. In confined ground it is -1e15."""
        base = np.where(self.nodes.is_unconfined, self.base, _NO_BASE_M)
        # The nodes on a step all have its foot. The other corners of the triangle tell on which
        # side of the step a place is.
        weights = np.where(self.nodes.is_on_step, 1e-9, 1.0)
        return np.asarray(probes @ (weights * base) / (probes @ weights))
