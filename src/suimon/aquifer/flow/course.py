"""One pass of an aquifer through its steps, and the books that are kept on the way."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from suimon.aquifer.flow import stepping
from suimon.aquifer.flow.clock import Clock, mean_over_stages
from suimon.aquifer.flow.equations import SOURCE, Network
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.solver import Solver
from suimon.aquifer.flow.start import first_heads, first_values
from suimon.core.arrays import Array, Floats
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError, InputError
from suimon.core.progress import Progress, silent
from suimon.core.schedule import MOST_VALUES

DRY = 0.03
"""Ground with less water than this above its base, in metres, counts as dry."""
_FRAMES = 12
_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Course:
    """Tables with a row for the start and for each step of the `clock`. A steady run's one row is of a day."""

    clock: Clock
    watched: Floats
    """The heads of the observations, then of the wells. A place that is dry has the height of its base."""
    dry: Array
    """Whether each of those places is dry at some time."""
    mean_heads: Floats
    volumes: Floats
    """Each account's inflow."""
    asked: Floats
    """The integral of each series."""
    gross: Floats
    """Each account's inflow and outflow together, over the whole run."""
    offered: dict[str, float]
    """What each account's sources would have put in over the whole run, if no limit had stopped them."""
    spills: dict[str, float]
    """What passed over each inner dam."""
    levels: Floats
    """The lowest and the highest level that the case starts from."""
    framed: Array
    fields: Floats
    """The heads of all nodes, in the rows `framed`."""
    balance: Balance
    work: int


def march(
    solver: Solver,
    clock: Clock,
    values: Floats,
    h: Floats,
    tally: Callable[[Floats, float], None] | None = None,
) -> Iterator[tuple[Floats, Floats]]:
    """From the heads `h`, the heads after each step and each term's inflow during it, a few rows at a time."""
    steps = np.diff(clock.times)
    goes_on = np.append(np.diff(clock.periods) == 0, False)
    resized = np.append(np.flatnonzero(np.abs(np.diff(steps)) > 1e-9 * steps[1:]) + 1, steps.size)
    drift: Floats | float = 0.0
    done = 0
    while done < steps.size:
        if solver.linear:
            stop = min(done + _AT_ONCE, resized[np.searchsorted(resized, done, "right")])
            heads, inflows = stepping.glide(solver, h, values[done:stop], steps[done])
            if len(heads):
                yield heads, inflows
                h = heads[-1]
                done += len(heads)
            if done == stop:
                continue
        try:
            new, inflow = stepping.advance(solver, h, values[done], steps[done], drift, tally=tally)
        except ComputationError as error:
            raise ComputationError(f"On day {clock.times[done]:.6g} of the run {error}.") from None
        drift = (new - h) / steps[done] if goes_on[done] and not solver.linear else 0.0
        h = new
        done += 1
        yield h[None], inflow[None]


def _stored(net: Network, h: Floats, datum: Floats) -> float:
    """The water at the heads `h` beyond that at the `datum`, from the heads alone."""
    return float(
        net.elastic @ (h - datum)
        + net.drainable @ (np.minimum(h, net.top) - np.minimum(datum, net.top))
    )


def balance_of(
    aquifer: Aquifer, net: Network, totals: Floats, gross: Floats, fields: Floats
) -> Balance:
    """From each account's net and gross inflow, and the heads at the start and at the end, first and last."""

    def named(volumes: Floats) -> dict[str, float]:
        rounding = 1e-12 * gross.max(initial=0)
        return {
            key: float(each)
            for key, each in zip(aquifer.accounts, volumes, strict=True)
            if not each <= rounding
        }

    # Flows are differences of heads times a conductance, so even at rest they carry the rounding of those products.
    height = np.abs(fields[[0, -1]]).max()
    conducting = np.median(
        np.abs(net.confined) + np.abs(net.unconfined) * np.abs(fields[-1] - net.bottom).max()
    )
    storage = conducting * height * (aquifer.duration or 1.0)
    if aquifer.duration:
        storage += (net.elastic + net.drainable).sum() * height
    return Balance(
        inflows=named((gross + totals) / 2),
        outflows=named((gross - totals) / 2),
        storage_change=_stored(net, fields[-1], fields[0]),
        unit="m3" if aquifer.duration else "m3_d",
        storage=float(storage),
    )


def _check_size(aquifer: Aquifer, clock: Clock) -> None:
    columns = len(aquifer.case.places()) + len(aquifer.accounts) + len(aquifer.series)
    if clock.times.size * columns > 2 * MOST_VALUES:
        raise InputError(
            f"The run takes {clock.times.size:,} steps with {columns:,} series, and the limit is {2 * MOST_VALUES:,} "
            "values in all. Shorten it, coarsen its records, or watch fewer places."
        )


def integrate(
    aquifer: Aquifer,
    clock: Clock,
    progress: Progress = silent,
    start: Floats | None = None,
) -> Course:
    """Solve from the case's start through the clock's steps. A balance that does not close raises ComputationError.

    If another run has found the heads at the `start`, they are not sought again.
    """
    _check_size(aquifer, clock)
    if aquifer.starts_steady:
        aquifer.check_anchored()
    net = aquifer.network()
    terms = aquifer.terms()
    solver = Solver(net, terms)
    names, probes = aquifer.probes()
    accounts = len(aquifer.accounts)
    first = first_values(aquifer, aquifer.series)
    values = clock.values(aquifer.series)
    h = first_heads(aquifer, solver, first) if start is None else start

    spills = dict.fromkeys(aquifer.spills, 0.0)

    def tally(heads: Floats, days: float) -> None:
        for dam, links in aquifer.spills.items():
            above = np.maximum(heads[net.ends[links]], net.crest[links, None])
            spills[dam] += days * float(net.confined[links] @ np.abs(above[:, 0] - above[:, 1]))

    rows = clock.times.size
    framed = np.unique(
        np.searchsorted(clock.times, np.linspace(0, aquifer.duration, _FRAMES + 1) * (1 - 1e-9))
    )
    shares = aquifer.areas / aquifer.areas.sum()
    watched = np.tile(probes @ h, (rows, 1)).reshape(rows, len(names))
    mean_heads = np.full(rows, shares @ h)
    volumes = np.zeros((rows, accounts))
    asked = np.zeros((rows, len(aquifer.series)))
    asked[1:] = mean_over_stages(values) * np.diff(clock.times)[:, None]
    gross = np.zeros(terms.node.size)
    fields = [h]
    if not aquifer.duration:
        volumes[0] = np.bincount(terms.account, solver.flows, accounts)
        asked[0] = first
        gross = np.abs(solver.flows)
        tally(h, 1.0)
    booking = sparse.csr_array(
        (np.ones(terms.node.size), (terms.account, np.arange(terms.node.size))),
        (accounts, terms.node.size),
    )
    done = 1
    for heads, inflows in march(solver, clock, values, h, tally if spills else None):
        taken = slice(done, done + len(heads))
        watched[taken] = (probes @ heads.T).T
        mean_heads[taken] = heads @ shares
        volumes[taken] = np.asarray(booking @ inflows.T).T
        gross += np.abs(inflows).sum(axis=0)
        while len(fields) < framed.size and framed[len(fields)] < taken.stop:
            fields.append(heads[framed[len(fields)] - done].copy())
            progress("Solving", (len(fields) - 1) / (framed.size - 1))
        done = taken.stop

    gross = np.asarray(np.bincount(terms.account, gross, accounts), float)
    balance = balance_of(aquifer, net, volumes.sum(axis=0), gross, np.array(fields))
    balance.check()
    floors = aquifer.floors(probes)
    source = terms.kind == SOURCE
    offered = np.bincount(
        terms.account, source * terms.offset * asked.sum(axis=0)[terms.series], accounts
    )
    levels = (first[terms.series] + terms.offset)[~source] if aquifer.starts_steady else h
    return Course(
        clock=clock,
        watched=np.maximum(watched, floors),  # a step may leave a dry node a little below its base
        dry=watched.min(axis=0) < floors + DRY,
        mean_heads=mean_heads,
        volumes=volumes,
        asked=asked,
        gross=gross,
        offered=dict(zip(aquifer.accounts, offered.tolist(), strict=True)),
        spills=spills,
        levels=np.array([levels.min(), levels.max()]),
        framed=framed,
        fields=np.array(fields),
        balance=balance,
        work=solver.work,
    )
