"""What the benchmarks share."""

import json
import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(part):
    """A folder of public data beside the checkout. Without it the benchmark is skipped."""
    if not (SHARED / part).exists():
        print(f"Skipped: {SHARED / part} is absent.")
        sys.exit(0)
    return SHARED / part


def timed(job, *arguments, **keywords):
    """A job's result and its CPU seconds, all threads counted."""
    start = time.process_time()
    result = job(*arguments, **keywords)
    return result, time.process_time() - start


def measured(code):
    """Wall seconds and peak megabytes of Python code in a new process (on Linux)."""
    peak = (
        "import re; status = open('/proc/self/status').read(); "
        "print(int(re.search(r'VmHWM:\\s*(\\d+)', status)[1]) * 1024 / 1e6)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"], capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, json.loads(done.stdout.splitlines()[-1])
