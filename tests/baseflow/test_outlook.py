import numpy as np
import pandas as pd
import pytest

from suimon import baseflow, runoff
from suimon.core.errors import InputError


@pytest.fixture
def model_file(tmp_path):
    path = tmp_path / "model.toml"
    model = runoff.load_model("lst").with_values({"lag": 0, "channel_time": 0.02, "z0": 0})
    path.write_text(runoff.model_text(model))
    return path


def test_the_stepped_model_and_the_closed_form_agree(model_file, weather):
    data = weather(900).assign(temp_c=15.0, pet_mm=1.5)
    data.iloc[-2:, 0] = 0
    found = baseflow.recession(model_file, record=data, low_flow="0.5 mm/d")
    assert found.days["low_flow_d"] == pytest.approx(found.days["closed_form_d"], abs=0.1)
    expected = data.index[-1] + pd.Timedelta(days=1 + found.days["low_flow_d"])
    assert found.to_dict()["low_flow_date"] == f"{expected:%Y-%m-%d}"


def test_observed_flow_corrects_the_forecast_and_gives_an_interval(model_file, weather):
    data = weather(2500).assign(temp_c=15.0, pet_mm=1.5)
    noise = np.exp(np.random.default_rng(0).normal(0, 0.05, len(data)))
    seen = data.assign(
        discharge_mm=1.5 * noise * runoff.simulate(data, model_file).series.discharge_mm
    )
    found = baseflow.recession(model_file, record=seen, low_flow="0.75 mm/d").to_dict()
    truth = baseflow.recession(model_file, record=data, low_flow="0.5 mm/d").days["low_flow_d"]
    early, late = found["low_flow_interval_d"]
    assert early < truth < late and found["low_flow_d"] == pytest.approx(truth, rel=0.1)


def test_a_fitted_model_starts_full_from_a_case_or_alone(model_file, cli):
    case = {
        "model": {"file": str(model_file)},
        "recession": {"start": "full", "low_flow": "1 m3/s", "area": "86.4 km2"},
    }
    alone = cli("baseflow", "recession", model_file, "--low-flow", "1 mm/d", "--json")
    assert alone.json["low_flow_d"] == pytest.approx(baseflow.recession(case).days["low_flow_d"])
    assert "Nothing evaporates" in alone.err


def test_a_model_without_these_stores_is_refused(tmp_path):
    (tmp_path / "tank.toml").write_text(runoff.model_text(runoff.load_model("tank")))
    with pytest.raises(InputError, match=r"tank\.toml.*model=.lst"):
        baseflow.recession(tmp_path / "tank.toml", low_flow="1 mm/d")


def test_a_gap_on_the_last_day_keeps_the_correction(model_file, weather):
    data = weather(2500).assign(temp_c=15.0, pet_mm=1.5)
    wander = np.exp(0.5 * np.sin(np.arange(2500) / 80))
    seen = data.assign(discharge_mm=wander * runoff.simulate(data, model_file).series.discharge_mm)
    whole = baseflow.recession(model_file, record=seen, low_flow="0.8 mm/d")
    seen.iloc[-1, -1] = np.nan
    assert baseflow.recession(model_file, record=seen, low_flow="0.8 mm/d").days[
        "low_flow_d"
    ] == pytest.approx(whole.days["low_flow_d"], rel=0.1)
    assert whole.sensitivity.loc[1.0].tolist() == [whole.days["low_flow_d"]] * 2


def test_empty_lower_stores_have_no_day_by_the_papers_formula(model_file):
    case = {
        "model": {"file": str(model_file)},
        "evaporation": {"maximum": "7 mm/d", "final": "5 mm/d"},
    }
    found = baseflow.recession(
        case | {"recession": {"start": ["60 mm", "0 mm", "0 mm"], "low_flow": "1 mm/d"}}
    )
    assert found.days["low_flow_paper_d"] is None


def test_an_assumed_start_is_said_with_its_storages(model_file):
    found = baseflow.recession(model_file, low_flow="1 mm/d")
    (note,) = [note for note in found.notes if "assumed to be full" in note]
    assert f"{found.start_storage_mm[2]:,.0f} mm in the deep store" in note
    assert "recession.start" in note

    chosen = baseflow.recession(model_file, {"recession.start": "full"}, low_flow="1 mm/d")
    assert chosen.days == found.days
    assert note not in chosen.notes


def test_a_model_object_is_not_called_a_file(weather):
    with pytest.raises(InputError, match=r"^The model 'tank' lacks"):
        baseflow.recession(runoff.load_model("tank"), record=weather(30), low_flow="1 mm/d")


@pytest.mark.parametrize("flow", ["1", "0 mm/d"])
def test_a_wrong_low_flow_is_named_as_it_was_given(model_file, cli, flow):
    done = cli("baseflow", "recession", model_file, "--low-flow", flow)
    assert done.status == 2
    assert "--low-flow is" in done.err
    assert "recession.low_flow" not in done.err
