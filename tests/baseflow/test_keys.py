"""Whatever a recession is given is used or named in a note, and the impossible is refused."""

import numpy as np
import pandas as pd
import pytest
from every_key import ignored_keys, reading_of, untried_tables

from suimon import baseflow, runoff
from suimon.baseflow.case import Case
from suimon.core.errors import InputError

RATES = {
    "a3": "0.6 1/d",
    "a4": "0.05 1/d",
    "a5": "0.02 1/d",
    "b1": "1 1/d",
    "b2": "0.09 1/d",
    "b3": "0.03 1/d",
}
PLAIN = {
    "model": RATES | {"z2": "100 mm", "z3": "25 mm"},
    "evaporation": {"maximum": "7 mm/d", "final": "1 mm/d"},
    "recession": {"start": ["60 mm", "50 mm", "100 mm"], "low_flow": "1 mm/d"},
    "spell": [{"duration": "3 d"}, {"duration": "2 d", "recharge": "10 mm/d"}],
}
VALUES = {
    "model.file": "absent.toml",
    "spell.recharge": "capacity",
    "recession.area": "5 km2",
    "recession.record": "absent.csv",
    **reading_of("recession"),
    "recession.columns": {"precip": "rain"},
    "recession.units": {"precip": "cm"},
    "recession.missing": ["0"],
    "recession.date_format": "%d/%m/%Y",
    "recession.sheet": "flows",
    "recession.absent": "dry",
    "recession.stamp": "end",
}


def changed(case, **tables):
    return case | {
        name: case[name] | table if isinstance(table, dict) else table
        for name, table in tables.items()
    }


@pytest.fixture
def recorded(tmp_path, weather):
    (tmp_path / "model.toml").write_text(runoff.model_text(runoff.load_model("lst")))
    weather(500).rename_axis("date").drop("2001-05-05").to_csv(tmp_path / "weather.csv")
    reading = {"record": str(tmp_path / "weather.csv"), "gaps": "zero", "low_flow": "0.5 mm/d"}
    return {"model": {"file": str(tmp_path / "model.toml")}, "recession": reading}


@pytest.fixture(autouse=True)
def no_sensitivity(monkeypatch):
    """Spares the twelve other runs, which take most of the time."""
    empty = pd.DataFrame(columns=["starting_storage_d", "evaporation_d"])
    monkeypatch.setattr("suimon.baseflow.forecast.closed_form.sensitivity", lambda *_: empty)


@pytest.mark.slow
def test_every_key_of_a_case_counts():
    assert untried_tables(Case, [PLAIN]) == []
    assert ignored_keys(baseflow.recession, Case, PLAIN, VALUES) == []


def test_every_key_of_pan_evaporation_counts():
    case = PLAIN | {"evaporation": {"scheme": "pan", "maximum": "3 mm/d"}}
    assert ignored_keys(baseflow.recession, Case, case, skip=["model", "recession", "spell"]) == []


@pytest.mark.slow
def test_every_key_of_a_start_from_a_record_counts(recorded):
    more = {f"model.{name}": value for name, value in PLAIN["model"].items()}
    more |= {
        "evaporation": PLAIN["evaporation"],
        "spell": PLAIN["spell"],
        "recession.start": "full",
    }
    # The decimal mark only settles numbers that read either way. The reader's tests have those.
    assert (
        ignored_keys(baseflow.recession, Case, recorded, VALUES | more, skip=["recession.decimal"])
        == []
    )


def test_flags_that_have_nothing_to_read_are_named():
    found = baseflow.recession(
        PLAIN, ["recession.low_flow=3 mm/d"], low_flow="2 mm/d", latitude=0, gaps="zero"
    )
    assert "Given but not used: latitude, gaps. There is no record to read." in found.notes
    assert found.low_flow_mm_d == 2 and any(
        'overrides={"recession.low_flow": "3 mm/d"}' in note for note in found.notes
    )
    assert not any("not used" in note for note in baseflow.recession(PLAIN).notes)
    with pytest.raises(InputError, match="latitude"):
        baseflow.recession(PLAIN, lattitude=3)


def test_a_flag_for_one_column_keeps_the_cases_others(recorded, weather):
    renamed = weather(500).rename(columns={"precip_mm": "a (mm)", "pet_mm": "b (mm)"})
    case = changed(recorded, recession={"columns": {"precip": "a"}})
    found = baseflow.recession(case, record=renamed, columns={"pet": "b"})
    assert found.days == baseflow.recession(recorded, record=weather(500)).days
    assert any("not used: recession.record" in note for note in found.notes)


def test_an_area_gives_flows_as_volumes():
    found = baseflow.recession(PLAIN, area="172.8 km2")
    series = found.files()["series.csv"]
    assert found.to_dict()["low_flow_m3_s"] == pytest.approx(2)
    assert series.flow_m3_s.to_numpy() == pytest.approx(2 * series.flow_mm_d.to_numpy())


def test_recharge_that_the_soil_cannot_take_is_said():
    found = baseflow.recession(changed(PLAIN, spell=[{"duration": "10 d", "recharge": "100 mm/d"}]))
    assert (
        f"so {1000 - found.balance.inflows['recharge']:.1f} mm of the spells' recharge"
        in " ".join(found.notes)
    )


def test_a_flow_that_rises_again_is_said():
    case = changed(
        PLAIN, spell=[], recession={"start": ["25 mm", "0 mm", "0 mm"], "low_flow": "0.1 mm/d"}
    )
    found = baseflow.recession(changed(case, evaporation={"maximum": "0 mm/d", "final": "0 mm/d"}))
    assert found.days["low_flow_d"] == 0 and any(
        "above the low flow again" in note for note in found.notes
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("evaporation.maximum=7 mm/h", "168 mm/d"),
        ("evaporation.maximum=-7 mm/d", "positive sign"),
        ('recession.start=["60 mm", "50 mm", "1e30 mm"]', "recession.start"),
        ("spell.1.recharge=-1 mm/d", "not negative"),
    ],
)
def test_the_impossible_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        baseflow.recession(PLAIN, [change])


@pytest.mark.parametrize("seed", range(6))
def test_the_exported_series_holds_the_balance_and_the_volume(seed):
    random = np.random.default_rng(seed)
    rates = {name: f"{10 ** random.uniform(-3.5, 0.7)} 1/d" for name in RATES}
    spells = [{"duration": f"{10 ** random.uniform(0, 3.5)} d", "recharge": "capacity"}]
    recession = {"start": "full", "low_flow": "0.02 mm/d"}
    found = baseflow.recession(changed(PLAIN, model=rates, spell=spells, recession=recession))
    series = found.series
    held = series.soil_mm + series.shallow_mm + series.deep_mm
    assert (
        found.balance.storage_change == held.iloc[-1] - held.iloc[0]
        and found.balance.relative_error < 1e-8
    )
    lost = (series.flow_mm_d + series.evaporation_mm_d).loc[0:]
    assert np.trapezoid(lost, lost.index) == pytest.approx(held[0] - held.iloc[-1], rel=0.02)
