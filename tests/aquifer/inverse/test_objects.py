"""Fits and surveys of a case that is built in Python."""

import pandas as pd
import pint
import pytest

from suimon import aquifer, report
from suimon.core.errors import InputError
from suimon.core.messages import speaking
from suimon.report.language import catalogue

PLACES = {"No. 2": 250, "rain": 500, "c": 750}
EXACT_M = [14.375, 17.5, 19.375]  # 10 + R x (2L − x) / 2T, for T = 50 m²/d
HEADS = pd.DataFrame({"point": list(PLACES), "head_m": EXACT_M})


def strip(heads=HEADS, **settings):
    coast = [(0, 0), (0, 500)]
    return aquifer.Case(
        domain=aquifer.Domain(outline=[(0, 0), (1000, 0), (1000, 500), (0, 500)], refine=0.5),
        zone=[aquifer.Zone(transmissivity=pint.Quantity(4, "m**2/hour"))],
        boundary=[aquifer.Boundary(name="sea", kind="head", line=coast, head="10 m")],
        recharge=[aquifer.Recharge(rate="1 mm/d")],
        observation=[aquifer.Observation(name=name, at=(x, 250)) for name, x in PLACES.items()],
        fit=aquifer.FitSettings(heads=heads, **settings),
    )


@pytest.fixture(scope="module")
def fitted():
    return aquifer.fit(strip())


def test_a_fit_holds_its_case(fitted):
    assert isinstance(fitted.to_case(), aquifer.Case)
    assert fitted.case.startswith("format = 1")  # the text that release 0.1 gave
    assert fitted.to_case().zone[0].transmissivity == pytest.approx(50, rel=2e-3)
    assert fitted.to_case().zone[0].transmissivity == fitted.parameters["value"].iloc[0]


def test_every_job_takes_a_fit(fitted):
    assert aquifer.run(fitted).heads.iloc[0].tolist() == pytest.approx(EXACT_M, abs=0.01)
    assert "3 heads of [fit] count" in " ".join(aquifer.observe(fitted).notes)
    plan = aquifer.Plan(candidates=[(600, 100)], lowest_head="5 m", totals=["50 m3/d"])
    assert aquifer.plan(fitted, {"plan": plan}).chosen.total_m3_d == 50
    assert aquifer.fit(fitted).parameters["start"].iloc[0] == pytest.approx(50, rel=2e-3)


def test_a_saved_fit_brings_its_table_of_heads(fitted, tmp_path):
    report.save(fitted, tmp_path / "out")
    fitted.to_case().save(tmp_path / "own.toml")
    for path in (tmp_path / "out" / "case.toml", tmp_path / "own.toml"):
        again = aquifer.fit(path)
        assert again.readings["head_m"].tolist() == EXACT_M
        assert again.parameters["start"].iloc[0] == fitted.parameters["value"].iloc[0]


def test_a_fitted_recharge_reaches_the_case():
    fit = aquifer.fit(strip(free=["recharge"]), {"zone.0.transmissivity": "100 m2/d"})
    assert fit.to_case().recharge[0].rate.given.values[0] == pytest.approx(2e-3, rel=2e-3)
    assert fit.rmse_m < 0.01


def test_heads_may_be_indexed_by_dates():
    run = aquifer.Run(start="10 m", start_date="2020-01-01", duration="20 d")
    dates = pd.to_datetime(["2020-01-11", "2020-01-21"])
    rising = pd.DataFrame({"c_m": [10.05, 10.1]}, index=dates)  # by the rain over S = 0.2
    case = strip(rising, free=["storativity"]).replace(run=run)
    fit = aquifer.fit(case, {"zone.0.storativity": 0.1, "domain.refine": 0.2})
    assert fit.readings["time_d"].tolist() == [10, 20]
    assert fit.to_case().zone[0].storativity == pytest.approx(0.2, rel=0.01)


def test_a_steady_fit_is_drawn_against_its_heads(fitted):
    axes = fitted.plot("Measured and fitted").axes[0]
    assert axes.get_ylabel() == "Fitted head (m)"


def test_a_survey_translates_its_own_words_and_no_names(fitted):
    survey = aquifer.observe(fitted, {"survey.places": [(900, 250)], "survey.count": 4})
    with speaking(language="ja", catalogue=catalogue("ja")):
        places = {row[0] for row in survey.summary()[0].rows}
    assert places == {"No. 2", "rain", "c", "新しい地点"}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: aquifer.fit(HEADS), "case cannot be DataFrame"),
        (lambda: aquifer.fit(strip(), seed="one"), "seed cannot be"),
        (lambda: aquifer.fit(strip(heads=EXACT_M)), "DataFrame"),
        (lambda: aquifer.fit(strip(heads=pd.DataFrame({"h": [1]}))), "needs the columns"),
        (lambda: aquifer.fit(strip(free=["transmisivity"])), "Did you mean 'transmissivity'"),
        (lambda: aquifer.observe(strip(free=["centres"])), "Unknown parameter 'centres'"),
    ],
)
def test_a_wrong_input_is_refused_in_words(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_missing_table_is_named_by_its_class():
    case = strip().replace(fit=None)
    with pytest.raises(InputError, match=r"fit=aquifer\.FitSettings"):
        aquifer.fit(case)
    with pytest.raises(InputError, match=r"plan=aquifer\.Plan"):
        aquifer.plan(case)


def test_a_place_has_one_colour_in_every_chart():
    heads = pd.DataFrame({"point": ["rain", "c"] * 2, "time_d": [1, 1, 2, 2]})
    case = strip(heads.assign(head_m=EXACT_M[1:] * 2), free=["transmissivity"])
    fit = aquifer.fit(case, {"run.duration": "2 d", "zone.0.storativity": 0.1})
    charts = {view.title: view for view in fit.contents()}

    def colours(title):
        panel = charts[title].panels[0]
        pairs = zip(panel.traces, panel.colours(), strict=True)
        return {trace.name: colour for trace, colour in pairs if trace.name in ("rain", "c")}

    assert len(set(colours("Hydrographs").values())) == 2
    assert colours("Measured and fitted") == colours("Hydrographs")
