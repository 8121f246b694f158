"""Skill and cost of the runoff models beside CemaNeige-GR4J (grsuite), on 20 catchments.

The arguments, if given, are a seed and then the models to run.
"""

import sys

import pandas as pd
from _common import shared, timed
from _rivers import fit_peer

from suimon import runoff

SEED = int(sys.argv[1]) if len(sys.argv) > 1 else 0
MODELS = sys.argv[2:] or ["tank", "lst", "kwst"]
FOLDER = shared("data/catchments")
SPLITS = pd.read_csv(FOLDER / "peer_scores.csv").query("model == 'CemaNeigeGR4J'").set_index("name")


def compare(name, model):
    """Our validation scores and cost on one catchment, and the peer's."""
    split = SPLITS.loc[name]
    data = pd.read_csv(FOLDER / f"{name}.csv", index_col=0, parse_dates=True)
    calibration = (split.cal_start, split.cal_end)
    validation = (split.val_start, split.val_end)

    ours, cpu = timed(
        runoff.fit, data, model, seed=SEED, calibrate=calibration, validate=validation
    )
    peer, peer_cpu = timed(fit_peer, data, calibration)
    scores = ours.scores["validation"]
    peer_scores = peer.evaluate(period=validation, warmup=(split.warmup_start, split.cal_end))
    return {
        "kge": scores.kge,
        "peer_kge": peer_scores.kge(),
        "nse": scores.nse,
        "peer_nse": peer_scores.nse(),
        "log_nse": scores.log_nse,
        "coverage": ours.coverage["validation"],
        "cpu": cpu,
        "peer_cpu": peer_cpu,
        "steps": ours.model_steps,
        "peer_steps": peer.result.n_runs * len(data.loc[: split.cal_end]),
        "balance": ours.balance.relative_error,
    }


def report(table):
    total = table.sum()
    median = table.median()
    cpu = total.cpu / len(table)
    speed = total.steps / total.cpu
    speed_ratio = speed / (total.peer_steps / total.peer_cpu)
    coverage_range = f"from {table.coverage.min():.0%} to {table.coverage.max():.0%}"

    print(table.drop(columns=["steps", "peer_steps", "balance"]).round(3).to_string())
    print(f"median validation KGE    {median.kge:.3f} against {median.peer_kge:.3f}")
    print(f"median validation NSE    {median.nse:.3f} against {median.peer_nse:.3f}")
    print(f"higher KGE               {(table.kge > table.peer_kge).sum()} of {len(table)}")
    print(f"CPU per calibration      {cpu:.2f} s, {total.cpu / total.peer_cpu:.2f} of the peer's")
    print(f"steps per CPU second     {speed / 1e6:.0f} million, {speed_ratio:.0f} times the peer's")
    print(f"90 % band in validation  {median.coverage:.0%}, {coverage_range}")
    print(f"largest balance error    {table.balance.max():.0e}")


for model in MODELS:
    print(f"Model {model}")
    compare(SPLITS.index[0], model)  # so that neither side's time includes compiling
    report(pd.DataFrame({name: compare(name, model) for name in SPLITS.index}).T)
