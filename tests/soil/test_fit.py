import numpy as np
import pandas as pd
import pint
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
    found = soil.fit(
        retention, truth.model, conductivity=conductivity, conductivity_model=truth.law, joint=joint
    ).soil
    assert found.theta(-SUCTION) == pytest.approx(truth.theta(-SUCTION), abs=1e-6)
    assert found.conductivity(-SUCTION[:16]) == pytest.approx(
        truth.conductivity(-SUCTION[:16]), rel=1e-3, abs=0
    )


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
    assert ranking[0].model == "dual-vg" and [fit.aicc for fit in ranking] == sorted(
        fit.aicc for fit in ranking
    )


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("pF", np.log10(SUCTION)),
        ("log10(-h) (cm)", np.log10(SUCTION)),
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
    parts = [
        good.assign(site="007"),
        good[:2].assign(site="7"),
        good.assign(site="1.10", theta="wet"),
    ]
    pd.concat(parts).to_csv(tmp_path / "all.csv", index=False)
    fits = cli(
        "soil", "fit", tmp_path / "all.csv", "--by", "site", "--out", tmp_path, "--json"
    ).json["fits"]
    assert [(fit["name"], fit["rmse"] is None) for fit in fits] == [
        ("007", False),
        ("7", True),
        ("1.10", True),
    ]
    assert soil.load_soil(tmp_path / "soil.toml", "007").parameters["n"] == pytest.approx(1.56)


def test_a_plunge_at_saturation_is_warned_of_and_mended():
    retention, k = tables(Soil("vg", theta_s=0.4, alpha=0.01, n=1.1, ks=5))
    notes = soil.fit(retention, conductivity=k.assign(k_cm_d=k.k_cm_d.mask(k.index > 13, 0))).notes
    assert any("plunges" in note for note in notes) and any(
        "2 zero conductivities" in note for note in notes
    )
    assert not any("plunges" in note for note in soil.fit(retention, air_entry="2 cm").notes)


@pytest.mark.parametrize(
    ("model", "theirs"), [("bc", "BC"), ("vg", "VG"), ("ko", "KO"), ("dual-vg", "DV_bounded")]
)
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
    assert soil.fit(tables(LOAM)[0], "haverkamp", fixed={"ks": "25 cm/d"}).soil.unknown == [
        "A",
        "gamma",
    ]


SAND = Soil("vg", theta_r=0.045, theta_s=0.43, alpha=0.145, n=2.68, ks=712.8)
NEAR = np.array([1, 2, 4, 6, 8, 10, 30, 100, 1000, 15000.0])
SAND_THETA = pd.DataFrame({"suction_cm": NEAR, "theta": SAND.theta(-NEAR)})
# The last ones are below 1 cm/d, and so have negative logarithms.
SAND_K = SAND.conductivity(-NEAR[:8])


def said(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize(
    ("header", "values", "options"),
    [
        ("log 10 K [cm/d]", np.log10(SAND_K), {}),
        ("log 10 K [cm/d]", np.log10(SAND_K), {"columns": {"conductivity": "log 10 K [cm/d]"}}),
        ("log10(K) (m/s)", np.log10(SAND_K / 8.64e6), {}),
        ("log10_k_cm_d", np.log10(SAND_K), {}),
        ("logK (cm/d)", np.log10(SAND_K), {}),
        ("ln K (cm/h)", np.log(SAND_K / 24), {}),
        ("K [log10 cm/d]", np.log10(SAND_K), {}),
        ("K (ln(cm/d))", np.log(SAND_K), {}),
        ("-log10 K (cm/s)", -np.log10(SAND_K / 86400), {"columns": {"conductivity": "-log10 K"}}),
        ("log K (cm/d)", np.log(SAND_K), {"units": {"conductivity": "ln cm/d"}}),
        ("log10(K)", np.log10(SAND_K), {"units": {"conductivity": "cm/d"}}),
        ("natural log K (cm/d)", np.log(SAND_K), {"columns": {"conductivity": "natural log K"}}),
        ("Log10Cond (cm/d)", np.log10(SAND_K), {"columns": {"conductivity": "Log10Cond"}}),
        ("K (cm/s)", SAND_K / 86400, {}),
        ("K logger (cm/d)", SAND_K, {}),
    ],
)
def test_logarithms_of_conductivity_are_undone(header, values, options):
    found = soil.fit(
        SAND_THETA,
        conductivity=pd.DataFrame({"pF [-]": np.log10(NEAR[:8]), header: values}),
        **options,
    )
    assert found.soil.parameters["ks"] == pytest.approx(712.8, rel=1e-4)
    assert said(found, "taken as a logarithm to base 10") == (header == "logK (cm/d)")


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("log10 h (m)", np.log10(NEAR / 100)),
        ("ln suction [kPa]", np.log(NEAR * 0.0980665)),
        ("suction (log10 cm)", np.log10(NEAR)),
        ("log10|h| (cm)", np.log10(NEAR)),
        ("pF (log cm)", np.log10(NEAR)),
    ],
)
def test_logarithms_of_suction_are_undone(header, values):
    found = soil.fit(pd.DataFrame({header: values, "theta": SAND_THETA.theta}))
    assert found.soil.parameters["alpha"] == pytest.approx(0.145, rel=1e-4)


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("water content by weight (%)", 100),
        ("gravimetric water content", 1),
        ("theta (g/g)", 1),
        ("theta_g", 1),
        ("moisture (% w/w)", 100),
        ("water_content_kg_kg", 1),
        ("wc (wt%)", 100),
        ("含水比(%)", 100),
    ],
)
def test_water_by_weight_needs_a_bulk_density(header, scale):
    weighed = pd.DataFrame({"suction_cm": NEAR, header: SAND_THETA.theta / 1.5 * scale})
    with pytest.raises(InputError, match=r"by weight.*bulk_density=\"1\.5 g/cm3\""):
        soil.fit(weighed)
    for found in (
        soil.fit(weighed, bulk_density="1500 kg/m3"),
        soil.fit(weighed.assign(bulk_density_g_cm3=1.5)),
    ):
        assert found.soil.parameters["theta_s"] == pytest.approx(0.43, rel=1e-5)


def test_each_soil_has_its_own_bulk_density(cli, tmp_path):
    parts = [
        pd.DataFrame(
            {
                "site": name,
                "suction_cm": NEAR,
                "theta (g/g)": SAND_THETA.theta / density,
                "BD (g/cm3)": density,
            }
        )
        for name, density in (("a", 1.2), ("b", 1.5))
    ]
    pd.concat(parts).to_csv(tmp_path / "all.csv", index=False)
    words = ("soil", "fit", tmp_path / "all.csv", "--by", "site", "--json")
    assert [fit["parameters"]["theta_s"] for fit in cli(*words).json["fits"]] == pytest.approx(
        [0.43, 0.43], rel=1e-5
    )
    fits = cli(*words, "--bulk-density", "1.2 g/cm3").json["fits"]
    assert [fit["parameters"]["theta_s"] for fit in fits] == pytest.approx(
        [0.43, 0.43 * 1.2 / 1.5], rel=1e-5
    )


def test_one_wet_point_does_not_make_a_macropore():
    suction = [2, 5, 10, 15, 20, 26, 30, 35, 40, 45, 50, 60, 75]
    theta = [0.27, 0.254, 0.25, 0.25, 0.248, 0.236, 0.211, 0.158, 0.104, 0.068, 0.05, 0.036, 0.031]
    k = pd.DataFrame(
        {"suction_cm": suction[2:9], "k_cm_d": [1399.6, 1393, 1346.8, 1093.5, 728, 260.4, 53.5]}
    )
    for model in ("dual-vg", "ko+bc"):
        found = soil.fit(
            pd.DataFrame({"suction_cm": suction, "theta": theta}), model, conductivity=k
        )
        assert found.soil.parameters["ks"] == pytest.approx(
            1400, rel=0.05 if model == "dual-vg" else 0.2
        )
        assert found.fits[0].rmse < 0.006 and said(
            found, "large pores that the conductivities do not bear out"
        )


def test_true_macropores_are_kept_though_no_conductivity_saw_them():
    truth = Soil("dual-vg", theta_s=0.45, w1=0.1, alpha1=0.3, n1=3, alpha2=0.01, n2=1.5, ks=900)
    retention, k = tables(truth)
    assert k.k_cm_d[6:].max() < 90
    assert soil.fit(retention, "dual-vg", conductivity=k[6:]).soil.parameters[
        "ks"
    ] == pytest.approx(900, rel=0.01)


@pytest.mark.parametrize(
    ("model", "free"), [("vg", ["p"]), pytest.param("dual-vg", ["p"], marks=pytest.mark.slow)]
)
def test_unsoda_stays_physical(shared, model, free):
    k = pd.read_csv(shared / "data/soil/conductivity.csv", dtype={"soil": str}).query(
        "k_cm_per_day > 0"
    )
    k = k[k.groupby("soil").soil.transform("size") >= 7]
    retention = pd.read_csv(shared / "data/soil/retention.csv", dtype={"soil": str})
    fits = soil.fit(
        retention[retention.soil.isin(k.soil)], model, conductivity=k, by="soil", free=free
    ).fits
    soils = [fit.soil for fit in fits if fit.soil]
    assert len(soils) >= 166
    for each in soils:
        assert each.parameters["ks"] < 1e5 and each.parameters["p"] > -9.9
        assert (np.diff(each.conductivity(-np.geomspace(0.1, 1e7, 200))) <= 0).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed": {"ks": "25 m/s"}}, "above 1 m/s"),
        ({"bounds": {"ks": ("2 m/s", "9 m/s")}}, "above 1 m/s"),
        ({"fixed": {"p": -9}}, "would rise as the soil dries"),
        ({"bounds": {"p": (-9, -8)}}, "would rise as the soil dries"),
        ({"fixed": {"alpha": "0 1/cm"}}, "must be above zero"),
        ({"fixed": {"alpha": "-0.1 1/cm"}}, "at least 0"),
        ({"fixed": {"theta_s": 43}}, "from 0 to 1"),
        ({"fixed": {"theta_s": 0.2, "theta_r": 0.3}}, "theta_r must be below theta_s"),
        ({"fixed": {"p": 1}, "free": ["p"]}, "both fixed and freed"),
        ({"fixed": {"air_entry": "1 cm"}, "air_entry": "2 cm"}, "given twice"),
        ({"units": {"conductivity": "m/s"}}, "above 1 m/s"),
        ({"units": {"suction": "km"}}, "past oven-dry"),
        ({"units": {"theta": "g/g"}, "bulk_density": "1500 g/cm3"}, "which no soil has"),
        (
            {"conductivity": pd.DataFrame({"suction_cm": NEAR[:8], "k_cm_d": SAND_K[::-1]})},
            "rises as the soil dries",
        ),
    ],
)
def test_impossible_values_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        soil.fit(
            SAND_THETA,
            **{"conductivity": pd.DataFrame({"suction_cm": NEAR[:8], "k_cm_d": SAND_K})} | options,
        )


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (SAND_THETA.assign(weight=2.0), {}, "not used: 'weight'"),
        (SAND_THETA.assign(k_cm_d=2.0), {}, "not used: 'k_cm_d'"),
        (SAND_THETA.assign(bulk_density_g_cm3=1.5), {}, "not used: 'bulk_density_g_cm3'"),
        (SAND_THETA, {"bulk_density": "1.5 g/cm3"}, "not used: bulk_density."),
        (SAND_THETA, {"columns": {"conductivity": "K"}}, 'used: columns={"conductivity": "K"}'),
        (SAND_THETA, {"bounds": {"ks": ("1 cm/d", "9 cm/d")}}, 'not used: bounds={"ks"'),
        (SAND_THETA, {"model": "auto", "fixed": {"hb": "9 cm"}}, "not used: hb"),
        (SAND_THETA, {"bounds": {"n": (1.2, 2)}}, "rests on a bound of n"),
        (SAND_THETA, {"fixed": {"theta_s": 0.2}}, "Retention is fitted poorly"),
        (SAND_THETA.assign(theta=SAND_THETA.theta / 0.43), {}, "degree of saturation"),
        (SAND_THETA.assign(suction_cm=np.log10(NEAR)), {}, "If the column holds pF"),
    ],
)
def test_what_is_unused_or_doubtful_is_said(table, options, words):
    assert said(soil.fit(table, **options), words)


@pytest.mark.parametrize(
    ("column", "mark"),
    [("theta", -9999), ("suction_cm", -999), ("k_cm_d", 9999), ("k_cm_d", -9999)],
)
def test_marks_for_no_data_are_left_out_of_a_table_with_both_curves(column, mark):
    table = SAND_THETA.assign(k_cm_d=SAND.conductivity(-NEAR))
    assert soil.fit(table, conductivity=table).notes == ()
    table.loc[4, column] = mark
    found = soil.fit(table, conductivity=table)
    assert found.soil.parameters["ks"] == pytest.approx(712.8, rel=1e-4) and said(
        found, "is taken as missing"
    )


@pytest.mark.parametrize("slip", [-0.1, 0.15])
def test_a_slip_in_one_water_content_is_named(slip):
    retention, _ = tables(LOAM, noise=0.003)
    retention.loc[11, "theta"] += slip
    named = [note for note in soil.fit(retention).notes if "Check for a slip" in note]
    assert len(named) == 1 and "row 12:" in named[0]


def test_scatter_and_replicates_are_no_slips():
    cores = [tables(LOAM, noise=0.012, seed=seed)[0] for seed in range(6)]
    for table in (*cores, pd.concat(cores)):
        assert "slip" not in " ".join(soil.fit(table).notes)


def test_the_command_names_its_flags(cli, tmp_path):
    SAND_THETA.to_csv(tmp_path / "sand.csv", index=False)
    flags = ["--bulk-density", "1.5 g/cm3", "--column", "conductivity=K", "--free", "ks"]
    notes = " ".join(cli("soil", "fit", tmp_path / "sand.csv", *flags, "--json").json["notes"])
    for words in ("--bulk-density", "--column conductivity=K", "--free ks"):
        assert f"not used: {words}." in notes
    assert '--fix "ks=25 cm/d"' in notes


def test_one_soil_and_a_database_have_the_common_table():
    retention, k = tables(LOAM, noise=0.003)
    table = soil.fit(retention, conductivity=k).parameters
    assert table.loc["n", ["interval_low", "value", "interval_high"]].is_monotonic_increasing
    assert table.loc["ks", ["unit", "meaning"]].tolist() == ["cm/d", "saturated conductivity"]
    assert table.index[table["identified"].isna()].tolist() == ["air_entry", "p", "q", "r"]

    both = pd.concat([retention.assign(site="a"), retention.assign(site="b")])
    database = soil.fit(both, by="site").parameters
    assert list(database) == list(table)
    assert database.loc[("b", "n"), "value"] == table.loc["n", "value"]


def test_a_fit_stands_for_its_soil():
    retention, k = tables(LOAM)
    fit = soil.fit(retention, conductivity=k)
    assert soil.load_soil(fit) == soil.load_soil(fit.fits[0]) == fit.soil
    assert soil.hydrus(fit) == soil.hydrus(fit.soil)
    assert soil.soil_text(fit) == fit.soil.to_toml()
    assert soil.load_soil(fit, conductivity={"ks": "1 m/d"}).parameters["ks"] == 100

    parts = [retention.assign(site="loam"), SAND_THETA.assign(site="sand")]
    database = soil.fit(pd.concat([*parts, retention[:2].assign(site="few")]), by="site")
    assert soil.load_soil(database, "sand").parameters["n"] == pytest.approx(2.68, rel=1e-4)
    with pytest.raises(InputError, match=r"several soils.*loam, sand"):
        soil.hydrus(database)
    with pytest.raises(InputError, match="has no soil"):
        soil.load_soil(database.fits[2])


def test_pint_quantities_hold_parameters():
    units = pint.UnitRegistry()
    fit = soil.fit(SAND_THETA, air_entry=units("0.1 kPa"), fixed={"ks": units("1 m/d")})
    assert fit.soil.parameters["air_entry"] == pytest.approx(1.0197, rel=1e-4)
    assert fit.soil.parameters["ks"] == pytest.approx(100)


def test_an_unknown_model_is_offered_auto_too():
    with pytest.raises(InputError, match=r"Choose from: .*, auto\."):
        soil.fit("unread.csv", "van genuchten")
