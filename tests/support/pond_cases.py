"""The ponds and records that the tests of routing and sizing share."""

import re
from pathlib import Path

import pandas as pd
from _pond_cases import POND

FLOOD = {
    "inflow": {"points": [["0 min", "0 m3/s"], ["40 min", "2 m3/s"], ["120 min", "0 m3/s"]]},
    "pond": {"stage_area": [["0 m", "800 m2"], ["3 m", "2600 m2"]]},
    "outlet": [
        {"kind": "orifice", "diameter": "0.3 m", "height_of": "invert"},
        {"kind": "weir", "length": "2 m", "height": "2 m"},
    ],
}
HOURLY = Path(__file__).parents[1] / "pond/faults/rain_hourly.csv.gz"
ORIFICE = {
    "inflow": {"rain": str(HOURLY), "absent": "dry", "area": "10 ha", "runoff_coefficient": 0.6},
    "pond": {"area": "6000 m2"},
    "outlet": [{"kind": "orifice", "diameter": "0.3 m"}],
    "design": {"return_periods": ["10 yr"], "release": "0.2 m3/s"},
}


def said(result, pattern):
    return any(re.search(pattern, note) for note in result.notes)


def record(values, header="rain_mm", freq="h"):
    """The values as a table that starts in 2001."""
    times = pd.date_range("2001", periods=len(values), freq=freq, name="time")
    return pd.DataFrame({header: values}, index=times)


def written(path, values, header="rain_mm", freq="h"):
    record(values, header, freq).to_csv(path)
    return str(path)


def rained(folder, depths, freq="h", **tables):
    """The usual pond under this rain, with any other tables."""
    inflow = POND["inflow"] | {"rain": written(folder / "rain.csv", depths, freq=freq)}
    return POND | {"inflow": inflow} | tables
