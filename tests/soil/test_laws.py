import pickle
from itertools import pairwise

import numpy as np
import pint
import pytest
from scipy.integrate import quad

from suimon.core.errors import InputError
from suimon.numerics.lanes import kernel
from suimon.soil import Soil, curves, hydrus, load_soil, soil_text
from suimon.soil.models import modes, retention_slots

MODELS = ["bc", "vg", "ko", "dual-vg", "ko+bc", "vg+bc-ch", "vg+ko+bc"]


def drawn(model, seed, **more):
    random = np.random.default_rng(seed)
    q = random.uniform(0.5, 2)
    ranges = {
        "theta_r": (0, 0.1),
        "theta_s": (0.3, 0.6),
        "w": (0.1, 0.4),
        "alpha": (0.005, 0.1),
        "n": (q + 0.4, q + 4),
    }
    ranges |= {"hb": (5, 80), "h": (5, 80), "hm": (20, 300), "lambda": (0.2, 2), "sigma": (0.4, 2)}
    values = {
        name: random.uniform(*ranges[name.rstrip("123")])
        for name in list(retention_slots(model))[:-1]
    }
    return Soil(
        model,
        "general",
        **values,
        ks=30,
        p=random.uniform(0, 2),
        q=q,
        r=random.uniform(0.5, 3),
        **more,
    )


@pytest.mark.parametrize("air_entry", [0, 3])
@pytest.mark.parametrize("model", MODELS)
def test_closed_forms_match_quadrature_of_equation_5(model, air_entry):
    soil = drawn(model, len(modes(model)), air_entry=air_entry)
    v = soil.parameters
    corners = [
        np.log(value) for name, value in v.items() if name[0] in "ha" and name[:2] != "al" and value
    ]

    def integral(low):
        edges = np.unique([low, *(each for each in [*corners, *range(-100, 60, 4)] if each > low)])
        pieces = pairwise(edges)
        return sum(
            quad(lambda x: soil.capacity(-np.exp(x)) * np.exp((1 - v["q"]) * x), *e, epsabs=0)[0]
            for e in pieces
        )

    whole = integral(-100)
    for suction in (4, 60, 900):
        saturation = (soil.theta(-suction) - v["theta_r"]) / (v["theta_s"] - v["theta_r"])
        expected = 30 * saturation ** v["p"] * (integral(np.log(suction)) / whole) ** v["r"]
        assert soil.conductivity(-suction) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("model", MODELS)
def test_curves_are_monotone_bounded_and_invertible(model, seed):
    soil, head = drawn(model, seed, air_entry=seed % 2), -np.logspace(-8, 7, 400)
    theta, capacity, k, slope = curves.states(soil.constants, head)
    low, high = soil.parameters["theta_r"], soil.parameters["theta_s"]
    assert (np.diff(theta) <= 0).all() and (np.diff(k) <= 1e-13).all() and (capacity >= 0).all()
    assert low <= theta[-1] and theta[0] <= high and k[-1] >= 0 and k[0] <= 30 + 1e-12
    inside = (theta > low + 1e-7) & (theta < high - 1e-7)
    assert soil.head(theta[inside]) == pytest.approx(head[inside], rel=1e-7)
    assert soil.conductivity_at(theta[inside]) == pytest.approx(k[inside], rel=1e-6, abs=0)
    wetter, drier = (
        curves.states(soil.constants, head[inside] * (1 + move)) for move in (-1e-5, 1e-5)
    )
    differences = (drier - wetter) / (2e-5 * head[inside])
    assert differences[0] == pytest.approx(capacity[inside], rel=1e-3)
    assert differences[2] == pytest.approx(slope[inside], rel=1e-3)
    assert (soil.theta(5.0), soil.conductivity(5.0), soil.capacity(5.0), soil.diffusivity(5.0)) == (
        high,
        30,
        0,
        np.inf,
    )


def test_precision_holds_at_both_ends():
    soil = Soil("vg", theta_s=0.4, alpha=0.1, n=4, ks=1)
    assert soil.conductivity(-1e7) == pytest.approx(
        0.75**2 * 1e6 ** (-2.5 * 3 - 2), rel=1e-12, abs=0
    )  # equation 25
    assert soil.capacity(-1e-9) == pytest.approx(0.4 * 3 * 0.1 * 1e-30, rel=1e-12, abs=0)


def test_the_hillslopes_laws_are_as_their_sources_write_them():
    h = np.array([-5.0, -60.0])
    ahuja = Soil("ahuja", theta_s=0.3, a="2 1/m", n=2, ks="5e-3 cm/s", exponent=5)
    assert ahuja.conductivity(h) == pytest.approx(432 / (1 + (0.02 * h) ** 2) ** 5)
    haverkamp = Soil("haverkamp", theta_s=0.3, a=4e4, beta=2.9, ks=840, A=2.99e6, gamma=5)
    assert haverkamp.theta(h) == pytest.approx(0.3 * 4e4 / (4e4 + (-h) ** 2.9))
    assert haverkamp.conductivity(h) == pytest.approx(840 * 2.99e6 / (2.99e6 + (-h) ** 5))
    gardner = Soil("gardner", theta_r=0.1, theta_s=0.4, alpha=0.02, ks=3)
    assert gardner.diffusivity(h) == pytest.approx(3 / 0.3 / 0.02)


def test_kosugis_pores_are_lognormal():
    soil, radius = Soil("ko", theta_s=0.4, hm=149, sigma=1.5), np.array([1e-4, 2e-3])
    expected = (
        0.4 / (radius * 1.5 * np.sqrt(2 * np.pi)) * np.exp(-(np.log(radius / 1e-3) ** 2) / 4.5)
    )
    assert soil.pore_density(radius) == pytest.approx(expected)


def test_a_soil_serves_compiled_code_files_and_hydrus(tmp_path):
    soil = drawn("ko+bc", 0)
    assert kernel(lambda constants: curves.state(constants, -50.0)[0])(
        soil.constants
    ) == soil.theta(-50)
    (tmp_path / "soil.toml").write_text(soil_text(soil))
    assert load_soil(tmp_path / "soil.toml") == soil == pickle.loads(pickle.dumps(soil))
    assert hydrus(soil) is None
    assert list(hydrus(Soil("bc", theta_s=0.4, hb=20, lambda_=0.5, ks=9)).values()) == [
        2,
        0,
        0.4,
        0.05,
        0.5,
        9,
        0.5,
    ]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"n": 0.9}, "n must be above q"),
        ({"theta_r": 0.5}, "below theta_s"),
        ({"alpha": -1}, "alpha is -1"),
        ({"m": 1}, "Unknown"),
    ],
)
def test_impossible_soils_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        Soil("vg", **{"theta_s": 0.4, "alpha": 0.1, "n": 2} | changes)


@pytest.mark.parametrize(
    ("model", "shape", "exact"),
    [
        ("vg", {"alpha": 0.036, "n": 1.56}, -2 / (1 - 1 / 1.56)),
        ("bc", {"hb": 20, "lambda_": 0.4}, -2 * (1 + 1 / 0.4)),
        ("ko", {"hm": 300, "sigma": 2}, None),
        ("dual-vg", {"w1": 0.3, "alpha1": 0.2, "n1": 2.5, "alpha2": 0.004, "n2": 1.3}, None),
        ("ko+bc", {"w1": 0.6, "hm1": 50, "sigma1": 0.8, "hb2": 200, "lambda2": 0.2}, None),
    ],
)
def test_conductivity_falls_with_drying_just_where_p_is_above_its_lowest(model, shape, exact):
    def soil(p):
        return Soil(model, theta_s=0.4, ks=10, p=p, **shape)

    def rises(p):
        return (np.diff(np.log(soil(p).conductivity(-np.logspace(-2, 8, 3000)))) > 1e-12).any()

    lowest = soil(0.5).lowest_p
    assert exact is None or lowest == pytest.approx(exact)
    assert rises(1.02 * lowest) and not rises(0.98 * lowest)
    soil(0.98 * lowest).check_physical()
    with pytest.raises(InputError, match=r"conductivity\.p is .* must be above"):
        soil(1.02 * lowest).check_physical()


def test_no_soil_passes_more_than_a_metre_a_second():
    Soil("gardner", theta_s=0.4, alpha=1, ks="0.5 m/s").check_physical()
    with pytest.raises(InputError, match=r"conductivity\.ks"):
        Soil("gardner", theta_s=0.4, alpha=1, ks=1e8).check_physical()


LOAM = Soil("vg", theta_r=0.078, theta_s=0.43, alpha=0.036, n=1.56, ks=25)


def test_heads_and_parameters_may_be_quantities():
    units = pint.UnitRegistry()
    expected = LOAM.theta([-100, -200])
    assert LOAM.theta(["-1 m", "-19.6133 kPa"]) == pytest.approx(expected)
    assert LOAM.theta(np.array([-1, -2]) * units.m) == pytest.approx(expected)
    built = Soil("vg", theta_r=0.078, theta_s=0.43, alpha=units("3.6 / m"), n=1.56)
    assert built.theta([-100, -200]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Soil(), "model"),
        (lambda: Soil(5), "model cannot be 5"),
        (lambda: Soil("vg", theta_s=[0.4], alpha=0.1, n=2), "theta_s is"),
        (lambda: Soil("vg", theta_s=0.4, n=2), "alpha is missing.*in 1/cm"),
        (lambda: LOAM.theta(None), "head cannot be None"),
        (lambda: LOAM.theta("1 d"), "cannot be converted to cm"),
        (lambda: LOAM.theta(suction=5), "Unknown argument 'suction'"),
        (lambda: hydrus("loam"), "It takes soil.Soil"),
    ],
)
def test_a_wrong_call_is_told_what_is_accepted(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_wrong_name_in_a_large_file_gets_a_short_answer(tmp_path):
    path = tmp_path / "soil.toml"
    path.write_text(soil_text({f"site {number}": LOAM for number in range(100)}))
    with pytest.raises(InputError, match=r"first of its 100 are: site 0, .* site 19\.$"):
        load_soil(path, "clay")
    with pytest.raises(InputError, match="Did you mean 'site 99'"):
        load_soil(path, "site99")


@pytest.mark.parametrize("theta", [30, -0.1, [0.2, 1.5]])
def test_a_water_content_outside_0_to_1_is_refused(theta):
    loam = Soil("vg", theta_r=0.08, theta_s=0.43, alpha=0.036, n=1.56, ks=25)
    for method in (loam.head, loam.conductivity_at):
        with pytest.raises(InputError, match="from 0 to 1"):
            method(theta)
    assert loam.head([0, 1]).tolist() == [-np.inf, 0]
