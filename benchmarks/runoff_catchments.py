"""Skill and cost of the runoff models beside CemaNeige-GR4J (grsuite), on 20 catchments in one run.

The arguments, if given, are a seed and the models to run.
"""

import sys

import grsuite
import numpy as np
import pandas as pd
from _common import shared, timed

from suimon import runoff

folder = shared("data/catchments")
seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
splits = pd.read_csv(folder / "peer_scores.csv").query("model == 'CemaNeigeGR4J'").set_index("name")


def peer(data, split):
    catchment = grsuite.Catchment(
        data.index.to_numpy(),
        precip=data.precip_mm.to_numpy(),
        pot_evap=data.pet_mm.to_numpy(),
        temperature=data.temp_c.to_numpy(),
        hypsometry=np.zeros(101),
        n_layers=1,
        obs_discharge=data.discharge_mm.to_numpy(),
    )
    return catchment.calibrate(
        "CemaNeigeGR4J", period=(split.cal_start, split.cal_end), criterion="KGE"
    )


def compare(name, model):
    split, data = (
        splits.loc[name],
        pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True),
    )
    periods = {
        "calibrate": (split.cal_start, split.cal_end),
        "validate": (split.val_start, split.val_end),
    }
    ours, cpu = timed(runoff.fit, data, model, seed=seed, **periods)
    theirs, peer_cpu = timed(peer, data, split)
    check = theirs.evaluate(period=periods["validate"], warmup=(split.warmup_start, split.cal_end))
    scores = ours.scores["validation"]
    return {
        "kge": scores.kge,
        "peer_kge": check.kge(),
        "nse": scores.nse,
        "peer_nse": check.nse(),
        "log_nse": scores.log_nse,
        "coverage": ours.coverage["validation"],
        "cpu": cpu,
        "peer_cpu": peer_cpu,
        "steps": ours.model_steps,
        "peer_steps": theirs.result.n_runs * len(data.loc[: split.cal_end]),
        "balance": ours.balance.relative_error,
    }


for model in sys.argv[2:] or ["tank", "lst", "kwst"]:
    print(f"Model {model}")
    compare(splits.index[0], model)  # both compile
    table = pd.DataFrame({name: compare(name, model) for name in splits.index}).T
    total, median = table.sum(), table.median()
    print(table.drop(columns=["steps", "peer_steps", "balance"]).round(3).to_string())
    print(f"median validation KGE    {median.kge:.3f} against {median.peer_kge:.3f}")
    print(f"median validation NSE    {median.nse:.3f} against {median.peer_nse:.3f}")
    print(f"higher KGE               {(table.kge > table.peer_kge).sum()} of {len(table)}")
    print(
        f"CPU per calibration      {total.cpu / len(table):.2f} s, {total.cpu / total.peer_cpu:.2f} of the peer's"
    )
    rate, peer_rate = total.steps / total.cpu, total.peer_steps / total.peer_cpu
    print(
        f"steps per CPU second     {rate / 1e6:.0f} million, {rate / peer_rate:.0f} times the peer's"
    )
    print(
        f"90 % band in validation  {median.coverage:.0%}, from {table.coverage.min():.0%} to {table.coverage.max():.0%}"
    )
    print(f"largest balance error    {table.balance.max():.0e}")
