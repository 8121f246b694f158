"""Made-up rain whose designs are known from a very long record, and SWMM."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from swmm.toolkit import shared_enum, solver

from suimon import pond
from suimon.core.casefile import read_case
from suimon.pond.basin import Basin
from suimon.pond.case import Case
from suimon.pond.inflow import inflow_of
from suimon.pond.passage import passage
from suimon.pond.resolution import marks
from suimon.pond.sizing.extremes import interval
from suimon.pond.sizing.family import Family

POND = {
    "inflow": {"rain": "unused.csv", "area": "10 ha", "runoff_coefficient": 0.6},
    "pond": {"area": "2000 m2"},
    "outlet": [{"kind": "power", "flow_at_1m": "0.05 m3/s", "exponent": 0.5}],
    "design": {"return_periods": ["2 yr", "10 yr", "30 yr"], "release": "0.05 m3/s"},
}


def rain(years, seed, per_hour=1):
    """Millimetres a step: 70 storms a year, which are blocks of random length and intensity."""
    random = np.random.default_rng(seed)
    hours = round(years * 8765.82) + 30
    count = random.poisson(70 * years)
    starts = random.integers(hours, size=count)
    lengths = random.geometric(1 / 5, count)
    tenths_of_mm = np.ceil(random.exponential(20, count)).astype(np.int32)
    changes = np.zeros(hours + 200, np.int32)  # storms may overlap, and outlast the record
    np.add.at(changes, starts, tenths_of_mm)
    np.add.at(changes, starts + lengths, -tenths_of_mm)
    return np.repeat(np.cumsum(changes[:hours]) / (10 * per_hour), per_hour)


def family(years, seed):
    flow = rain(years, seed) * 60 / 3600
    start = pd.Timestamp("2001-01-01").as_unit("s")
    inflow = inflow_of(flow, start, 3600.0, linear=False, missing=np.zeros(flow.size, bool))
    return Family(read_case(POND, Case), inflow, seed)


def true_chances(centuries):
    """Falling storages, and the share of many years in which each, built for the release, fails."""
    long_records = [family(200, 10_000 + number) for number in range(centuries // 2)]
    factors = np.geomspace(0.4, 1.6, 12)
    storages = 2000 / factors**2  # at which each outlet passes the release
    chances = []
    for factor, storage in zip(factors, storages, strict=True):
        basin = replace(long_records[0].basin, factor=factor)
        maxima = [passage(basin, long.years.inflow, 86400).annual[:200] for long in long_records]
        chances.append(np.mean(np.concatenate(maxima) > storage))
    return storages, np.array(chances)


def trials(records, years=30, centuries=40):
    """By return period: how often the interval holds the truth, and failures over those meant."""
    storages, chances = true_chances(centuries)
    periods = np.array(read_case(POND, Case).design.return_periods)
    true = np.exp(np.interp(1 / periods, chances, np.log(storages)))
    release = np.array([0.05])
    covered = []
    failures = []
    for seed in range(records):
        short = family(years, seed)
        short.sweep(release)
        storage, low, high = interval(short.storages(release)[0])
        chance = np.interp(np.log(storage), np.log(storages[::-1]), chances[::-1])
        covered.append((low <= true) & (true <= high))
        failures.append(chance * periods)
    return np.mean(covered, axis=0), np.mean(failures, axis=0)


def swmm(text, follow=True):
    """The pond's largest volume if it is followed, and the CPU seconds."""
    found = swmm_run(text, stride=60 if follow else 86400 * 365)
    return found["volume"], found["cpu"]


def swmm_run(text, stride=86400 * 365, yearly=False, closely=()):
    """SWMM's statistics of the pond, its continuity error as a share, and its steps' CPU seconds.

    With `yearly`, "annual" has the largest volume of each year. It is looked at every `stride`
    seconds, and after every step in the strides whose numbers are in `closely`.
    """
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"pond.{kind}")) for kind in ("inp", "rpt", "out")]
        Path(files[0]).write_text(text)
        solver.swmm_open(*files)
        solver.swmm_start(False)
        node = solver.project_get_index(shared_enum.ObjectType.NODE, "pond")
        annual = {}
        start = time.process_time()
        days = 0.0
        while True:
            is_watched = int(days * 86400 / stride + 1e-6) in closely
            days = solver.swmm_step() if is_watched else solver.swmm_stride(stride)
            if not days:
                break
            if yearly:
                year = solver.simulation_get_current_datetime()[0]
                volume = solver.node_get_result(node, shared_enum.NodeResult.VOLUME)
                annual[year] = max(annual.get(year, 0.0), volume)
        cpu = time.process_time() - start
        stored = solver.storage_get_stats(node)
        found = {"volume": stored.maxVol, "outflow": stored.maxFlow, "annual": annual, "cpu": cpu}
        solver.swmm_end()
        found["continuity"] = solver.swmm_get_mass_balance()[1] / 100
        solver.swmm_close()
    return found


def random_outlets(random, flow, head):
    """One to three outlets of any kind. The first passes about `flow` at about `head`."""
    kind = random.choice(["centre", "invert", "weir", "pump", "power", "table"])
    diameter = (flow / (0.47 * (19.6 * head) ** 0.5)) ** 0.5
    first = {
        "centre": {"kind": "orifice", "diameter": f"{diameter} m"},
        "invert": {"kind": "orifice", "diameter": f"{diameter} m", "height_of": "invert"},
        "weir": {"kind": "weir", "length": f"{flow / 1.7 / head**1.5} m"},
        "pump": {"kind": "pump", "flow": f"{flow} m3/s"},
        "power": {"kind": "power", "flow_at_1m": f"{flow / head} m3/s", "exponent": 1},
        "table": {
            "kind": "table",
            "rating": [
                ["0 m", "0 m3/s"],
                [f"{head} m", f"{flow} m3/s"],
                ["40 m", f"{9 * flow} m3/s"],
            ],
        },
    }[kind]
    outlets = [first | {"height": f"{random.choice([0, 0.2 * head])} m"}]
    if random.random() < 0.4:
        outlets.append(
            {
                "kind": "orifice",
                "diameter": f"{diameter} m",
                "height": f"{0.6 * head} m",
                "height_of": "invert",
            }
        )
    if random.random() < 0.5:
        outlets.append(
            {
                "kind": "spillway",
                "length": f"{20 * flow / head**1.5} m",
                "height": f"{1.2 * head} m",
            }
        )
    return outlets


def random_flood(seed):
    """A triangular flood through anything from a manhole to a lake."""
    random = np.random.default_rng(seed)
    peak = 10 ** random.uniform(-1.5, 1.5)
    rise = round(10 ** random.uniform(2.7, 3.7))
    end = round(rise * random.uniform(1.5, 4))
    head = random.uniform(0.5, 3)
    area = peak * end / 2 / head * 10 ** random.uniform(-2.2, 0)
    shape = {
        "stage_area": [
            ["0 m", f"{random.choice([0, 0.5]) * area} m2"],
            [f"{head} m", f"{area} m2"],
            ["900 m", f"{2 * area} m2"],
        ]
    }
    return {
        "inflow": {
            "points": [["0 s", "0 m3/s"], [f"{rise} s", f"{peak} m3/s"], [f"{end} s", "0 m3/s"]]
        },
        "pond": shape if random.random() < 0.5 else {"area": f"{area} m2"},
        "outlet": random_outlets(random, peak * random.uniform(0.1, 0.6), head),
    }


def swmm_errors(case):
    """SWMM's errors on a case's pond.inp: of the largest volume, peak outflow and continuity."""
    ours = pond.route(case)
    theirs = swmm_run(ours.files()["pond.inp"])
    return (
        theirs["volume"] / ours.max_volume_m3 - 1,
        theirs["outflow"] / ours.peak_outflow_m3_s - 1,
        theirs["continuity"],
    )


def chain_error(case, folder):
    """The error of a pond that this one's series feeds, against ten times as many rows."""
    upper = pond.route(case)
    peak = upper.peak_outflow_m3_s
    below = {
        "inflow": {
            "record": str(Path(folder, "series.csv")),
            "columns": {"discharge": "mean_outflow_m3_s"},
        },
        "pond": {"area": f"{0.3 * upper.max_volume_m3} m2"},
        "outlet": [{"kind": "power", "flow_at_1m": f"{0.6 * peak} m3/s", "exponent": 0.5}],
    }
    upper.series.to_csv(below["inflow"]["record"])
    step = upper.series_step_s / 10
    flow = upper.run.rows(marks(upper.run, step))["mean_outflow_m3_s"].to_numpy()
    none_missing = np.zeros(flow.size, bool)
    fine = inflow_of(flow.copy(), upper.run.inflow.start, step, linear=False, missing=none_missing)
    reference = passage(Basin.of(read_case(below, Case)), fine, 86400)
    return pond.route(below).max_volume_m3 / reference.max_volume - 1


def random_design(seed, record):
    random = np.random.default_rng(seed)
    release = 10 ** random.uniform(-1.6, -0.8)
    return {
        "inflow": POND["inflow"] | record,
        "pond": {"area": f"{10 ** random.uniform(3, 3.6)} m2"},
        "outlet": random_outlets(random, release * random.uniform(0.3, 3), random.uniform(0.5, 2)),
        "design": {"return_periods": ["2 yr", "10 yr"], "release": f"{release} m3/s"},
    }


def as_built(case, design):
    """The case with the outlets of a design, from the dimensions in its JSON, and no spillway."""
    scaled = [outlet for outlet in case["outlet"] if outlet["kind"] != "spillway"]
    outlets = []
    for given, built in zip(scaled, design["outlets"], strict=True):
        if built["diameter_m"]:
            outlets.append(given | {"diameter": f"{built['diameter_m']} m"})
        elif built["length_m"]:
            outlets.append(given | {"length": f"{built['length_m']} m"})
        else:
            outlets.append(given | built_flows(built))
    return case | {"outlet": outlets}


def built_flows(built):
    if built["kind"] == "table":
        return {"rating": [[f"{head} m", f"{flow} m3/s"] for head, flow in built["rating_m_m3_s"]]}
    if built["kind"] == "power":
        return {"flow_at_1m": f"{built['flow_at_1m_m3_s']} m3/s"}
    return {"flow": f"{built['flow_m3_s']} m3/s"}


def design_checks(case):
    """Size a pond, and build each design from its JSON.

    Each gives a row: its flow when full over the release, the storage that its own run needs over
    the design's, and whether a note warns of that run.
    """
    found = pond.size(case)
    rows = []
    for design in found.to_dict()["designs"]:
        if design["outlets"]:
            built = Family(read_case(as_built(case, design), Case), found.run.inflow, 0)
            _, tail = built.run(1.0)
            needed = tail.level(design["return_period_yr"])
            flow = float(built.basin.outflow(np.array(design["level_m"])))
            warned = any(
                f"Built and run, the design for {design['return_period_yr']:g} " in note
                for note in found.notes
            )
            rows.append((flow / design["release_m3_s"], needed / design["storage_m3"], warned))
    return rows


def coarse_trials(record, hours, ponds, folder):
    """Random ponds on a month of a fine record, and on its means over `hours`.

    `record` is a series of rain in mm or of flow in m3/s, named as its header. Returns the true
    error of each pond, which is the larger of those of its largest volume and its peak outflow, and
    whether a note says that the record is too coarse.
    """
    random = np.random.default_rng(hours)
    is_rain = record.name == "rain_mm"
    step = (record.index[1] - record.index[0]).total_seconds()
    wettest = record.groupby(record.index.year).idxmax()
    rows = []
    for _ in range(ponds):
        middle = wettest.iloc[random.integers(wettest.size)].normalize()
        fine = record[middle - pd.Timedelta(days=15) : middle + pd.Timedelta(days=15, seconds=-1)]
        coarse = fine.resample(f"{hours}h").agg("sum" if is_rain else "mean")
        peak = fine.max() * (60 / step if is_rain else 1)
        release = peak * 10 ** random.uniform(-2 if is_rain else -0.7, 0)
        path = str(Path(folder, "record.csv"))
        case = {
            "inflow": POND["inflow"] | {"rain": path} if is_rain else {"record": path},
            "pond": {"area": f"{peak * 10 ** random.uniform(3.3, 4.7)} m2", "start": "0 m"},
            "outlet": [
                {
                    "kind": "power",
                    "flow_at_1m": f"{release} m3/s",
                    "exponent": random.choice([0.5, 1.5]),
                }
            ],
        }
        fine.rename_axis("time").to_csv(path)
        true = pond.route(case)
        coarse.rename_axis("time").to_csv(path)
        seen = pond.route(case)
        volume_error = abs(seen.max_volume_m3 / true.max_volume_m3 - 1)
        outflow_error = abs(seen.peak_outflow_m3_s / true.peak_outflow_m3_s - 1)
        is_noted = any("too coarse" in note for note in seen.notes)
        rows.append((max(volume_error, outflow_error), is_noted))
    return np.transpose(rows)
