"""What a run carries from step to step, in arrays that compiled code can change in place."""

from typing import NamedTuple

import numpy as np

from suimon.core.arrays import Array, Floats
from suimon.hillslope.richards.table import THETA

# The entries of `Water.clock`.
TIME = 0
STEP = 1
"""The length that the next step will try."""
LAST_STEP = 2
"""The length of the last step, or zero if the next one must not rely on it."""
PIECE = 3
"""The row of the weather that applies."""
RAIN_IN = 4
"""The rain that fell in the last step."""
FAULTY_CELL = 5
"""The cell with the largest residual, or the one that has dried out."""
SOLVES = 6
"""The count of linear systems solved."""
USUAL_STEP = 7
"""The length of recent steps, which forgets a long one slowly."""
SPAN, RAIN_RATE, DEMAND = range(8, 11)
"""The terms of the last step's implicit equation, so that it can be solved again."""
PAUSE = 11
"""A time that no step may pass. No step is cut short for it."""
LEAST_STEPS = 12
"""The fewest steps between two changes of the weather."""
BASE_COUNTS = 13
"""It is 1 if drainage through the base counts towards the low flow at which a run stops."""
CLOCK = 14
"""The number of entries."""

TOTAL, LAST_CHANGE, LAST_RATE, EARLIER_RATE = range(4)
"""The rows of `Water.cells` and of `Water.accounts`: the sum since the start, its change in the
last step, and its rate at the ends of the last two steps."""
U_CHANGE, THETA_OF_U = range(4, 6)
"""The further rows of `Water.cells`: the change of u in the last step, and θ(u)."""


class Water(NamedTuple):
    """The state of a run.

    Attributes
    ----------
    clock
        The time, and all that steers the steps, under the names above.
    u
        The unknown of each cell.
    rows, states
        As `fluxes.gains` takes them.
    start
        The θ of each cell at time zero.
    cells
        The θ that each cell has gained from the fluxes, and its history.
    accounts
        The water that each account has summed, and its history.
    """

    clock: Floats
    u: Floats
    rows: Array
    states: Floats
    start: Floats
    cells: Floats
    accounts: Floats


def at_time_zero(u: Floats, states: Floats, account_count: int) -> Water:
    """Water in these states, with the clock and all the sums at zero."""
    theta = states[: u.size, THETA].copy()
    cells = np.zeros((THETA_OF_U + 1, u.size))
    cells[THETA_OF_U] = theta
    return Water(
        clock=np.zeros(CLOCK),
        u=u,
        rows=np.zeros(len(states), np.int64),
        states=states,
        start=theta,
        cells=cells,
        accounts=np.zeros((EARLIER_RATE + 1, account_count)),
    )
