"""A hybrid model that is built in Python, and saved again."""

import pandas as pd
import pytest

from suimon import aquifer, examples, report, runoff
from suimon.core.errors import InputError

FOLDER = examples.path("tsunegami")
SHORT = {"run.duration": "20 d", "domain.refine": 0.2, "safe_yield": None}


def valley(scenarios=None):
    return aquifer.Case.read(FOLDER / "valley.toml", SHORT | {"scenario": scenarios})


def with_objects(case):
    weather = pd.read_csv(FOLDER / "weather.csv", comment="#", index_col=0, parse_dates=True)
    model = runoff.load_model(FOLDER / "model.toml")
    return case.replace(catchment=aquifer.Catchment(model=model, record=weather, area="0.214 km2"))


def test_a_catchment_takes_a_model_and_a_frame_and_saves_both(tmp_path):
    expected = aquifer.run(valley()).heads.to_numpy()
    case = with_objects(valley())
    assert aquifer.run(case).heads.to_numpy() == pytest.approx(expected)
    saved = case.save(tmp_path / "case.toml")
    assert aquifer.run(saved).heads.to_numpy() == pytest.approx(expected)


def test_a_fit_of_the_runoff_model_is_saved_with_its_objects(tmp_path):
    sea = {"name": "sea", "kind": "head", "line": [[0, 0], [0, 80]], "head": "0 m"}
    case = with_objects(valley()).with_values({"boundary.0": sea, "works": None})
    settings = aquifer.FitSettings(heads=aquifer.run(case).heads, free=["top_drain"])
    fit = aquifer.fit(case.replace(fit=settings), {"catchment.values.top_drain": "0.2 1/d"})
    assert fit.parameters["value"].iloc[0] == pytest.approx(0.11849, rel=0.02)
    report.save(fit, tmp_path)
    heads = aquifer.run(tmp_path / "case.toml").heads
    assert heads.to_numpy() == pytest.approx(fit.run.heads.to_numpy(), abs=1e-3)


def test_a_scenario_finds_its_own_files_wherever_the_case_goes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = valley([{"name": "1986", "set": ["catchment.record=weather-1986.csv"]}])
    for source in (case, case.save(tmp_path / "elsewhere" / "case.toml")):
        assert aquifer.run(source).runs["1986"].aquifer.origin == pd.Timestamp("1985-11-01")


def test_a_scenario_takes_its_changes_as_values():
    scenarios = [
        aquifer.Scenario(name="as values", set={"demand.factor": 2}),
        aquifer.Scenario(name="as text", set=["demand.factor=2"]),
        aquifer.Scenario(name="unchanged"),
    ]
    lowest = aquifer.run(valley(scenarios)).table["lowest_head_m"]
    assert lowest["as values"] == lowest["as text"] < lowest["unchanged"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: aquifer.Scenario(name="a", set=3), "list of changes"),
        (lambda: aquifer.Catchment(model=3, record="w.csv", area="1 km2"), "Model"),
        (lambda: aquifer.run(valley([{"name": "a", "without": ["pnd"]}])), "Did you mean 'pond'"),
    ],
)
def test_a_wrong_input_is_refused_in_words(call, words):
    with pytest.raises(InputError, match=words):
        call()
