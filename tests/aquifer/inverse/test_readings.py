import numpy as np
import pytest
from every_key import ignored_keys, reading_of

from suimon import aquifer
from suimon.aquifer.case.tables import Case
from suimon.core.errors import InputError

PLACES = {"a": 250, "b": 500, "c": 750, "far": 1000}
STRIP = {
    "domain": {"outline": [[0, 0], [1000, 0], [1000, 500], [0, 500]], "refine": 0.5},
    "zone": [{"transmissivity": "100 m2/d"}],
    "recharge": {"rate": "1 mm/d"},
    "boundary": [{"name": "sea", "kind": "head", "line": [[0, 0], [0, 500]], "head": "10 m"}],
    "observation": [{"name": name, "at": [x, 250]} for name, x in PLACES.items()],
}
EXACT = "a,14.375\nb,17.5\nc,19.375\n"  # 10 + R x (2L − x) / 2T, for T = 50 m²/d


@pytest.fixture
def case(tmp_path):
    """Makes the strip with a table of heads."""

    def make(text, **keys):
        (tmp_path / "heads.csv").write_text(text)
        return STRIP | {"fit": {"heads": str(tmp_path / "heads.csv")} | keys}

    return make


def transmissivity(found):
    return found.to_dict()["zones"][0]["transmissivity_m2_d"]


def test_a_weight_of_zero_leaves_a_head_out(case):
    found = aquifer.fit(case("point,head_m,weight\na,14.375,1\nb,17.5,1\nc,19.375,1\nfar,25,0\n"))
    assert transmissivity(found) == pytest.approx(50, rel=2e-3)
    assert found.rmse_m < 0.01
    assert "3 heads" in found.headline
    assert found.to_dict()["accuracy"]["relative_error"] < 0.02


@pytest.mark.parametrize(
    "table", ["point,head_m,weight\na,14,16\nfar,22,1", "point,head_m,sigma_cm\na,14,5\nfar,22,20"]
)
def test_weights_and_deviations_give_the_weighted_least_squares(case, table):
    rises = np.array([218.75, 500])
    weights = np.array([16, 1])
    expected = (weights * rises) @ rises / ((weights * rises) @ [4, 12])
    assert transmissivity(aquifer.fit(case(table))) == pytest.approx(expected, rel=2e-3)


def test_stated_deviations_widen_the_interval_of_a_perfect_fit(case):
    found = aquifer.fit(case("point,head_m,sigma_m\n" + EXACT.replace("\n", ",0.5\n")))
    expected = 50 * 0.5 / np.linalg.norm([4.375, 7.5, 9.375])
    assert found.parameters["standard_error"].iloc[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "table", [f"point,head_m\n{EXACT}far,-9999", "a_m,b_m,c_m,far_m\n14.375,17.5,19.375,-999"]
)
def test_a_mark_for_no_data_is_no_head(case, table):
    found = aquifer.fit(case(table))
    assert transmissivity(found) == pytest.approx(50, rel=2e-3)
    assert "taken as missing" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (f"point,head_m\n{EXACT}far,999.9", "line 5: a head of 999.9 m"),
        (f"point,head_m\n{EXACT}faar,20", "Did you mean 'far'"),
        ("point,head_m,weight\na,14,1\nb,17,-1", "line 3: the reading needs a weight"),
        ("point,head_m,weight\na,14,1\nb,17,", "line 3: the reading needs a weight"),
        ("point,head_m,weight\na,14,0\nb,17,0", "every reading has a weight of zero"),
        ("point,head_m,sigma_m\na,14,0\nb,17,1", "above zero"),
        ("point,head_m,weight,sigma_m\na,14,1,1\nb,17,1,1", "Keep one"),
    ],
)
def test_impossible_heads_and_weights_are_refused(case, table, words):
    with pytest.raises(InputError, match=words):
        aquifer.fit(case(table))


@pytest.mark.parametrize(
    ("table", "changes", "words"),
    [
        ("point,head_m,quality\na,14.375,good\nb,17.5,poor", [], "not used: 'quality'"),
        ("point,time_d,head_m\na,0,14.375\nb,5,17.5", [], "1 heads lie outside"),
        (f"point,head_m\n{EXACT}far,", [], "1 rows with a gap"),
        (f"point,head_m\n{EXACT * 4}far,0", [], "of 0 m at 'far'"),
        ("point,head_m\na,-14.375\nb,-17.5\nc,-19.375", [], "explains less than half"),
        (
            "point,head_m\na,-4\nb,17",
            ['zone=[{conductivity="5 m/d", bottom="0 m"}]'],
            "below the aquifer's base",
        ),
        (f"point,head_m\n{EXACT}", ["plan.lowest_head=1 m"], "not used: plan"),
        (f"point,head_m\n{EXACT}", ["fit.gaps=zero"], "not used: fit.gaps"),
    ],
)
def test_what_is_left_out_or_doubtful_is_said(case, table, changes, words):
    assert words in " ".join(aquifer.fit(case(table), changes).notes)


def test_a_sound_fit_has_no_note(case):
    assert aquifer.fit(case(f"point,head_m\n{EXACT}")).notes == ()


def test_a_storativity_above_one_is_held_and_not_trusted(case):
    # The heads rise by a quarter of the rain.
    rising = "point,time_d,head_m\nfar,50,10.0125\nfar,100,10.025\nc,100,10.025"
    changes = [
        "zone.0.storativity=0.2",
        "run.start=10 m",
        "run.duration=100 d",
        'fit.free=["storativity"]',
    ]
    found = aquifer.fit(case(rising), [*changes, "domain.refine=0.2"])
    assert found.to_dict()["unidentified"] == ["zone.0.storativity"]
    assert "zone.0.storativity is held at 1" in " ".join(found.notes)


def test_a_survey_counts_the_heads_by_their_deviations(case):
    found = aquifer.observe(case("point,head_m,sigma_m\nfar,15,0.5\nb,14,1000"))
    assert found.errors["before"][0] == pytest.approx((1 / 4 + (5 / 0.5) ** 2) ** -0.5, rel=0.01)
    assert found.to_dict()["balance"]["relative_error"] < 1e-6
    assert "does not exist" in " ".join(
        aquifer.observe(STRIP | {"fit": {"heads": "absent.csv"}}).notes
    )


@pytest.mark.slow
@pytest.mark.parametrize("job", [aquifer.fit, aquifer.observe])
def test_every_key_of_a_fit_and_of_a_survey_counts(case, job):
    tables = case("point,head_m,other_m\na,14.3,14\nb,17.5,17\nc,19.4,19\nfar,20,21")
    tables |= {"domain": STRIP["domain"] | {"refine": 0.15}, "run": {}}
    tables["survey"] = (
        {"places": [[100, 100], [900, 400]], "count": 4} if job is aquifer.observe else {}
    )
    values = {
        "fit.heads": "absent.csv",
        **reading_of("fit"),
        "fit.columns": {"head": "other_m"},
        "fit.units": {"head": "ft"},
        "fit.missing": ["20"],
        "fit.date_format": "%d/%m/%Y",
        "fit.sheet": "heads",
        "fit.free": ["recharge"],
        "fit.zones": [2],
        "survey.free": ["recharge"],
        "survey.times": ["1 d"],
        "survey.places": [[800, 100]],
        "survey.count": 2,
        "run.start": "12 m",
        "plan": {"lowest_head": "1 m"},
        "transport": {"longitudinal_dispersivity": "5 m", "transverse_dispersivity": "1 m"},
        "demand": {"monthly": ["1 m3/d"] * 12},
        "scenario": [{"name": "a"}],
        "safe_yield": {},
        "retention": {"rate": "0.1 1/d"},
    }
    skip = [
        "domain",
        "zone",
        "boundary",
        "recharge",
        "works",
        "catchment",
        "well",
        "observation",
        "run.start_date",
    ]
    skip.append("fit.decimal")  # it settles only what is unclear
    if job is aquifer.fit:
        values["survey"] = tables.pop("survey") | {"count": 3}
    else:
        skip.append("fit.missing")
    assert ignored_keys(job, Case, tables, values, skip) == []
