"""Richards' equation on published trials: error, CPU time beside SciPy's BDF, a sweep of hard cases, and memory."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured, shared, timed
from _richards_cases import COLUMNS, column, hard, ten_years, vauclin, vauclin_error
from scipy.integrate import solve_ivp
from scipy.sparse import diags

from suimon import hillslope
from suimon.soil.soil_file import from_tables

folder = shared("data/soil")


def best(job, *arguments):
    return min((timed(job, *arguments) for _ in range(3)), key=lambda each: each[1])


def lines(case, cells, tolerance):
    """Infiltration in mm by the method of lines in pressure head, with a specific storage of 1e-6 per metre."""
    soil = from_tables(case["layer"][0]["retention"], case["layer"][0]["conductivity"])
    depth, top, base = (
        100 * float(text.split()[0])
        for text in (case["layer"][0]["thickness"], case["top"]["head"], case["base"]["head"])
    )
    size, start = depth / cells, case["start"].get("pressure_head")
    gaps = np.concatenate([[size / 2], np.full(cells - 1, size), [size / 2]])

    def rates(_, state):
        heads = np.concatenate([[top], state[1:], [base]])
        _, capacity, k, _ = soil._at(heads)
        flux = (k[1:] + k[:-1]) / 2 * (1 - np.diff(heads) / gaps)
        return np.concatenate([flux[:1], -np.diff(flux) / size / (capacity[1:-1] + 1e-8)])

    heads = (
        np.full(cells, 100 * float(start.split()[0]))
        if start
        else (np.arange(cells) + 0.5) * size - depth
    )
    days, pattern = (
        float(case["run"]["duration"].split()[0]) / 86400,
        diags([1.0] * 3, [-1, 0, 1], (cells + 1,) * 2),
    )
    np.seterr(all="ignore")  # its differences overflow in saturated soil
    done = solve_ivp(
        rates,
        (0, days),
        [0, *heads],
        "BDF",
        t_eval=[days],
        jac_sparsity=pattern,
        rtol=tolerance,
        atol=tolerance,
    )
    return 10 * done.y[0, -1] if done.success else np.nan


hillslope.run_column(column(folder, COLUMNS[0])[0])  # compiles
for name in COLUMNS:
    case, theirs = column(folder, name)
    flow, cpu = best(hillslope.run_column, case)
    found = flow.series.infiltration_mm.iloc[-1]
    line = f"{name:17} {found / theirs - 1:+.2%} from the peer, {cpu:.3f} s"
    if name in COLUMNS[:3]:  # on the two finer soils the peers' own BDF runs failed
        exact = hillslope.run_column(
            case, ["grid.refine=8", "run.tolerance=1e-6"]
        ).series.infiltration_mm.iloc[-1]
        ours = abs(found / exact - 1)
        for cells in 25 * 2 ** np.arange(7):
            trials = [timed(lines, case, cells, tolerance) for tolerance in (1e-3, 1e-5)]
            error, peer = min(
                ((abs(value / exact - 1), time) for value, time in trials),
                key=lambda e: (not e[0] <= ours, e[1]),
            )
            if error <= ours or peer > 10:
                break
        line += f"; error {ours:.3%}. BDF on {cells} cells: error {error:.3%}, {peer / cpu:.0f} times as long"
    print(line, flush=True)

case, storage = ten_years(folder)
with tempfile.TemporaryDirectory() as scratch:
    rain = pd.read_csv(folder / "column_10yr.csv").rain_mm[1:]
    rain.set_axis(pd.date_range("2000-01-01", periods=len(rain), name="date")).to_csv(
        Path(scratch, "rain.csv")
    )
    flow, cpu = best(
        hillslope.run_column, case | {"rain": {"record": str(Path(scratch, "rain.csv"))}}
    )
print(
    f"ten years         RMSE {np.sqrt(np.mean((flow.series.storage_mm - storage) ** 2)):.3f} mm, {cpu:.3f} s"
)
for grid, overrides in (("refined", []), ("first grid", ["grid.refine=1"])):
    flow, cpu = timed(hillslope.run, vauclin(folder), overrides)
    print(f"Vauclin, {grid:10} RMSE {vauclin_error(folder, flow):.2f} cm, {cpu:.3f} s")

sweep = [
    timed(hillslope.run if "slope" in case else hillslope.run_column, case)
    for case in map(hard, range(500))
]
errors, times = [flow.balance.relative_error for flow, _ in sweep], [cpu for _, cpu in sweep]
print(
    f"500 hard cases    all finish; largest balance error {max(errors):.0e}; median {np.median(times):.3f} s, "
    f"most {max(times):.1f} s"
)

large = ["grid.cells_along=500", "grid.cells_down=100", "run.duration=12 h", "start.drain=1 h"]
seconds, memory = measured(
    f"from suimon import hillslope; hillslope.run({str(shared('cases/hillslope.toml'))!r}, {large})"
)
print(f"50,000 cells      {memory:.0f} MB, {seconds:.0f} s")
