"""The time and memory of reading long clean records, beside pandas.read_csv with date parsing."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured, timed

from suimon.records import read_record

MILLION = 10**6
START = np.datetime64("1920-01-01T00:00")
STEP_MIN = 5
COLUMNS = ["precip_mm", "temp_c", "discharge_m3_s"]


def write(path, millions):
    """A record whose values repeat after each million rows."""
    random = np.random.default_rng(0)
    values = random.exponential(3, (MILLION, len(COLUMNS))).round(2)
    header, *rows = pd.DataFrame(values, columns=COLUMNS).to_csv(index=False).splitlines()
    with path.open("w") as file:
        file.write(f"time,{header}\n")
        for part in range(millions):
            steps = part * MILLION + np.arange(MILLION)
            times = (START + STEP_MIN * steps).astype(str).tolist()
            file.writelines(f"{time},{row}\n" for time, row in zip(times, rows, strict=True))


def least_seconds(repeats, read, path, **options):
    return min(timed(read, path, **options)[1] for _ in range(repeats))


def compare(path, millions, repeats):
    write(path, millions)
    ours = least_seconds(repeats, read_record, path)
    pandas = least_seconds(repeats, pd.read_csv, path, parse_dates=["time"])
    _, megabytes = measured(f"from suimon.records import read_record; read_record({str(path)!r})")
    print(
        f"{millions:2} million rows: {ours:.2f} s, {ours / pandas:.2f} times pandas, "
        f"{megabytes:.0f} MB"
    )


with tempfile.TemporaryDirectory() as folder:
    record = Path(folder, "record.csv")
    compare(record, millions=1, repeats=3)
    compare(record, millions=10, repeats=1)
