import numpy as np
import pandas as pd
import pytest

from suimon import soil
from suimon.core.errors import InputError
from suimon.soil import Soil

SUCTION = np.geomspace(1, 1e5, 24)
LOAM = Soil("vg", theta_r=0.08, theta_s=0.43, alpha=0.036, n=1.56, ks=25)


def tables(truth, noise=0.0, seed=0):
    theta = truth.theta(-SUCTION) + np.random.default_rng(seed).normal(0, noise, SUCTION.size)
    k = truth.conductivity(-SUCTION[:16])
    return pd.DataFrame({"suction_cm": SUCTION, "theta": theta}), pd.DataFrame(
        {"suction_cm": SUCTION[:16], "k_cm_d": k}
    )


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize(
    "truth",
    [
        LOAM,
        Soil("bc", theta_r=0.05, theta_s=0.4, hb=23, lambda_=0.6, ks=80),
        Soil("ko", "general", theta_r=0.05, theta_s=0.4, hm=90, sigma=1.7, ks=8, p=1.5, q=0.7),
        Soil("dual-vg-ch", "general", theta_s=0.5, h=30, w1=0.5, n1=3, n2=1.2, ks=200, p=2, r=1.2),
        Soil("ko+bc", theta_s=0.5, w1=0.4, hm1=20, sigma1=0.6, hb2=400, lambda2=0.3, ks=100),
        Soil("ahuja", theta_r=0.1, theta_s=0.4, a=0.02, n=1.4, ks=400, exponent=4),
        Soil("haverkamp", theta_r=0.07, theta_s=0.3, a=4e4, beta=2.9, ks=840, A=3e6, gamma=5),
    ],
    ids=lambda truth: truth.model,
)
def test_a_known_soil_is_recovered(truth, joint):
    retention, conductivity = tables(truth)
    found = soil.fit(retention, truth.model, conductivity=conductivity, conductivity_model=truth.law, joint=joint).soil
    assert found.theta(-SUCTION) == pytest.approx(truth.theta(-SUCTION), abs=1e-6)
    assert found.conductivity(-SUCTION[:16]) == pytest.approx(truth.conductivity(-SUCTION[:16]), rel=1e-3, abs=0)


def test_conductivity_against_theta_and_a_free_q():
    truth = Soil("vg", theta_r=0.05, theta_s=0.4, alpha=0.03, n=2.5, ks=50, q=1.4)
    retention, k = tables(truth)
    k = k.assign(theta=retention.theta).drop(columns="suction_cm")[2:]
    found = soil.fit(retention, conductivity=k, free=["q"]).soil.parameters
    assert (found["q"], found["n"], found["ks"]) == pytest.approx((1.4, 2.5, 50), rel=1e-3)


def test_intervals_cover_the_truth_as_often_as_they_say():
    many = pd.concat(tables(LOAM, 0.005, seed)[0].assign(soil=seed) for seed in range(300))
    ends = np.array([fit.intervals["n"] for fit in soil.fit(many, by="soil").fits])
    assert 0.91 < np.mean((ends[:, 0] < 1.56) & (ends[:, 1] > 1.56)) < 0.99


def test_auto_prefers_the_true_family():
    truth = Soil("dual-vg", theta_s=0.5, w1=0.4, alpha1=0.1, n1=3, alpha2=0.001, n2=2)
    ranking = soil.fit(tables(truth, 0.001)[0], "auto").fits
    assert ranking[0].model == "dual-vg" and [fit.aicc for fit in ranking] == sorted(fit.aicc for fit in ranking)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("pF", np.log10(SUCTION)),
        ("h (m)", -SUCTION / 100),
        ("suction_kpa", SUCTION * 0.0980665),
        ("ψ [hPa]", -SUCTION * 0.980665),
    ],
)
def test_any_unit_and_sign_gives_the_same_soil(tmp_path, header, values):
    pd.DataFrame({header: values, "theta (%)": 100 * LOAM.theta(-SUCTION)}).to_csv(
        tmp_path / "s.csv", sep=";", decimal=",", index=False
    )
    assert soil.fit(tmp_path / "s.csv").soil.parameters["alpha"] == pytest.approx(0.036, rel=1e-5)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:3], "too few"),
        (lambda data: data.assign(theta=data.theta[::-1].to_numpy()), "rises with suction"),
        (lambda data: data.assign(theta=data.theta * 3), "row 1: theta is 1.2.*outside 0 to 1"),
        (lambda data: data.rename(columns={"suction_cm": "suction"}), "has no unit"),
    ],
)
def test_bad_samples_are_refused_with_their_cause(spoil, words):
    with pytest.raises(InputError, match=words):
        soil.fit(spoil(tables(LOAM)[0]))


def test_one_bad_soil_leaves_the_others_fitted(cli, tmp_path):
    good = tables(LOAM)[0]
    parts = [good.assign(site="007"), good[:2].assign(site="7"), good.assign(site="1.10", theta="wet")]
    pd.concat(parts).to_csv(tmp_path / "all.csv", index=False)
    fits = cli("soil", "fit", tmp_path / "all.csv", "--by", "site", "--out", tmp_path, "--json").json["fits"]
    assert [(fit["name"], fit["rmse"] is None) for fit in fits] == [("007", False), ("7", True), ("1.10", True)]
    assert soil.load_soil(tmp_path / "soil.toml", "007").parameters["n"] == pytest.approx(1.56)


def test_a_plunge_at_saturation_is_warned_of_and_mended():
    retention, k = tables(Soil("vg", theta_s=0.4, alpha=0.01, n=1.1, ks=5))
    notes = soil.fit(retention, conductivity=k.assign(k_cm_d=k.k_cm_d.mask(k.index > 13, 0))).notes
    assert any("plunges" in note for note in notes) and any("2 zero conductivities" in note for note in notes)
    assert not any("plunges" in note for note in soil.fit(retention, air_entry="2 cm").notes)


@pytest.mark.parametrize(("model", "theirs"), [("bc", "BC"), ("vg", "VG"), ("ko", "KO"), ("dual-vg", "DV_bounded")])
def test_unsoda_is_fitted_as_well_as_by_unsatfit(shared, model, theirs):
    peer = pd.read_csv(shared / "data/soil/peer_fits.csv", dtype={"soil": str}).set_index("soil")
    peer = peer[(peer.model == theirs) & (peer.theta_s <= 1)]
    fits = soil.fit(shared / "data/soil/retention.csv", model, by="soil").fits
    ratio = pd.Series({fit.name: fit.rmse for fit in fits})[peer.index] / peer.rmse_theta
    assert ratio.notna().all() and (ratio > 1.01).mean() <= 0.01
    assert model != "dual-vg" or (ratio < 0.99).mean() >= 0.1


def test_options_for_one_table_leave_the_others_headers_alone():
    retention, k = tables(LOAM)
    retention = pd.DataFrame({"x": SUCTION * 0.0980665, "theta": retention.theta})
    found = soil.fit(retention, conductivity=k, columns={"suction": "x"}, units={"suction": "kPa"})
    assert found.soil.parameters["ks"] == pytest.approx(25, rel=1e-4)


def test_conductivity_that_was_not_fitted_is_not_invented():
    assert soil.fit(tables(LOAM)[0], "haverkamp", fixed={"ks": "25 cm/d"}).soil.unknown == ["A", "gamma"]
