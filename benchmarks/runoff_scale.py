"""Time and memory of `runoff fit --out` on long hourly records, and the time of `--help` beside importing pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured

from suimon import runoff


def command(*words):
    return measured(
        f"from suimon.cli import main\ntry: main({list(map(str, words))})\nexcept SystemExit as e: assert not e.code"
    )


def record(years):
    random, hours = np.random.default_rng(0), np.arange(years * 8766)
    wet = np.repeat(random.random(hours.size // 6) < 0.15, 6)
    warmth = 9 - 11 * np.cos(2 * np.pi * hours / 8766) + random.normal(0, 3, hours.size)
    data = pd.DataFrame(
        {"precip_mm": random.exponential(0.9, hours.size) * wet, "temp_c": warmth},
        pd.date_range("1920-01-01", periods=hours.size, freq="h", name="time"),
    ).round(1)
    flow = runoff.simulate(data, "tank", latitude=45).series.discharge_mm
    return data.assign(discharge_mm=(flow * random.lognormal(0, 0.2, hours.size)).round(4))


helping = min(command("--help")[0] for _ in range(5))
print(
    f"--help takes {helping / min(measured('import pandas')[0] for _ in range(5)):.2f} of importing pandas"
)
with tempfile.TemporaryDirectory() as folder:
    for years in (1, 25, 100):  # the first compiles
        record(years).to_csv(path := Path(folder, "record.csv"))
        seconds, megabytes = command("runoff", "fit", path, "--latitude", 45, "--out", folder)
        runs = pd.read_json(Path(folder, "result.json"), typ="series").runs
        size = Path(folder, "report.html").stat().st_size / 1e6
        print(
            f"{years:3} years: {seconds:.1f} s for {runs:,} runs, {megabytes:.0f} MB, report of {size:.1f} MB"
        )
