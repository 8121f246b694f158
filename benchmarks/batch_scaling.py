"""Calibrations through `suimon batch` on one worker and on two, and the overhead of a job."""

import tempfile
from pathlib import Path

from _common import measured

from suimon import batch, examples

RECORD = examples.path("fulda/fulda_climate.csv")
SMALL_RECORD = examples.path("tsunegami-balance/tsunegami.csv")
CALIBRATION = f'runoff fit {RECORD} --area "2976.41 km2" --latitude 50.7 --seed {{n}}'
NEXT_TO_NOTHING = f"records balance {SMALL_RECORD} --missing none{{n}}"
SCRIPT = """
import os, pathlib, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from suimon.cli import app
app({words}, standalone_mode=False)
peak_kib = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
pathlib.Path({folder!r}, "peak").write_text(str(peak_kib // 977))
"""


def run(command, count, workers):
    """The wall seconds of a batch in a new process, and its summary."""
    case = batch.Case(job=[batch.Sweep(command=command, each={"n": range(count)})], reports=False)
    with tempfile.TemporaryDirectory() as folder:
        path = case.save(Path(folder, "jobs.toml"))
        words = ["batch", str(path), "--workers", str(workers), "--out", folder]
        seconds, memory = measured(SCRIPT.format(words=words, folder=folder))
        worker_memory = Path(folder, "peak").read_text()
        summary = Path(folder, "summary.csv").read_text()
    print(
        f"{count} jobs on {workers}: {seconds:.1f} s, {memory:.0f} MB, "
        f"and {worker_memory} MB a worker",
        flush=True,
    )
    return seconds, summary


def main():
    run(CALIBRATION, 20, workers=1)
    on_one, first = run(CALIBRATION, 200, workers=1)
    on_two, second = run(CALIBRATION, 200, workers=2)
    results = "identical" if first == second else "DIFFERENT"
    print(f"Two workers are {on_one / on_two:.2f} times as fast, with {results} results")

    few, _ = run(NEXT_TO_NOTHING, 10, workers=1)
    many, _ = run(NEXT_TO_NOTHING, 510, workers=1)
    overhead = (many - few) / 500
    calibration = (on_one - few) / 200
    print(
        f"Overhead: at most {1000 * overhead:.1f} ms a job, "
        f"of the {calibration:.2f} s that a calibration takes"
    )
    print(
        f"100,000 on 100 workers: {1000 * calibration / 60:.0f} min, "
        f"or {1e5 * overhead / 60:.0f} if all the overhead is serial"
    )


if __name__ == "__main__":
    main()
