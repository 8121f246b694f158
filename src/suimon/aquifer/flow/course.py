"""One pass of an aquifer through its time steps, and the heads and volumes that are recorded."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import stepping
from suimon.aquifer.flow.clock import Clock, mean_over_stages
from suimon.aquifer.flow.equations import SOURCE, Network, Terms
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_heads, first_values
from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError
from suimon.core.messages import Message
from suimon.core.progress import Progress, silent
from suimon.core.schedule import MOST_VALUES

DRY_M = 0.03
"""Ground with less water than this above its base counts as dry."""
_FRAMES = 12
"""The heads of all nodes are kept at the start, and at so many even times after it."""
_STEPS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Course:
    """A run step by step. Its tables have a row for the start, and one for each step.

    A steady run has one row, whose volumes are those of a day. Heads are in m, and volumes in m³.

    Attributes
    ----------
    clock
        The steps.
    watched
        The heads of the observations, and then of the wells. A dry place has its base.
    dry
        Whether each of those places is dry at some time.
    mean_heads
        The mean head over the domain.
    volumes
        What entered by each account during the step.
    asked
        The integral of each series over the step.
    gross
        Each account's inflow plus its outflow, over the whole run.
    offered
        What each account's sources would have put in over the run, if no limit had stopped them.
    spills
        What passed over each inner dam.
    levels
        The lowest and the highest level from which the case starts.
    framed, fields
        Some rows, and the heads of all nodes in each of them.
    balance
        The aquifer's water balance.
    work
        `Solver.work` at the end.
    """

    clock: Clock
    watched: Floats
    dry: Array
    mean_heads: Floats
    volumes: Floats
    asked: Floats
    gross: Floats
    offered: dict[str, float]
    spills: dict[str, float]
    levels: Floats
    framed: Array
    fields: Floats
    balance: Balance
    work: int


def integrate(
    aquifer: Aquifer, clock: Clock, progress: Progress = silent, start: Floats | None = None
) -> Course:
    """Solve from the case's start through the clock's steps, and check the balance.

    If another run has already found the heads at the `start`, they are not sought again.
    """
    _check_size(aquifer, clock)
    if aquifer.starts_steady:
        aquifer.check_anchored()
    solver = Solver(aquifer.network(), aquifer.terms())
    at_start = first_values(aquifer, aquifer.series)
    values = clock.values(aquifer.series)
    h = first_heads(aquifer, solver, at_start) if start is None else start

    record = _Record(aquifer, solver, clock, h, progress)
    asked = np.zeros((clock.times.size, len(aquifer.series)))
    if aquifer.duration:
        asked[1:] = mean_over_stages(values) * np.diff(clock.times)[:, None]
        tally = record.add_spills if record.spills else None
        for heads, entered in march(solver, clock, values, h, tally):
            record.add_steps(heads, entered)
    else:
        asked[0] = at_start
        record.add_steady_day(h, solver.flows)

    fields = np.array(record.fields)
    gross = _by_account(aquifer, solver.terms, record.gross)
    balance = balance_of(aquifer, solver.net, record.volumes.sum(axis=0), gross, fields)
    balance.check()
    floors = aquifer.floors(record.probes)
    levels = _boundary_levels(solver.terms, at_start) if aquifer.starts_steady else h
    return Course(
        clock=clock,
        # A step may leave the head of a dry node a little below its base.
        watched=np.maximum(record.watched, floors),
        dry=record.watched.min(axis=0) < floors + DRY_M,
        mean_heads=record.mean_heads,
        volumes=record.volumes,
        asked=asked,
        gross=gross,
        offered=_offered(aquifer, solver.terms, asked.sum(axis=0)),
        spills=record.spills,
        levels=np.array([levels.min(), levels.max()]),
        framed=record.framed,
        fields=fields,
        balance=balance,
        work=solver.work,
    )


def march(
    solver: Solver, clock: Clock, values: Floats, h: Floats, tally: stepping.Tally | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """Step through time from the heads `h`, and yield the results of a few steps at a time.

    Each result is the heads in m, by step and node, and the volumes that entered in m³, by step
    and term. `values` are those of `Clock.values`.
    """
    steps = np.diff(clock.times)
    period_goes_on = np.append(np.diff(clock.periods) == 0, False)
    differs_from_last = np.abs(np.diff(steps)) > 1e-9 * steps[1:]
    # These steps begin a new size. A linear aquifer takes those between them in batches.
    new_sizes = np.append(np.flatnonzero(differs_from_last) + 1, steps.size)
    drift: Floats | float = 0.0  # the heads' last rate of rise in m/d, for the next first guess
    done = 0
    while done < steps.size:
        if solver.linear:
            next_size = new_sizes[np.searchsorted(new_sizes, done, "right")]
            stop = min(done + _STEPS_AT_ONCE, next_size)
            heads, entered = stepping.advance_linear(solver, h, values[done:stop], steps[done])
            if len(heads):
                yield heads, entered
                h = heads[-1]
                done += len(heads)
            if done == stop:
                continue
        step = steps[done]
        try:
            later, entered = stepping.advance(solver, h, values[done], step, drift, tally=tally)
        except ComputationError as error:
            raise ComputationError(
                "On day {day:.6g} of the run: {fault}", day=clock.times[done], fault=error
            ) from None
        drift = 0.0
        if period_goes_on[done] and not solver.linear:
            drift = (later - h) / step
        h = later
        done += 1
        yield h[None], entered[None]


class _Record:
    """The tables of a `Course` while they are filled. `gross` is still by term."""

    def __init__(
        self, aquifer: Aquifer, solver: Solver, clock: Clock, h: Floats, progress: Progress
    ) -> None:
        self._aquifer = aquifer
        self._solver = solver
        self._progress = progress
        self._area_shares = aquifer.areas / aquifer.areas.sum()
        self._rows_done = 1
        rows = clock.times.size
        accounts = len(aquifer.accounts)
        terms = solver.terms.node.size
        account_and_term = (solver.terms.account, np.arange(terms))
        self._to_accounts = sparse.csr_array((np.ones(terms), account_and_term), (accounts, terms))

        _, self.probes = aquifer.probes()
        self.watched = np.empty((rows, self.probes.shape[0]))
        self.watched[0] = self.probes @ h
        self.mean_heads = np.full(rows, self._area_shares @ h)
        self.volumes = np.zeros((rows, accounts))
        self.gross = np.zeros(terms)
        self.spills = dict.fromkeys(aquifer.links.spillways, 0.0)
        frame_times = np.linspace(0, aquifer.duration, _FRAMES + 1) * (1 - 1e-9)
        self.framed = np.unique(np.searchsorted(clock.times, frame_times))
        self.fields = [h]

    def add_steady_day(self, h: Floats, flows: Floats) -> None:
        self.volumes[0] = _by_account(self._aquifer, self._solver.terms, flows)
        self.gross = np.abs(flows)
        self.add_spills(h, days=1.0)

    def add_steps(self, heads: Floats, entered: Floats) -> None:
        """Record one result of `march`."""
        rows = slice(self._rows_done, self._rows_done + len(heads))
        self.watched[rows] = (self.probes @ heads.T).T
        self.mean_heads[rows] = heads @ self._area_shares
        self.volumes[rows] = np.asarray(self._to_accounts @ entered.T).T
        self.gross += np.abs(entered).sum(axis=0)
        frames_to_come = self.framed[len(self.fields) :]
        for row in frames_to_come:
            if row >= rows.stop:
                break
            self.fields.append(heads[row - rows.start].copy())
            share_done = (len(self.fields) - 1) / (self.framed.size - 1)
            self._progress(Message("Solving"), share_done)
        self._rows_done = rows.stop

    def add_spills(self, h: Floats, days: float) -> None:
        """Add what passes over each inner dam in so many days at these heads."""
        net = self._solver.net
        for dam, links in self._aquifer.links.spillways.items():
            levels = np.maximum(h[net.ends[links]], net.crest[links, None])
            falls = np.abs(levels[:, 0] - levels[:, 1])
            self.spills[dam] += days * float(net.confined[links] @ falls)


def _by_account(aquifer: Aquifer, terms: Terms, by_term: Floats) -> Floats:
    return np.asarray(np.bincount(terms.account, by_term, len(aquifer.accounts)), float)


def _boundary_levels(terms: Terms, values: Floats) -> Floats:
    levels = values[terms.series] + terms.offset
    return np.asarray(levels[terms.kind != SOURCE])


def _offered(aquifer: Aquifer, terms: Terms, integrals: Floats) -> dict[str, float]:
    """What each account's sources ask to put in, from the integral of each series."""
    is_source = terms.kind == SOURCE
    by_term = is_source * terms.offset * integrals[terms.series]
    offered = _by_account(aquifer, terms, by_term)
    return dict(zip(aquifer.accounts, offered.tolist(), strict=True))


def _check_size(aquifer: Aquifer, clock: Clock) -> None:
    columns = len(aquifer.case.places()) + len(aquifer.accounts) + len(aquifer.series)
    limit = 2 * MOST_VALUES
    if clock.times.size * columns > limit:
        raise InputError(
            "The run takes {steps:,} steps with {columns:,} series, and the limit is {limit:,} "
            "values in all. Shorten it, coarsen its records, or watch fewer places.",
            steps=clock.times.size,
            columns=columns,
            limit=limit,
        )


def balance_of(
    aquifer: Aquifer, net: Network, totals: Floats, gross: Floats, fields: Floats
) -> Balance:
    """The water balance, from each account's net and gross inflow.

    The change of storage is found from the heads alone: the first and the last of the `fields`.
    """
    first = fields[0]
    last = fields[-1]
    rounding = 1e-12 * gross.max(initial=0)

    def named(volumes: Floats) -> dict[str, float]:
        pairs = zip(aquifer.accounts, volumes, strict=True)
        # A volume that is not a number is kept, so that the balance fails.
        return {name: float(volume) for name, volume in pairs if not volume <= rounding}

    elastic_change = net.elastic @ (last - first)
    water_table_rise = np.minimum(last, net.top) - np.minimum(first, net.top)
    drainable_change = net.drainable @ water_table_rise
    return Balance(
        inflows=named((gross + totals) / 2),
        outflows=named((gross - totals) / 2),
        storage_change=float(elastic_change + drainable_change),
        unit="m3" if aquifer.duration else "m3_d",
        storage=_rounding_scale(net, first, last, aquifer.duration),
        names=aquifer.user_names,
    )


def _rounding_scale(net: Network, first: Floats, last: Floats, duration: float) -> float:
    """The amount of water against which the rounding error of the balance is judged.

    A flow is the difference of two products of a conductance and a head. In an aquifer at rest it
    is all rounding error, which grows with the size of those products.
    """
    height = np.abs([first, last]).max()
    thickness = np.abs(last - net.bottom).max()
    conductance = np.median(np.abs(net.confined) + np.abs(net.unconfined) * thickness)
    scale = conductance * height * (duration or 1.0)
    if duration:
        scale += (net.elastic + net.drainable).sum() * height
    return float(scale)
