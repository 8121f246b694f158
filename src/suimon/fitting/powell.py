"""Powell's conjugate directions, with the scaling and penalties of Aoki's 3.3.3 to 3.3.8.

Each line is searched by one parabola of short reach. SciPy's exact line searches run a parameter to its bound
while the others are still wrong, and on the thesis's twin experiment they never come back.
"""

from collections.abc import Callable

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError

PENALTY = 1e8
_MOST_SWEEPS = 3000
_PATIENCE = 10


def descend(
    penalised: Callable[[Floats], float], start: Floats, low: Floats, high: Floats
) -> Floats:
    """The nearest minimum, within the bounds, of a loss that already holds the model's own penalties."""
    scale = np.where(start != 0, np.abs(start), (high - low) / 10)

    def loss(position: Floats) -> float:
        inside = np.clip(position * scale, low, high)
        return penalised(inside) + PENALTY * float(np.abs(position * scale - inside).sum())

    def along(
        position: Floats, here: float, direction: Floats, reach: float
    ) -> tuple[Floats, float, float]:
        ahead, behind = loss(position + reach * direction), loss(position - reach * direction)
        curvature = ahead + behind - 2 * here
        vertex = (
            (behind - ahead) / (2 * curvature) if curvature > 0 else np.copysign(4, behind - ahead)
        )
        trial = reach * float(np.clip(vertex, -4, 4))
        tried = [
            (here, 0.0),
            (ahead, reach),
            (behind, -reach),
            (loss(position + trial * direction), trial),
        ]
        lowest, move = min(tried, key=lambda each: each[0])
        return position + move * direction, lowest, min(max(abs(move), reach / 4, 1e-9), 0.1)

    position = start / scale
    directions, reaches, history = list(np.eye(start.size)), [0.05] * start.size, [loss(position)]
    for _ in range(_MOST_SWEEPS):
        origin, values = position, [history[-1]]
        for number, direction in enumerate(directions):
            position, value, reaches[number] = along(
                position, values[-1], direction, reaches[number]
            )
            values.append(value)
        gains, shift, before = -np.diff(values), position - origin, values[0]
        beyond, best = loss(position + shift), int(gains.argmax())
        # Powell's test: the sweep's own direction replaces the best one only if the set stays independent.
        bend = 2 * (before - 2 * value + beyond) * (before - value - gains[best]) ** 2
        if beyond < before and bend < gains[best] * (before - beyond) ** 2:
            length = float(np.linalg.norm(shift))
            position, value, reach = along(position, value, shift / length, length)
            del directions[best], reaches[best]
            directions.append(shift / length)
            reaches.append(reach)
        history.append(value)
        # The remainder leaves out whole penalties, beside which any gain would look small.
        if len(history) > _PATIENCE and history[-_PATIENCE] - value <= 1e-3 * (value % PENALTY):
            return np.clip(position * scale, low, high)
    raise ComputationError(
        f"Powell's method had not settled after {_MOST_SWEEPS} sweeps. Use the global search."
    )
