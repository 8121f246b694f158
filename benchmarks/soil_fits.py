"""Soil curves on UNSODA: errors and CPU time beside unsatfit, and the gain of freeing p, q or r."""

import warnings

import numpy as np
import pandas as pd
import unsatfit
from _common import shared, timed

from suimon import soil

FOLDER = shared("data/soil")
PEER_MODELS = {"bc": "BC", "vg": "VG", "ko": "KO", "dual-vg": "DV_bounded"}
SECOND_EXPONENT = {"vg": "r", "ko": "q", "dual-vg": "r", "ko+bc": "q"}
FEWEST_CONDUCTIVITIES = 7


def read(name):
    return pd.read_csv(FOLDER / name, dtype={"soil": str})


def fit_with_unsatfit(retention, model):
    for _, points in retention.groupby("soil"):
        fit = unsatfit.Fit()
        fit.swrc = (points.suction_cm.to_numpy(), points.theta.to_numpy())
        wettest = points.theta.max()
        if model == "vg":
            fit.set_model("vg", const=["q=1"])
            fit.ini = (wettest, 0, *fit.get_init())
        else:
            fit.set_model("vg2", const=["qr=0", "q=1"])
            fit.ini = (wettest, *fit.get_init())
        fit.optimize()


def compare_retention(retention, peer_fits, model):
    result, cpu = timed(soil.fit, retention, model, by="soil")
    is_comparable = (peer_fits.failed == "no") & (peer_fits.theta_s <= 1)
    theirs = peer_fits[is_comparable & (peer_fits.model == PEER_MODELS[model])].set_index("soil")
    ours = pd.Series({curve.name: curve.rmse for curve in result.fits})
    ratio = (ours / theirs.rmse_theta).dropna()
    line = (
        f"{model:8} {ours.isna().sum()} failed; of {len(ratio)}, {(ratio > 1.01).sum()} worse and "
        f"{(ratio < 0.99).sum()} better by 1 %; {1000 * cpu / len(ours):.2f} ms a fit"
    )
    if model.endswith("vg"):
        with warnings.catch_warnings(action="ignore"):
            _, their_cpu = timed(fit_with_unsatfit, retention, model)
        line += f", {their_cpu / cpu:.1f} times unsatfit's rate"
    print(line)


def fit_table(retention, model, **options):
    """A row for each soil that could be fitted, with its parameters and scores."""
    rows = {}
    for curve in soil.fit(retention, model, by="soil", **options).fits:
        if curve.soil:
            scores = {"rmse": curve.rmse, "rmse_log10_k": curve.rmse_log10_k, "aicc": curve.aicc}
            rows[curve.name] = {**curve.soil.parameters, **scores}
    return pd.DataFrame.from_dict(rows, orient="index")


def compare_exponents(retention, conductivity, measured_ks, model):
    second = SECOND_EXPONENT[model]
    alone = fit_table(retention, model)
    mualem = fit_table(retention, model, conductivity=conductivity)
    one_free = fit_table(retention, model, conductivity=conductivity, free=["p"])
    two_free = fit_table(retention, model, conductivity=conductivity, free=["p", second])

    for label, fits in (("Mualem", mualem), ("p free", one_free)):
        decades = np.log10(fits.ks / measured_ks).dropna()
        print(
            f"{model:8} {label}: mean RMSE of theta {fits.rmse.mean():.4f}, against "
            f"{alone.rmse.mean():.4f} without K; Ks up to {fits.ks.max():,.0f} cm/d, "
            f"{(fits.ks > 49_999).sum()} at the bound, off the measured by "
            f"{np.sqrt((decades**2).mean()):.2f} decades on {decades.size}; "
            f"p from {fits.p.min():.1f} to {fits.p.max():.1f}"
        )
    criterion = mualem.aicc.dropna()
    wins = (two_free.aicc.reindex(criterion.index) < criterion).mean()
    print(
        f"{model:8} Mualem {mualem.rmse_log10_k.median():.3f}, "
        f"p free {one_free.rmse_log10_k.median():.3f}, "
        f"p and {second} free {two_free.rmse_log10_k.median():.3f}; a lower AICc on {wins:.0%}"
    )


def main():
    peer_fits = read("peer_fits.csv")
    retention = read("retention.csv")
    retention = retention[retention.soil.isin(peer_fits.soil)]
    soil.fit(retention[retention.soil == retention.soil.iloc[0]], "dual-vg")  # compiles
    for model in PEER_MODELS:
        compare_retention(retention, peer_fits, model)

    conductivity = read("conductivity.csv").query("k_cm_per_day > 0")
    counts = conductivity.groupby("soil").soil.transform("size")
    conductivity = conductivity[counts >= FEWEST_CONDUCTIVITIES]
    retention = retention[retention.soil.isin(conductivity.soil)]
    measured_ks = read("soils.csv").set_index("soil").k_sat_cm_per_day
    print(
        f"Median RMSE of log10 K on {retention.soil.nunique()} soils with at least "
        f"{FEWEST_CONDUCTIVITIES} conductivities, Ks always free"
    )
    for model in SECOND_EXPONENT:
        compare_exponents(retention, conductivity, measured_ks, model)


if __name__ == "__main__":
    main()
