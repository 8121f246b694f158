"""The shared rivers as a table of jobs, for the benchmarks that run them through a batch."""

import grsuite
import numpy as np
import pandas as pd
from _common import shared

from suimon import batch, cli

SCORES = ["nse", "kge", "log_nse", "flood_ratio", "low_flow_ratio", "band_coverage"]
PERIODS = "--calibrate {cal_start}..{cal_end} --validate {val_start}..{val_end}"


def large_sample():
    """The 388 rivers, with their splits and the peers' scores."""
    folder = shared("data/rivers")
    table = pd.read_csv(folder / "catalog.csv")
    return _with_files(table, [folder / f"{name}.csv.gz" for name in table.name])


def abroad():
    """The 14 catchments of Europe and Australia."""
    folder = shared("data/catchments")
    splits = pd.read_csv(folder / "peer_scores.csv").query("model == 'GR4J'")
    table = pd.read_csv(folder / "catalog.csv").merge(splits, on="name")
    table = table[~table.name.str.startswith("us_")]
    return _with_files(table, [folder / f"{name}.csv" for name in table.name])


def _with_files(table, files):
    source, gauge = (table.name.str.split("_", n=1).str[part] for part in (0, 1))
    region = gauge.str[:2].where(source.isin(["camels", "mopex"]), source)
    return table.assign(file=list(map(str, files)), region=region).set_index("name")


def run_batch(rivers, command, folder, summary=()):
    """A command on each river. The table has each job's folder, and the last words of `summary`."""
    fields = [name for name in rivers if f"{{{name}}}" in command]
    sweep = batch.Sweep(command=command, table=rivers[fields].astype(str))
    case = batch.Case(job=[sweep], summary=list(summary), reports=False)
    result = batch.run(case, folder, cli.evaluate)
    assert result.values()["failed"] == 0, result.table
    table = result.table[list(summary)].rename(columns=lambda key: key.rpartition(".")[2])
    jobs = [folder / "jobs" / name for name in rivers.index]
    return table.set_axis(rivers.index).assign(folder=jobs)


def fitted(rivers, model, folder):
    """A model's validation scores. "best" takes nothing from the river's own region."""
    command = f'runoff fit "{{file}}" --model {model} {PERIODS}'
    if model == "best":
        command += " --leave-out {region}"
    summary = [f"scores.validation.{score}" for score in SCORES]
    return run_batch(rivers, command, folder / model, [*summary, "balance.relative_error"])


def fit_peer(data, period):
    """CemaNeige-GR4J with one band, calibrated on KGE."""
    catchment = grsuite.Catchment(
        data.index.to_numpy(),
        precip=data.precip_mm.to_numpy(),
        pot_evap=data.pet_mm.to_numpy(),
        temperature=data.temp_c.to_numpy(),
        hypsometry=np.zeros(101),
        n_layers=1,
        obs_discharge=data.discharge_mm.to_numpy(),
    )
    return catchment.calibrate("CemaNeigeGR4J", period=period, criterion="KGE")
