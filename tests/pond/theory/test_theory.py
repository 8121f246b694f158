import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from suimon import pond
from suimon.core.errors import InputError
from suimon.pond import Floods
from suimon.pond.triangles import filling, flood, routed_share, share

EXPONENTS = (0, 0.5, 1, 2, math.inf)


@pytest.mark.parametrize(
    ("correlation", "position", "risks"),
    [
        (0, 0.5, (0.02765, 0.04446, 0.05336, 0.06311, 0.09796)),
        (0, None, (0.02765, 0.04425, 0.05329, 0.06349, 0.09875)),
        (1, 0.5, (0.08944, 0.12304, 0.13893, 0.15508, 0.20574)),
    ],
)
def test_reference_risks(correlation, position, risks):
    assert [Floods(p, correlation, position).risk(1, 1) for p in EXPONENTS] == pytest.approx(
        risks, rel=0.002
    )


@pytest.mark.parametrize(
    ("dependence", "s"),
    [("independent", (3.08, 1.97, 1.59, 1.27, 0.61)), ("proportional", (2, 1.2, 0.93, 0.7, 0.22))],
)
def test_the_shortcuts_exponent(dependence, s):
    assert [
        pond.theory(p, release=1, risk=0.01, dependence=dependence).s for p in EXPONENTS
    ] == pytest.approx(s, abs=0.1)


@pytest.mark.parametrize("exponent", [0, 1, math.inf])
@pytest.mark.parametrize("position", [0, 0.3, 1])
def test_closed_forms_equal_routing(exponent, position):
    ratios = np.array([0.05, 0.4, 0.8])
    routed = [routed_share(ratio, exponent, position) for ratio in ratios]
    assert share(ratios, exponent, position) == pytest.approx(routed, rel=0.003)


def test_a_tabulated_pond_is_just_filled():
    storage = float(share(np.array(0.3), 0.7, 0.4)) / 2
    found = solve_ivp(
        lambda t, z: np.interp(t, [0, 0.4, 1], [0, 1, 0]) - 0.3 * (abs(z) / storage) ** 0.7,
        (0, 1),
        [0],
        max_step=1e-3,
    )
    assert found.y.max() == pytest.approx(storage, rel=2e-4)


@pytest.mark.parametrize("floods", [Floods(0.5, 0.6, None), Floods(0, 0, 0.2), Floods(math.inf, 1)])
def test_monte_carlo_agrees_within_its_error(floods):
    risk, error = floods.sampled_risk(0.8, 0.6, 30_000, 1)
    assert abs(risk - floods.risk(0.8, 0.6)) < 3 * error < 0.01


@pytest.mark.parametrize("exponent", [0.5, 1, 2])
def test_no_other_outlet_is_safer_than_the_one_that_is_full_at_the_release(exponent):
    random = np.random.default_rng(0)
    floods = [
        (flood(at, 100) * y, x / 100)
        for (x, y), at in zip(random.exponential(size=(1500, 2)), random.random(1500), strict=True)
    ]

    def failures(factor):
        """The floods that pass either limit, with q = factor z^p up to a far z of 10."""
        release = factor * 10**exponent
        most = np.array(
            [
                10 * filling(exponent, flow / release, step * release / 10)[0]
                for flow, step in floods
            ]
        )
        return ((most > 1) | (factor * most**exponent > 1)).sum()

    assert failures(1) < min(map(failures, (0.5, 0.8, 1.25, 2)))


def test_each_of_the_three_is_found_from_the_others_also_in_units():
    risk = pond.theory(0.5, release=1.5, storage=0.7, dependence=0.4).risk
    assert pond.theory(0.5, risk=risk, storage=0.7, dependence=0.4).release == pytest.approx(
        1.5, rel=1e-4
    )
    found = pond.theory(
        0.5,
        risk=risk,
        release="3 m3/s",
        dependence=0.4,
        mean_peak="2 m3/s",
        mean_duration="1 h",
        lag="6 min",
    ).to_dict()
    assert found["storage_m3"] == pytest.approx(0.7 * 7200, rel=1e-4)
    assert found["storage_with_lag"] == pytest.approx(0.7 + 0.1 * 1.5, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"release": 1}, "two of"),
        ({"release": -1, "storage": 1}, "from 0"),
        ({"release": "1 m3/s", "risk": 0.1}, "mean_peak"),
        ({"release": 1, "risk": 0.1, "dependence": "x"}, "dependence"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        pond.theory(1, **options)


@pytest.mark.parametrize("exponent", [0, 0.5, 1, 2])
def test_equation_25_follows_the_fitted_exponent(exponent):
    found = pond.theory(exponent, release=1, risk=0.01, dependence="proportional")
    printed = pond.theory(exponent, release=1, risk=0.01, dependence="proportional", s_infinity=0.8)
    assert found.s_formula == pytest.approx(found.s, abs=0.15)
    assert abs(printed.s_formula - found.s) >= abs(found.s_formula - found.s)


def test_a_release_that_needs_no_storage_has_its_own_risk():
    found = pond.theory(1, release=6, risk=0.1)
    assert (found.storage, found.risk) == pytest.approx((0, math.exp(-6)), rel=1e-6)
    with pytest.raises(InputError, match="needs a unit"):
        pond.theory(1, release=6, risk=0.1, mean_peak="2 m3/s", mean_duration="1 h")


@pytest.mark.parametrize(
    ("exponent", "options", "words"),
    [
        (1, {"release": 1, "storage": 1, "seed": 3}, "Given but not used: seed"),
        (1, {"release": 0, "storage": 1, "lag": 0.1}, "Given but not used: lag"),
        (0, {"release": 1, "storage": 1, "peak_position": 0.2}, "does not change the risk"),
        (1, {"release": 9, "storage": 9, "samples": 100}, "None of the 100 floods failed"),
    ],
)
def test_a_flag_without_effect_is_said(exponent, options, words):
    assert any(words in note for note in pond.theory(exponent, **options).notes)


@pytest.mark.parametrize(
    "change",
    [
        {"release": 1.1},
        {"storage": 1.1},
        {"dependence": 0.3},
        {"peak_position": 0.3},
        {"lag": 0.1},
        {"samples": 200},
        {"s_infinity": 0.4},
    ],
)
def test_every_other_flag_changes_a_figure(change):
    usual = {"release": 1, "storage": 1}
    changed = pond.theory(1, **usual | change).to_dict() | {"notes": 0}
    assert changed != pond.theory(1, **usual).to_dict() | {"notes": 0}
