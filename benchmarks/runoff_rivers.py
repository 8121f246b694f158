"""The models "best" and "tank" on 388 rivers, beside GR4J and an LSTM, and on 14 rivers abroad.

The peers' scores are read from catalog.csv, and SOURCES.md there says who made them and how. GR4J
is run only for its time. An argument n runs only every n-th river. The fits stay in build/rivers.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from _common import measured, timed
from _rivers import abroad, fit_peer, fitted, large_sample

from suimon import runoff

FOLDER = Path(__file__).parents[1] / "build" / "rivers"
STORMS_MM = [10, 15, 25, 40, 60, 100, 150, 250, 400, 700]


def figures(table):
    is_off = (table.low_flow_ratio > 2) | (table.low_flow_ratio < 0.5)
    return {
        "median NSE": table.nse.median(),
        "median KGE": table.kge.median(),
        "median log NSE": table.log_nse.median(),
        "NSE of the lowest tenth": table.nse.quantile(0.1),
        "rivers with an NSE under 0.5": (table.nse < 0.5).sum(),
        "median flood ratio": table.flood_ratio.median(),
        "share with too small a flood": (table.flood_ratio < 1).mean(),
        "share with low flow off twofold": is_off.mean(),
        "median in the band": table.band_coverage.median(),
        "lowest tenth in the band": table.band_coverage.quantile(0.1),
        "highest tenth in the band": table.band_coverage.quantile(0.9),
    }


def report_skill(title, tables):
    print(f"\n{title}")
    print(pd.DataFrame({model: figures(table) for model, table in tables.items()}).round(3))
    gain = tables["best"].nse - tables["tank"].nse
    print(
        f"best is ahead of tank on {(gain > 0).sum()}, and 0.05 behind on {(gain <= -0.05).sum()}"
    )
    print(f"largest balance error {max(t.relative_error.max() for t in tables.values()):.0e}")


def report_peers(rivers, tables):
    peer = rivers.gr4j_nse
    print(f"GR4J: NSE {peer.median():.3f}, KGE {rivers.gr4j_kge.median():.3f}, ", end="")
    print(f"lowest tenth {peer.quantile(0.1):.3f}, under 0.5 {(peer < 0.5).sum()}")
    ours = {model: table.nse for model, table in tables.items()}
    both = rivers.assign(**ours).dropna(subset="lstm_nse")
    print(f"\nMedian NSE on the {len(both)} rivers with a published LSTM")
    print(
        both[[*ours, "gr4j_nse", "lstm_nse", "lstm_ungauged_nse", "sacsma_nse"]].median().round(3)
    )
    print(f"best is ahead of the LSTM on {(both.best > both.lstm_nse).sum()}")


def report_dams(rivers):
    dams = rivers[rivers.region == "jp"]
    for model in ("best", "tank", "lst", "sugawara"):
        table = fitted(dams, model, FOLDER / "dams")
        print(f"\n{model}\n{table[['nse', 'kge', 'flood_ratio', 'low_flow_ratio']].round(2)}")


def weather_of(river):
    return pd.read_csv(river.file, index_col=0, parse_dates=True)


def report_parts_and_storms(rivers, best):
    """What the correction adds, and whether a larger storm ever gives a smaller flood."""
    rows = []
    rises = []
    for river in rivers.itertuples():
        series = pd.read_csv(best.folder[river.Index] / "series.csv", index_col=0)[
            river.val_start :
        ]
        plain = series.discharge_mm - series.flow_correction_mm
        errors = (plain - series.observed_mm) ** 2
        model = runoff.load_model(best.folder[river.Index] / "model.toml")
        rows.append((1 - errors.mean() / series.observed_mm.var(), model.correction.lead > 0))
    plain, reads_ahead = np.transpose(rows)
    print(f"\nmedian NSE without the correction {np.median(plain):.3f}")
    print(f"rivers that read a day ahead {reads_ahead.sum():.0f}")

    random = np.random.default_rng(1)
    for river in rivers[::6].itertuples():
        data = weather_of(river).drop(columns="discharge_mm")
        model = runoff.load_model(best.folder[river.Index] / "model.toml")
        for day in random.integers(len(data) // 2, len(data) - 10, 4):
            state = runoff.simulate(data[day - 800 : day], model).state
            after = data[day : day + 8]
            rain = np.outer(STORMS_MM, [0, 1, 0.5, 0, 0, 0, 0, 0]) + after.precip_mm.to_numpy()
            runs = [runoff.simulate(after.assign(precip_mm=p), model, state=state) for p in rain]
            peaks = np.array([run.series.discharge_mm.max() for run in runs])
            rises += list(peaks[1:] / np.maximum(peaks[:-1], 1e-9) - 1 + (peaks[:-1] == 0))
    rises = np.array(rises)
    falls = (rises < -1e-9).sum()
    print(f"{falls} of {rises.size} larger storms lowered the peak; least change {rises.min():.2%}")


def report_cost(rivers):
    seconds = []
    for river in rivers[:: max(len(rivers) // 24, 1)].itertuples():
        data = weather_of(river)
        period = (river.cal_start, river.cal_end)
        ours = [timed(runoff.fit, data, model, calibrate=period)[1] for model in ("best", "tank")]
        seconds.append([*ours, timed(fit_peer, data, period)[1]])
    best, tank, peer = np.mean(seconds[1:], axis=0)  # the first includes loading and compiling
    print(f"\nCPU of a fit: best {best:.2f} s, tank {tank:.2f} s, GR4J {peer:.2f} s")
    print(f"over GR4J's: best {best / peer:.2f}, tank {tank / peer:.2f}")
    words = ["runoff", "fit", rivers.file.iloc[0], "--model", "best", "--out", str(FOLDER / "one")]
    wall, peak = measured(f"from suimon import cli; cli.app({words}, standalone_mode=False)")
    print(f"the whole command on 31 years, with its report: {wall:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    everything = large_sample()
    sample = everything[:: int(sys.argv[1]) if len(sys.argv) > 1 else 1]
    fits = {model: fitted(sample, model, FOLDER) for model in ("best", "tank")}
    report_skill(f"{len(sample)} rivers, in validation", fits)
    report_peers(sample, fits)
    others = {model: fitted(abroad(), model, FOLDER / "abroad") for model in ("best", "tank")}
    report_skill("14 rivers of Europe and Australia", others)
    report_dams(everything)
    report_parts_and_storms(sample, fits["best"])
    report_cost(sample)
