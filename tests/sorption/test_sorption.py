import numpy as np
import pandas as pd
import pytest

from suimon import sorption
from suimon.coast import equations
from suimon.core.errors import InputError
from suimon.sorption.isotherms import dissolved, held

C = np.array([0.05, 0.1, 0.25, 0.5, 1, 2, 3.5])
MIKATA = sorption.PRESETS["mikata"]


def batch(q, **more):
    return pd.DataFrame({"concentration_percent": C, "sorbed_meq_per_100g": q, **more})


@pytest.mark.parametrize("method", ["nonlinear", "linearised"])
@pytest.mark.parametrize(
    ("model", "q", "truth"),
    [
        ("henry", 0.4 * C, [0.4]),
        ("freundlich", 1.96 * C**0.33, [1.96, 0.33]),
        ("langmuir", 4.16 * 2.83 * C / (1 + 4.16 * C), [4.16, 2.83]),
    ],
)
def test_each_law_is_recovered(model, q, truth, method):
    assert list(sorption.fit(batch(q), model, method=method).to_dict()["parameters"].values()) == pytest.approx(truth)


def test_the_linearisation_is_the_straight_line_and_least_squares_beats_it():
    q = 1.96 * C**0.33 + np.random.default_rng(0).normal(0, 0.1, C.size)
    line, best = (sorption.fit(batch(q), method=method).to_dict() for method in ("linearised", "nonlinear"))
    assert (
        line["parameters"]["r"] == pytest.approx(np.polyfit(np.log(C), np.log(q), 1)[0]) and best["rmse"] < line["rmse"]
    )


def test_hysteresis_measured_or_predicted_from_exchange(tmp_path):
    up, down = MIKATA.sorbed(C), MIKATA.sorbed(C, 3.5)
    assert down == pytest.approx(1.96 * 3.5**0.33 * (C / 3.5) ** 0.12)
    measured = pd.concat([batch(up, branch="adsorption"), batch(down, branch="desorption")])
    predicted = batch(up, ca_meq_per_100g=0.2 + 0.6 * (down - up), mg_meq_per_100g=0.1 + 0.4 * (down - up))
    for table in (measured, predicted):
        found = sorption.fit(table)
        assert found.hysteresis_ratio == pytest.approx(0.33 / 0.12)
    (tmp_path / "isotherm.toml").write_text(found.files()["isotherm.toml"])
    assert sorption.load_isotherm(tmp_path / "isotherm.toml").sorbed(C, 2) == pytest.approx(MIKATA.sorbed(C, 2))


def test_kinetics():
    minutes = np.array([10, 30, 60, 180, 600, 1440])
    table = pd.DataFrame({"time_min": minutes, "c_percent": 3.5, "q_meq_per_100g": 0.28 * 3.5 * (minutes / 60) ** 0.19})
    assert list(sorption.fit(table, "kinetics").to_dict()["parameters"].values()) == pytest.approx([0.28, 0.19])


def test_units_reach_transport_as_kilograms_of_salt():
    assert MIKATA.form(35)[0] * 35 == pytest.approx(1.96 * 3.5**0.33 * 58.44e-6 / 0.1)


def test_a_cell_descends_on_its_own_branch():
    rows, one = np.array([[0.3, 0, 0, 0, 2.0, 0.33, 0, 0.12, 0]]), np.ones((1, 1))
    cells = equations.Cells(np.ones(1), np.ones(1), one, one, one, rows, np.ones(1), one[None], 0.0, 0.0, False, False)
    c = np.empty((1, 1))
    equations.settle(cells, one * (0.3 * 0.1 + 2 * 0.5**0.33 * 0.2**0.12), 0.3 * one, 0.5 * one, c)
    assert c[0, 0] == pytest.approx(0.1)


@pytest.mark.parametrize("form", [(3.0, 0.1, 0.0), (0.01, 0.5, 0.0), (2.0, 1.5, 0.0), (50.0, 1.0, 30.0)])
def test_the_share_of_salt_is_inverted_at_any_concentration(form):
    for c in np.geomspace(1e-60, 2, 40):
        assert dissolved(0.3 * c + held(*form, c), 0.3, *form) == pytest.approx(c, rel=1e-9, abs=0)


def test_bad_tables_are_refused():
    with pytest.raises(InputError, match="row 1: concentration is -1"):
        sorption.fit(batch(C).assign(concentration_percent=[-1, *C[1:]]))
    with pytest.raises(InputError, match="--unit sorbed"):
        sorption.fit(batch(C).rename(columns={"sorbed_meq_per_100g": "sorbed"}))


def test_a_laboratorys_usual_headers():
    found = sorption.fit(pd.DataFrame({"Ce (mg/L)": C, "qe (mg/g)": 2 * C**0.4}), "freundlich")
    assert found.to_dict()["parameters"] == pytest.approx({"f": 2, "r": 0.4})
