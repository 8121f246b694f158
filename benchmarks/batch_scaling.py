"""Calibrations through `suimon batch` on one worker and on two, and the cost of a job that does next to nothing."""

import tempfile
from pathlib import Path

from _common import measured

import suimon
from suimon.core.toml import toml_text

RECORD = Path(suimon.__file__).parent / "examples/fulda/fulda_climate.csv"
WORKERS_PEAK = "import resource; open('{}/peak', 'w').write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 977))"


def run(command, count, workers):
    with tempfile.TemporaryDirectory() as folder:
        jobs = {"reports": False, "job": [{"command": command, "each": {"n": list(range(count))}}]}
        Path(folder, "jobs.toml").write_text(toml_text(jobs))
        words = ["batch", f"{folder}/jobs.toml", "--workers", str(workers), "--out", folder]
        code = (
            f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; from suimon.cli import app; app({words}, "
            "standalone_mode=False)"
        )
        seconds, memory = measured(f"{code}\n{WORKERS_PEAK.format(folder)}")
        worker = Path(folder, "peak").read_text()
        print(
            f"{count} jobs on {workers}: {seconds:.1f} s, {memory:.0f} MB, and {worker} MB a worker",
            flush=True,
        )
        return seconds, Path(folder, "summary.csv").read_text()


fit = f'runoff fit {RECORD} --area "2976.41 km2" --latitude 50.7 --seed {{n}}'
run(fit, 20, 1)
(one, first), (two, second) = run(fit, 200, 1), run(fit, 200, 2)
print(
    f"Two workers are {one / two:.2f} times as fast, with {'identical' if first == second else 'DIFFERENT'} results"
)
idle = f"records balance {RECORD.parents[1]}/tsunegami-balance/tsunegami.csv --missing none{{n}}"
few, many = (run(idle, count, 1)[0] for count in (10, 510))
overhead, each = (many - few) / 500, (one - few) / 200
print(
    f"Overhead: at most {1000 * overhead:.1f} ms a job, of the {each:.2f} s that a calibration takes"
)
print(
    f"100,000 on 100 workers: {1000 * each / 60:.0f} min, or {1e5 * overhead / 60:.0f} if all the overhead is serial"
)
