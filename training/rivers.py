"""The rivers from which suimon learns, and an ensemble fitted to each."""

import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from suimon import runoff, weather
from suimon.core.progress import silent
from suimon.runoff.ensemble.fitting import fit_members
from suimon.runoff.preparation import prepare

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
FITS = ROOT / "build" / "fits"
"""The fits are kept here between runs. Remove the folder after a change of the model."""

GROUPS = (
    ("01", "jp"),
    ("02", "04", "fr"),
    ("03", "10", "12", "gb"),
    ("05", "08", "11", "ch"),
    ("06", "07", "09", "13", "14", "au"),
)
"""The USGS regions and the countries that are left out together."""


@dataclass(frozen=True)
class River:
    name: str
    path: Path
    area_km2: float
    latitude: float
    calibration: tuple[str, str]

    @property
    def region(self):
        source, gauge = self.name.split("_", 1)
        return gauge[:2] if source in ("camels", "mopex", "us") else source

    @cached_property
    def forcing(self):
        return weather.read_forcing(self.path)

    @property
    def observed(self):
        """The flow after the warm-up, with NaN before it."""
        flow = self.forcing.data["discharge_mm"]
        return flow.where(flow.index >= self.calibration[0]).to_numpy()

    @property
    def target(self):
        """The same up to the end of the calibration."""
        return self.observed[: len(self.forcing.data[: self.calibration[1]])]

    @cached_property
    def fit(self):
        """The ensemble of "best" without its correction, and its lead."""
        saved = FITS / f"{self.name}.toml"
        if not saved.exists():
            FITS.mkdir(parents=True, exist_ok=True)
            prepared = prepare(runoff.load_model("best"), self.forcing, self.target, {}, {})
            found, lead = fit_members(prepared, self.forcing, self.target, 0, True, silent)
            saved.with_suffix(".json").write_text(json.dumps(lead))
            saved.write_text(found.model.to_toml(), "utf-8")
        return runoff.load_model(saved), json.loads(saved.with_suffix(".json").read_text())


def all_rivers():
    large = pd.read_csv(DATA / "rivers" / "catalog.csv", index_col="name")
    large["path"] = [DATA / "rivers" / f"{name}.csv.gz" for name in large.index]
    splits = pd.read_csv(DATA / "catchments" / "peer_scores.csv", index_col="name")
    small = pd.read_csv(DATA / "catchments" / "catalog.csv", index_col="name")
    small = small.join(splits.query("model == 'GR4J'")[["cal_start", "cal_end"]])
    small["path"] = [DATA / "catchments" / f"{name}.csv" for name in small.index]
    return [
        River(row.Index, row.path, row.area_km2, row.latitude, (row.cal_start, row.cal_end))
        for row in pd.concat([large, small]).itertuples()
    ]


def in_parallel(function, *arguments):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, *arguments))
