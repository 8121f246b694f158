import numpy as np
import pandas as pd
import pytest

from suimon import wells
from suimon.core.errors import InputError
from suimon.core.messages import is_warning


def made_up(data, cap=np.inf):
    """Heads from a plain bucket with snow, written apart from the product."""
    snow = soil = storage = 0.0
    heads = []
    for rain, warmth, pet in data.to_numpy():
        snow += rain * (warmth < 0)
        melt = min(snow, 3 * max(warmth, 0))
        snow -= melt
        soil = max(soil + rain * (warmth >= 0) + melt - pet, 0)
        storage = min(storage + max(soil - 60, 0) - storage / 50, cap)
        soil = min(soil, 60)
        heads.append(5 + storage / 100)
    return pd.Series(heads, data.index, name="head_m")


@pytest.mark.parametrize("cap", [np.inf, 170])
def test_snow_fed_and_capped_wells_from_irregular_readings(weather, tmp_path, cap):
    data = weather(3000)
    days = np.cumsum(np.random.default_rng(0).integers(3, 25, 200))
    readings = made_up(data, cap).iloc[days].shift(freq="10h").rename_axis("date")
    readings[pd.Timestamp("1990-01-01")] = 99.0
    readings.to_csv(tmp_path / "heads.csv")
    fit = wells.fit_heads([data, tmp_path / "heads.csv"])
    assert fit.scores["validation"]["nse"] > 0.95 and fit.balance.relative_error < 1e-10
    assert any("1 heads lie outside the weather" in note for note in fit.notes)
    (tmp_path / "well.toml").write_text(fit.files()["well.toml"])
    assert wells.simulate_heads(data, tmp_path / "well.toml").series.head_m.equals(
        fit.series.head_m
    )


def test_pumping_and_a_river_are_told_apart(weather):
    data = weather(2500)
    days = np.arange(2500)
    more = {"pumping_m3_d": 500.0 * (days // 170 % 2), "river_stage_m": np.sin(days / 9)}
    heads = (
        made_up(data)
        - 0.002 * pd.Series(more["pumping_m3_d"], data.index).ewm(com=20).mean()
        + 0.3 * more["river_stage_m"]
    )
    found = wells.fit_heads(
        data.assign(head_m=heads, **more), river=True, pumping=True
    ).parameters.value
    assert (found["pumping_gain"], found["stage_gain"]) == pytest.approx((-0.002, 0.3), rel=0.1)


def test_heads_wholly_outside_the_weather_are_refused(weather):
    with pytest.raises(InputError, match="no head lies within the weather"):
        wells.fit_heads([weather(), made_up(weather()).shift(900, "D").to_frame()])


def test_real_wells_against_pastas(shared):
    peers = pd.read_csv(shared / "data/groundwater/peer_scores.csv").query(
        "model.str.match('pastas_(linear|flex|flex_snow)$')"
    )
    gains = []
    for name, peer in peers.sort_values("nse_cal").groupby("well").last().iterrows():
        spans = {
            "calibrate": (peer.cal_start, peer.cal_end),
            "validate": (peer.val_start, peer.val_end),
        }
        fit = wells.fit_heads(shared / f"data/groundwater/heads_{name}.csv", gaps="zero", **spans)
        gains.append(fit.scores["validation"]["nse"] - peer.nse_val)
    assert sorted(gains)[1] > 0 and min(gains) > -0.03


def test_heads_that_are_upside_down_get_a_warning_with_the_unit_that_turns_them(weather):
    depths = (9 - made_up(weather(1100))[365:]).iloc[::9].rename("Level (m)").to_frame()
    fit = wells.fit_heads([weather(1100)[365:], depths])
    assert any(is_warning(note) and '{"head": "-1 m"}' in note for note in fit.notes)


def test_a_depth_to_water_counts_downward(weather):
    data = weather(1865)[365:]
    heads = made_up(weather(1865))[365:]  # the bucket starts empty, so it is given a year to fill
    depths = (9 - heads).iloc[::9].rename("Depth to water (m)").to_frame()
    fit = wells.fit_heads([data, depths])
    assert fit.scores["calibration"]["nse"] > 0.95
    assert fit.series.head_m.mean() == pytest.approx(heads.mean() - 9, abs=0.05)
    assert fit.series.observed_m.dropna().to_numpy() == pytest.approx(-depths.to_numpy()[:, 0])
    assert any("counts downward" in note for note in fit.notes)
