"""Soil curves on UNSODA: errors beside unsatfit's published fits, CPU time beside it, and the gain of freeing p, q,
r.
"""

import warnings

import numpy as np
import pandas as pd
import unsatfit
from _common import shared, timed

from suimon import soil

folder = shared("data/soil")
peers = pd.read_csv(folder / "peer_fits.csv", dtype={"soil": str})
data = pd.read_csv(folder / "retention.csv", dtype={"soil": str})
data = data[data.soil.isin(peers.soil)]


def peer(model):
    for _, points in data.groupby("soil"):
        fit, wettest = unsatfit.Fit(), points.theta.max()
        fit.swrc = (points.suction_cm.to_numpy(), points.theta.to_numpy())
        if model == "vg":
            fit.set_model("vg", const=["q=1"])
            fit.ini = (wettest, 0, *fit.get_init())
        else:
            fit.set_model("vg2", const=["qr=0", "q=1"])
            fit.ini = (wettest, *fit.get_init())
        fit.optimize()


soil.fit(data[data.soil == data.soil.iloc[0]], "dual-vg")  # compiles
for model, theirs in {"bc": "BC", "vg": "VG", "ko": "KO", "dual-vg": "DV_bounded"}.items():
    result, cpu = timed(soil.fit, data, model, by="soil")
    other = peers[
        (peers.model == theirs) & (peers.failed == "no") & (peers.theta_s <= 1)
    ].set_index("soil")
    ratio = (pd.Series({fit.name: fit.rmse for fit in result.fits}) / other.rmse_theta).dropna()
    failed = sum(fit.soil is None for fit in result.fits)
    line = (
        f"{model:8} {failed} failed; of {len(ratio)}, {(ratio > 1.01).sum()} worse and {(ratio < 0.99).sum()} "
        "better by 1 %"
    )
    line += f"; {1000 * cpu / len(result.fits):.2f} ms a fit"
    if model.endswith("vg"):
        with warnings.catch_warnings(action="ignore"):
            line += f", {timed(peer, model)[1] / cpu:.1f} times unsatfit's rate"
    print(line)

measured = pd.read_csv(folder / "conductivity.csv", dtype={"soil": str}).query("k_cm_per_day > 0")
measured = measured[measured.groupby("soil").soil.transform("size") >= 7]
both = data[data.soil.isin(measured.soil)]
saturated = (
    pd.read_csv(folder / "soils.csv", dtype={"soil": str}).set_index("soil").k_sat_cm_per_day
)
print(
    f"Median RMSE of log10 K on {both.soil.nunique()} soils with at least 7 conductivities, Ks always free"
)
for model, second in {"vg": "r", "ko": "q", "dual-vg": "r", "ko+bc": "q"}.items():
    fits = [
        soil.fit(both, model, conductivity=measured, by="soil", free=free).fits
        for free in ([], ["p"], ["p", second])
    ]
    errors, criteria = (
        np.array([[getattr(fit, key) for fit in each] for each in fits])
        for key in ("rmse_log10_k", "aicc")
    )
    alone = np.nanmean([fit.rmse for fit in soil.fit(both, model, by="soil").fits])
    mualem, one, two = np.nanmedian(errors, axis=1)
    wins = np.mean((criteria[2] < criteria[0])[np.isfinite(criteria[0])])
    for label, each in zip(("Mualem", "p free"), fits, strict=False):
        found = pd.DataFrame(
            {fit.name: dict(fit.soil.parameters, rmse=fit.rmse) for fit in each if fit.soil}
        ).T
        missed = np.log10(found.ks / saturated).dropna()
        print(
            f"{model:8} {label}: mean RMSE of theta {found.rmse.mean():.4f}, against {alone:.4f} without K; "
            f"Ks up to {found.ks.max():,.0f} cm/d, {(found.ks > 49_999).sum()} at the bound, off the measured by "
            f"{np.sqrt((missed**2).mean()):.2f} decades on {missed.size}; "
            f"p from {found.p.min():.1f} to {found.p.max():.1f}"
        )
    print(
        f"{model:8} Mualem {mualem:.3f}, p free {one:.3f}, p and {second} free {two:.3f}; a lower AICc on {wins:.0%}"
    )
