"""Richards' equation on published trials: error, CPU time beside SciPy's BDF, and memory."""

import numpy as np
import pandas as pd
from _common import measured, shared, timed
from _richards_cases import COLUMNS, column, hard, ten_years, vauclin, vauclin_error
from scipy.integrate import solve_ivp
from scipy.sparse import diags

from suimon import hillslope
from suimon.soil import curves

FOLDER = shared("data/soil")
SPECIFIC_STORAGE_PER_CM = 1e-8
WITH_BDF = COLUMNS[:3]  # on the two finer soils the peers' own BDF runs failed
MOST_BDF_S = 10


def best_of_three(job, *arguments):
    trials = [timed(job, *arguments) for _ in range(3)]
    return trials[0][0], min(cpu for _, cpu in trials)


def method_of_lines(case, cells, tolerance):
    """The infiltration in mm by SciPy's BDF, with the pressure heads of even cells as unknowns."""
    soil = case.layer[0].laws
    size = case.depth / cells
    gaps = np.concatenate([[size / 2], np.full(cells - 1, size), [size / 2]])

    def rates(_, state):
        """The state is the infiltration so far, and then the heads."""
        heads = np.concatenate([[case.top.head], state[1:], [case.base.head]])
        _, capacity, k, _ = curves.states(soil.constants, heads)
        flux = (k[1:] + k[:-1]) / 2 * (1 - np.diff(heads) / gaps)
        storage = capacity[1:-1] + SPECIFIC_STORAGE_PER_CM
        return np.concatenate([flux[:1], -np.diff(flux) / size / storage])

    if case.start.pressure_head is None:
        heads = (np.arange(cells) + 0.5) * size - case.start.water_table_depth
    else:
        heads = np.full(cells, case.start.pressure_head)
    with np.errstate(all="ignore"):  # its differences overflow in saturated soil
        solution = solve_ivp(
            rates,
            t_span=(0, case.run.duration),
            y0=[0, *heads],
            method="BDF",
            t_eval=[case.run.duration],
            jac_sparsity=diags([1.0, 1.0, 1.0], [-1, 0, 1], (cells + 1, cells + 1)),
            rtol=tolerance,
            atol=tolerance,
        )
    return 10 * solution.y[0, -1] if solution.success else np.nan


def infiltration(flow):
    return flow.series.infiltration_mm.iloc[-1]


def bdf_at_our_error(case, exact, our_error):
    """The cells, error and CPU time of BDF on the coarsest grid that is as accurate as our run."""
    for cells in 25 * 2 ** np.arange(7):
        trials = []
        for tolerance in (1e-3, 1e-5):
            value, cpu = timed(method_of_lines, case, cells, tolerance)
            trials.append((cpu, abs(value / exact - 1)))
        accurate = [(cpu, error) for cpu, error in trials if error <= our_error]
        cpu, error = min(accurate or trials)
        if accurate or cpu > MOST_BDF_S:
            break
    return cells, error, cpu


def infiltration_trial(name):
    tables, theirs = column(FOLDER, name)
    flow, cpu = best_of_three(hillslope.run_column, tables)
    line = f"{name:17} {infiltration(flow) / theirs - 1:+.2%} from the peer, {cpu:.3f} s"
    if name in WITH_BDF:
        case = hillslope.ColumnCase(**tables)
        exact = infiltration(hillslope.run_column(case, {"grid.refine": 8, "run.tolerance": 1e-6}))
        our_error = abs(infiltration(flow) / exact - 1)
        cells, error, bdf_cpu = bdf_at_our_error(case, exact, our_error)
        line += f"; error {our_error:.3%}. BDF on {cells} cells: error {error:.3%}"
        line += f", {bdf_cpu / cpu:.0f} times as long"
    print(line, flush=True)


def ten_year_trial():
    case, storage = ten_years(FOLDER)
    rain = pd.read_csv(FOLDER / "column_10yr.csv")[["rain_mm"]][1:]
    rain.index = pd.date_range("2000-01-01", periods=len(rain), name="date")
    flow, cpu = best_of_three(hillslope.run_column, case | {"rain": rain})
    rmse = np.sqrt(np.mean((flow.series.storage_mm - storage) ** 2))
    print(f"ten years         RMSE {rmse:.3f} mm, {cpu:.3f} s")


def vauclin_trial():
    for grid, overrides in {"refined": {}, "first grid": {"grid.refine": 1}}.items():
        flow, cpu = timed(hillslope.run, vauclin(FOLDER), overrides)
        print(f"Vauclin, {grid:10} RMSE {vauclin_error(FOLDER, flow):.2f} cm, {cpu:.3f} s")


def hard_cases():
    errors = []
    times = []
    for case in map(hard, range(500)):
        job = hillslope.run if "slope" in case else hillslope.run_column
        flow, cpu = timed(job, case)
        errors.append(flow.balance.relative_error)
        times.append(cpu)
    print(
        f"500 hard cases    all finish; largest balance error {max(errors):.0e}; "
        f"median {np.median(times):.3f} s, most {max(times):.1f} s"
    )


def large_slope():
    path = str(shared("cases/hillslope.toml"))
    overrides = {
        "grid.cells_along": 500,
        "grid.cells_down": 100,
        "run.duration": "12 h",
        "start.drain": "1 h",
    }
    seconds, memory = measured(f"import suimon; suimon.hillslope.run({path!r}, {overrides})")
    print(f"50,000 cells      {memory:.0f} MB, {seconds:.0f} s")


def main():
    hillslope.run_column(hard(0))  # compiles
    for name in COLUMNS:
        infiltration_trial(name)
    ten_year_trial()
    vauclin_trial()
    hard_cases()
    large_slope()


if __name__ == "__main__":
    main()
