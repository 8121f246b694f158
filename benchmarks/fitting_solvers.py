"""Why there are two least-squares solvers: the common one beside SciPy's, and soil's beside both.

Every solver gets the same residuals, start and bounds. The problems are made up from a seed.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import exp1

from suimon.fitting import least_squares
from suimon.soil import Soil, search
from suimon.soil.case import Setup
from suimon.soil.samples import Sample
from suimon.soil.stages import problem_for

PROBLEMS = 100
SUCTION_CM = np.geomspace(1, 15000, 16)
SAME = 1e-4  # the share by which a sum of squares may exceed the best, and be the same minimum


class Problem(NamedTuple):
    residuals: Callable
    start: np.ndarray
    bounds: tuple
    compiled: Callable | None = None


def pumping_test(random):
    """Theis's drawdown at 30 m, with 1 % of noise."""
    days = np.geomspace(1e-3, 1, 30)

    def drawdown(logs):
        transmissivity, storativity = np.exp(logs)
        u = 30**2 * storativity / (4 * transmissivity * days)
        return 1000 / (4 * np.pi * transmissivity) * exp1(u)

    truth = random.uniform(np.log([30, 1e-5]), np.log([3000, 1e-2]))
    measured = drawdown(truth)
    measured += random.normal(0, 0.01 * measured.max(), days.size)
    start = truth + random.uniform(-1, 1, 2)
    return Problem(lambda logs: drawdown(logs) - measured, start, (-60, 60))


def isotherm(random):
    """Freundlich's isotherm at seven concentrations, with 5 % of noise."""
    concentration = np.geomspace(0.05, 3.5, 7)

    def sorbed(logs):
        f, r = np.exp(logs)
        return f * concentration**r

    truth = random.uniform(np.log([0.1, 0.1]), np.log([10, 1]))
    measured = sorbed(truth) * random.lognormal(0, 0.05, concentration.size)
    start = truth + random.uniform(-1, 1, 2)
    return Problem(lambda logs: sorbed(logs) - measured, start, (-25, 3))


def one_mode(random):
    alpha = 10 ** random.uniform(-2.3, -1)
    truth = Soil("vg", theta_r=0.08, theta_s=0.45, alpha=alpha, n=random.uniform(1.3, 3))
    return retention(truth, random)


def two_modes(random):
    coarse = {"w1": random.uniform(0.3, 0.6), "alpha1": 10 ** random.uniform(-1.3, -0.8), "n1": 3}
    fine = {"alpha2": 10 ** random.uniform(-3, -2.5), "n2": random.uniform(1.3, 2)}
    return retention(Soil("dual-vg", theta_s=0.5, **coarse, **fine), random)


def retention(truth, random):
    """A retention curve with 0.003 of noise. All solvers call the same compiled residuals."""
    theta = truth.theta(-SUCTION_CM) + random.normal(0, 0.003, SUCTION_CM.size)
    setup = Setup(truth.model, truth.law, fixed={}, bounds={}, free=())
    problem = problem_for(setup, setup.retention, Sample(SUCTION_CM, theta), {})
    constants = truth.constants.copy()
    start = search.locate(problem, constants)
    start *= random.uniform(0.8, 1.2, start.size)

    def residuals(position):
        out = np.full(theta.size, np.inf)
        search.residuals(problem, constants, position, out)
        return out

    def compiled():
        none_held = np.zeros(start.size, bool)
        return search.levenberg_marquardt(problem, constants, start.copy(), 400, none_held)

    return Problem(residuals, start, (problem.low, problem.high), compiled)


def by_common(problem):
    return least_squares(problem.residuals, problem.start, bounds=problem.bounds).sum_of_squares


def by_scipy(problem):
    return 2 * optimize.least_squares(problem.residuals, problem.start, bounds=problem.bounds).cost


def by_compiled(problem):
    return problem.compiled()


def compare(name, make):
    random = np.random.default_rng(0)
    problems = [make(random) for _ in range(PROBLEMS)]
    solvers = {"SciPy": by_scipy, "common": by_common}
    if problems[0].compiled:
        solvers["compiled"] = by_compiled

    squares = {}
    milliseconds = {}
    for label, solve in solvers.items():
        solve(problems[0])  # compiles
        started = time.process_time()
        squares[label] = np.array([solve(problem) for problem in problems])
        milliseconds[label] = 1000 * (time.process_time() - started) / PROBLEMS

    best = np.min(list(squares.values()), axis=0)
    for label in solvers:
        reached = (squares[label] <= best * (1 + SAME)).sum()
        print(f"{name:14} {label:9} {milliseconds[label]:7.3f} ms, best minimum on {reached}")


if __name__ == "__main__":
    print(f"CPU time of one search, and on how many of {PROBLEMS} problems it ends as low as any")
    compare("pumping test", pumping_test)
    compare("isotherm", isotherm)
    compare("vg", one_mode)
    compare("dual-vg", two_modes)
