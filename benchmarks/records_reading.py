"""Reading long clean records, beside pandas.read_csv with date parsing."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured, timed

from suimon.records import read_record

MILLION = 10**6
random = np.random.default_rng(0)
values = pd.DataFrame(
    random.exponential(3, (MILLION, 3)).round(2), columns=["precip_mm", "temp_c", "discharge_m3_s"]
)
header, *rows = values.to_csv(index=False).splitlines()


def write(path, millions):
    with path.open("w") as file:
        file.write(f"time,{header}\n")
        for part in range(millions):
            times = np.datetime64("1920-01-01T00:00") + 5 * (part * MILLION + np.arange(MILLION))
            file.writelines(
                f"{time},{row}\n"
                for time, row in zip(times.astype(str).tolist(), rows, strict=True)
            )


with tempfile.TemporaryDirectory() as folder:
    for millions in (1, 10):
        write(path := Path(folder, "record.csv"), millions)
        ours = min(timed(read_record, path)[1] for _ in range(1 + 2 * (millions == 1)))
        peer = min(
            timed(pd.read_csv, path, parse_dates=["time"])[1]
            for _ in range(1 + 2 * (millions == 1))
        )
        _, megabytes = measured(
            f"from suimon.records import read_record; read_record({str(path)!r})"
        )
        print(
            f"{millions:2} million rows: {ours:.2f} s, {ours / peer:.2f} times pandas, {megabytes:.0f} MB"
        )
