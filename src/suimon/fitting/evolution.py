"""A global search that scores a whole population at a time: CMA-ES, with a Cholesky factor of the covariance.

The libraries' versions spend longer on a generation's bookkeeping than the models need to run it.
"""

from collections.abc import Callable

import numpy as np

from suimon.core.arrays import Floats
from suimon.core.errors import ComputationError

_MOST_GENERATIONS = 5000


def evolve(
    log_loss: Callable[[Floats], Floats],
    start: Floats,
    members: int,
    random: np.random.Generator,
    reach: float,
    settled: tuple[float, int],
) -> tuple[Floats, float]:
    """The best position found in the unit cube, and its value.

    `log_loss` takes one position a row. The first generation is spread by `reach` around `start`. The search
    ends when neither the best nor the median member has gained `settled[0]` in `settled[1]` generations.
    """
    least_gain, patience = settled
    size = start.size
    parents = members // 2
    weights = np.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
    weights /= weights.sum()
    mass = 1 / (weights @ weights)
    path_rate = (4 + mass / size) / (size + 4 + 2 * mass / size)
    reach_rate = (mass + 2) / (size + mass + 5)
    rank_one = 2 / ((size + 1.3) ** 2 + mass)
    rank_many = min(0.8, 3 * (mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass))
    damping = 1 + 2 * max(0, np.sqrt((mass - 1) / (size + 1)) - 1) + reach_rate
    usual_length = np.sqrt(size) * (1 - 1 / (4 * size))

    centre, covariance = start.copy(), np.eye(size)
    path, reach_path = np.zeros(size), np.zeros(size)
    best, lowest = start, np.inf
    marks, waited = np.full(2, np.inf), 0
    for generation in range(_MOST_GENERATIONS):
        draws = random.standard_normal((members, size))
        if generation == 0:
            draws[0] = 0  # so that the answer is never worse than the start
        moves = draws @ np.linalg.cholesky(covariance).T
        wanted = centre + reach * moves
        inside = np.clip(wanted, 0, 1)
        values = log_loss(inside)
        values[np.isnan(values)] = np.inf
        if values.min() < lowest:
            best, lowest = inside[values.argmin()], float(values.min())
        order = np.argsort(values + 0.1 * ((wanted - inside) ** 2).sum(axis=1))[:parents]

        standing = np.array([lowest, values[order[-1]]])
        waited += 1
        if (standing < marks - least_gain).any():
            marks, waited = np.minimum(marks, standing), 0
        if np.isfinite(lowest) and (waited >= patience or np.ptp(inside, axis=0).max() < 1e-9):
            return best, lowest

        chosen = moves[order]
        move = weights @ chosen
        centre = centre + reach * move
        path = (1 - path_rate) * path + np.sqrt(path_rate * (2 - path_rate) * mass) * move
        reach_path *= 1 - reach_rate
        reach_path += np.sqrt(reach_rate * (2 - reach_rate) * mass) * (weights @ draws[order])
        covariance *= 1 - rank_one - rank_many
        covariance += rank_one * np.outer(path, path) + rank_many * (chosen.T * weights) @ chosen
        covariance.flat[:: size + 1] += 1e-14 * covariance.trace()  # keeps the factoring possible
        reach *= np.exp(reach_rate / damping * (np.linalg.norm(reach_path) / usual_length - 1))
    raise ComputationError(
        f"The search had not settled after {_MOST_GENERATIONS} generations. Fix some parameters or narrow their bounds."
    )
