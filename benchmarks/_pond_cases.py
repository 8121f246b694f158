"""Made-up rain whose designs are known from a very long record, and SWMM."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from swmm.toolkit import shared_enum, solver

from suimon.core.casefile import read_case
from suimon.pond.basin import passage
from suimon.pond.case import Case
from suimon.pond.extremes import interval
from suimon.pond.family import Family
from suimon.pond.inflow import inflow_of

POND = {
    "inflow": {"rain": "unused.csv", "area": "10 ha", "runoff_coefficient": 0.6},
    "pond": {"area": "2000 m2"},
    "outlet": [{"kind": "power", "flow_at_1m": "0.05 m3/s", "exponent": 0.5}],
    "design": {"return_periods": ["2 yr", "10 yr", "30 yr"], "release": "0.05 m3/s"},
}


def rain(years, seed, per_hour=1):
    """Millimetres a step: 70 storms a year, each a block of random length and intensity. They may overlap."""
    random, hours = np.random.default_rng(seed), round(years * 8765.82) + 30
    count = random.poisson(70 * years)
    starts, lengths = random.integers(hours, size=count), random.geometric(1 / 5, count)
    changes, tenths = np.zeros(hours + 200, np.int32), np.ceil(random.exponential(20, count)).astype(np.int32)
    np.add.at(changes, starts, tenths)
    np.add.at(changes, starts + lengths, -tenths)
    return np.repeat(np.cumsum(changes[:hours]) / (10 * per_hour), per_hour)


def family(years, seed):
    flow = rain(years, seed) * 60 / 3600
    start = pd.Timestamp("2001-01-01").as_unit("s")
    return Family(read_case(POND, Case), inflow_of(flow, start, 3600.0, False, np.zeros(flow.size, bool)), seed)


def trials(records, years=30, centuries=40):
    """By return period: how often the interval holds the true storage, and a design's failures over those promised."""
    long = [family(200, 10_000 + n) for n in range(centuries // 2)]
    pond, periods, factors = long[0], long[0].periods, np.geomspace(0.4, 1.6, 12)
    maxima = np.array(
        [
            np.concatenate(
                [passage(replace(pond.basin, factor=k), each.years.inflow, 86400).annual[:200] for each in long]
            )
            for k in factors
        ]
    )
    storages = 2000 / factors**2  # at which each outlet passes the release
    chances = (maxima > storages[:, None]).mean(axis=1)
    true = np.exp(np.interp(1 / periods, chances, np.log(storages)))
    covered, failing = [], []
    for seed in range(records):
        short = family(years, seed)
        short.sweep(np.array([0.05]))
        storage, low, high = interval(short.storages(np.array([0.05]))[0])
        covered.append((low <= true) & (true <= high))
        failing.append(np.interp(np.log(storage), np.log(storages[::-1]), chances[::-1]) * periods)
    return np.mean(covered, axis=0), np.mean(failing, axis=0)


def swmm(text, follow=True):
    """The pond's largest volume if it is followed, and the CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"pond.{kind}")) for kind in ("inp", "rpt", "out")]
        Path(files[0]).write_text(text)
        solver.swmm_open(*files)
        solver.swmm_start(False)
        start, most, node = time.process_time(), 0.0, solver.project_get_index(shared_enum.ObjectType.NODE, "pond")
        while solver.swmm_stride(60 if follow else 86400 * 365):
            most = max(most, solver.node_get_result(node, shared_enum.NodeResult.VOLUME))
        cpu = time.process_time() - start
        solver.swmm_end()
        solver.swmm_close()
    return most, cpu
