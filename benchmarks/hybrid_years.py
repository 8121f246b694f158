"""Thirty years of the hybrid model, with a dam and recharge works, on 2,000 nodes."""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured

import suimon
from suimon.core.toml import toml_text

example = Path(suimon.__file__).parent / "examples/tsunegami"
case = tomllib.loads((example / "valley.toml").read_text("utf-8")) | {"folder": str(example)}
del case["scenario"], case["safe_yield"]
year, days = (
    pd.read_csv(example / "weather.csv", comment="#", index_col=0),
    pd.date_range("1983-09-01", periods=10958, name="date"),
)
weather = year.iloc[(np.arange(days.size) % 365.25).astype(int)].set_axis(days)
weather["precip_mm"] *= np.random.default_rng(0).lognormal(-0.1, 0.5, days.size)
with tempfile.TemporaryDirectory() as scratch:
    weather.to_csv(Path(scratch, "weather.csv"))
    case["catchment"]["record"], case["domain"]["refine"] = str(Path(scratch, "weather.csv")), 0.72
    Path(scratch, "case.toml").write_text(toml_text(case))
    job = f"import time; from suimon import aquifer; r = aquifer.run({str(Path(scratch, 'case.toml'))!r})"
    told = (
        f"open({str(Path(scratch, 'told'))!r}, 'w').write(f'{{r.aquifer.size}} nodes, balance "
        f"{{r.whole.relative_error:.0e}}, error {{r.accuracy.error:.1%}}, "
        f"{{r.course.clock.times.size - 1}} steps, {{time.process_time():.0f}} CPU s')"
    )
    _, memory = measured(f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'\n{job}\n{told}")
    print(f"{Path(scratch, 'told').read_text()} with start-up, {memory:.0f} MB")
