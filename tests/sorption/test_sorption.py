import numpy as np
import pandas as pd
import pytest

from suimon import sorption
from suimon.coast.cells import Cells
from suimon.coast.partition import settle
from suimon.core.errors import InputError
from suimon.sorption.isotherms import dissolved, sorbed_amount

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
    assert list(
        sorption.fit(batch(q), model, method=method).to_dict()["parameters"].values()
    ) == pytest.approx(truth)


def test_the_linearisation_is_the_straight_line_and_least_squares_beats_it():
    q = 1.96 * C**0.33 + np.random.default_rng(0).normal(0, 0.1, C.size)
    line, best = (
        sorption.fit(batch(q), method=method).to_dict() for method in ("linearised", "nonlinear")
    )
    assert (
        line["parameters"]["r"] == pytest.approx(np.polyfit(np.log(C), np.log(q), 1)[0])
        and best["rmse"] < line["rmse"]
    )


def test_hysteresis_measured_or_predicted_from_exchange(tmp_path):
    up, down = MIKATA.sorbed(C), MIKATA.sorbed(C, 3.5)
    assert down == pytest.approx(1.96 * 3.5**0.33 * (C / 3.5) ** 0.12)
    measured = pd.concat([batch(up, branch="adsorption"), batch(down, branch="desorption")])
    predicted = batch(
        up, ca_meq_per_100g=0.2 + 0.6 * (down - up), mg_meq_per_100g=0.1 + 0.4 * (down - up)
    )
    for table in (measured, predicted):
        found = sorption.fit(table)
        assert found.hysteresis_ratio == pytest.approx(0.33 / 0.12)
    (tmp_path / "isotherm.toml").write_text(found.files()["isotherm.toml"])
    assert sorption.load_isotherm(tmp_path / "isotherm.toml").sorbed(C, 2) == pytest.approx(
        MIKATA.sorbed(C, 2)
    )


def test_kinetics():
    minutes = np.array([10, 30, 60, 180, 600, 1440])
    table = pd.DataFrame(
        {
            "time_min": minutes,
            "c_percent": 3.5,
            "q_meq_per_100g": 0.28 * 3.5 * (minutes / 60) ** 0.19,
        }
    )
    assert list(sorption.fit(table, "kinetics").to_dict()["parameters"].values()) == pytest.approx(
        [0.28, 0.19]
    )


def test_units_reach_transport_as_kilograms_of_salt():
    assert MIKATA.form(35)[0] * 35 == pytest.approx(1.96 * 3.5**0.33 * 58.44e-6 / 0.1)


def test_a_cell_descends_on_its_own_branch():
    rows, one = np.array([[0.3, 0, 0, 0, 2.0, 0.33, 0, 0.12, 0]]), np.ones((1, 1))
    used = {"dx": np.ones(1), "dz": np.ones(1), "rows": rows, "every": np.zeros((1, 2), np.uint64)}
    cells = Cells(**dict.fromkeys(Cells._fields, 0.0) | used)
    c = np.empty((1, 1))
    settle(cells, one * (0.3 * 0.1 + 2 * 0.5**0.33 * 0.2**0.12), 0.3 * one, 0.5 * one, c)
    assert c[0, 0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    "form", [(3.0, 0.1, 0.0), (0.01, 0.5, 0.0), (2.0, 1.5, 0.0), (50.0, 1.0, 30.0)]
)
def test_the_share_of_salt_is_inverted_at_any_concentration(form):
    for c in np.geomspace(1e-60, 2, 40):
        assert dissolved(0.3 * c + sorbed_amount(*form, c), 0.3, *form) == pytest.approx(
            c, rel=1e-9, abs=0
        )


def test_bad_tables_are_refused():
    with pytest.raises(InputError, match="row 1: concentration is -1"):
        sorption.fit(batch(C).assign(concentration_percent=[-1, *C[1:]]))
    with pytest.raises(InputError, match=r'units=\{"sorbed": "UNIT"\}'):
        sorption.fit(batch(C).rename(columns={"sorbed_meq_per_100g": "sorbed"}))


def test_a_laboratorys_usual_headers():
    found = sorption.fit(pd.DataFrame({"Ce (mg/L)": C, "qe (mg/g)": 2 * C**0.4}), "freundlich")
    assert found.to_dict()["parameters"] == pytest.approx({"f": 2, "r": 0.4})


FREUNDLICH = 1.96 * C**0.33


def test_a_sound_table_draws_no_note():
    assert sorption.fit(batch(FREUNDLICH)).notes == ()


def test_logarithms_are_undone_and_marks_left_out():
    logs = pd.DataFrame({"log10 Ce (%)": np.log10(C), "ln qe (meq/100g)": np.log(FREUNDLICH)})
    marked = batch(np.where(C == 0.5, 9999, FREUNDLICH))
    named = {"concentration": "log10 Ce", "sorbed": "ln qe"}
    for found in (sorption.fit(logs, columns=named), sorption.fit(marked)):
        assert found.to_dict()["parameters"] == pytest.approx({"f": 1.96, "r": 0.33})


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (batch(FREUNDLICH).assign(concentration_percent=C * 100), "more salt than water dissolves"),
        (batch(FREUNDLICH * 1000), "more than the soil's own weight"),
        (batch(FREUNDLICH[::-1]), "falls as the concentration rises"),
    ],
)
def test_the_impossible_is_refused(table, words):
    with pytest.raises(InputError, match=words):
        sorption.fit(table)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (batch(FREUNDLICH, weight=2), {}, "not used: 'weight'"),
        (batch(FREUNDLICH, time_h=C), {}, "not used: 'time_h'"),
        (
            batch(C**1.2, time_h=C, ca_meq_per_100g=1),
            {"model": "kinetics"},
            "not used: 'ca_meq_per_100g'",
        ),
        (batch(C), {"model": "henry", "method": "linearised"}, "not used: method."),
        (
            batch(FREUNDLICH).rename(columns={"concentration_percent": "C initial (%)"}),
            {},
            "at the start",
        ),
        (batch([0, *FREUNDLICH[1:]]), {"method": "linearised"}, "1 points at zero"),
        (batch(C**2), {}, "r of adsorption is 2"),
        (batch(C / (1 + 0.01 * C)), {"model": "langmuir"}, "l2 of adsorption is over five times"),
        (batch(C**0.1), {"model": "henry"}, "fits adsorption poorly"),
        (
            pd.concat([batch(C, branch="ads"), batch(2 * C, branch="des")]),
            {"model": "henry"},
            "no hysteresis",
        ),
    ],
)
def test_what_is_unused_or_doubtful_is_said(table, options, words):
    assert any(words in note for note in sorption.fit(table, **options).notes)


@pytest.mark.parametrize("method", ["nonlinear", "linearised"])
def test_a_blank_may_fall_just_below_zero(method):
    table = pd.DataFrame(
        {"concentration_percent": [0, *C], "sorbed_meq_per_100g": [-0.01, *(0.8 * C**0.6)]}
    )
    assert sorption.fit(table, method=method).to_dict()["parameters"] == pytest.approx(
        {"f": 0.8, "r": 0.6}
    )
    table.iloc[0, 1] = -0.5
    with pytest.raises(InputError, match="below zero"):
        sorption.fit(table, method=method)


def test_both_branches_are_in_the_common_table():
    desorbed = MIKATA.sorbed(C, 3.5)
    tests = pd.concat([batch(FREUNDLICH, branch="ads"), batch(desorbed, branch="des")])
    table = sorption.fit(tests).parameters
    assert table.index.tolist() == ["f", "r", "desorption_f", "desorption_r"]
    assert table.loc["desorption_r", "value"] == pytest.approx(0.12)
    assert table["identified"].all()


def test_a_fit_stands_for_its_isotherm():
    fit = sorption.fit(batch(FREUNDLICH))
    assert sorption.load_isotherm(fit) is sorption.load_isotherm(fit.isotherm) is fit.isotherm
    kinetics = sorption.fit(batch(C**1.2, time_h=C), "kinetics")
    with pytest.raises(InputError, match="kinetics has no isotherm"):
        sorption.load_isotherm(kinetics)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sorption.load_isotherm("mikada"), "Did you mean 'mikata'"),
        (lambda: sorption.load_isotherm(3), "source cannot be 3"),
        (lambda: MIKATA.sorbed("1 %"), "bare numbers in %"),
        (lambda: MIKATA.sorbed([1, 2, 3], [1, 2]), "as many highest"),
        (lambda: MIKATA.replace(r=None), "takes f and r"),
        (lambda: MIKATA.replace(desorption_r=0.5), "lies below the adsorption"),
        (lambda: sorption.fit(batch(C, ca_meq_per_100g=[*C[1:], None])), "no amounts of ca"),
    ],
)
def test_a_wrong_call_is_told_what_is_accepted(call, words):
    with pytest.raises(InputError, match=words):
        call()
