import numpy as np
import pandas as pd
import pytest
from _pond_cases import POND, rain

from suimon import pond
from suimon.core.errors import InputError
from suimon.core.toml import toml_text

SLOW = {
    "pond": {"area": "9000 m2"},
    "outlet": [{"kind": "weir", "length": "0.05 m", "height": "0.1 m"}],
}
MODEL = """
name = "lagged"
[[tank]]
name = "top"
[[tank.outlet]]
name = "side"
height = "2 mm"
rate = "0.4 1/d"
[channel]
lag = "5 h"
"""


def inflow_of(source, path):
    rained = {"rain": str(path), "area": "10 ha"}
    return {
        "rain": POND["inflow"] | rained,
        "rain, stamped at the end": POND["inflow"] | rained | {"stamp": "end"},
        "flow": {"record": str(path)},
        "model": rained | {"model": str(path.with_name("model.toml")), "evaporation": "none"},
    }[source]


@pytest.mark.parametrize("whole_file", [False, True])
@pytest.mark.parametrize("source", ["rain", "rain, stamped at the end", "flow", "model"])
def test_two_halves_equal_the_unbroken_run(tmp_path, cli, source, whole_file):
    (tmp_path / "model.toml").write_text(MODEL)
    depths = rain(0.1, 3)
    depths[200:204] = 5
    cut = 300 + int(depths[300:].argmax()) + 1  # in a storm
    times = pd.date_range("2001-03-01", periods=depths.size, freq="h", name="time")
    record = (
        pd.Series(depths / 60, times, name="flow_m3_s")
        if source == "flow"
        else pd.Series(depths, times, name="rain_mm")
    )
    for name, part in {
        "all": record,
        "one": record[:cut],
        "two": record if whole_file else record[cut:],
    }.items():
        part.to_csv(tmp_path / f"{name}.csv")
        (tmp_path / f"{name}.toml").write_text(
            toml_text(SLOW | {"inflow": inflow_of(source, tmp_path / f"{name}.csv")})
        )
    unbroken = pond.route(tmp_path / "all.toml")
    first = pond.route(tmp_path / "one.toml")
    (tmp_path / "state.toml").write_text(first.files()["state.toml"])
    second = cli(
        "pond", "route", tmp_path / "two.toml", "--state", tmp_path / "state.toml", "--json"
    ).json
    assert second["start_volume_m3"] == first.state.volume_m3 > first.run.first
    assert second["end_volume_m3"] == pytest.approx(unbroken.state.volume_m3, rel=1e-9)
    assert max(first.max_volume_m3, second["max_volume_m3"]) == pytest.approx(
        unbroken.max_volume_m3, rel=1e-9
    )
    assert first.run.out + second["balance"]["out"]["outlets_m3"] == pytest.approx(
        unbroken.run.out, rel=1e-9
    )
    assert any("steps are not used" in note for note in second["notes"]) == whole_file


def test_a_flood_goes_on_from_a_state():
    points = [["0 min", "0 m3/s"], ["40 min", "2 m3/s"], ["120 min", "0 m3/s"]]
    unbroken = pond.route(SLOW | {"inflow": {"points": points}})
    state = pond.route(SLOW | {"inflow": {"points": points[:2]}}).state
    for rest in (points, points[1:]):
        assert pond.route(SLOW | {"inflow": {"points": rest}}, state=state).state == unbroken.state
    again = pond.route(SLOW | {"inflow": {"points": points}}, state=unbroken.state)
    assert again.run.first == unbroken.state.volume_m3
    assert again.balance.inflows["inflow"] == pytest.approx(7200)


def test_a_state_that_does_not_fit_is_refused_or_said(tmp_path):
    path = tmp_path / "rain.csv"
    path.write_text("time,rain_mm\n2001-01-01 00:00,5\n2001-01-01 01:00,5\n2001-01-01 02:00,5\n")
    case = SLOW | {"inflow": inflow_of("rain", path)}
    time = pd.Timestamp("2001-01-01")
    with pytest.raises(InputError, match="The state goes on at 2001-01-01 03:00"):
        pond.route(case, state=pond.route(case).state)
    with pytest.raises(InputError, match="this pond holds 9,000 m³"):
        pond.route(case, ["pond.depth=1 m"], state=pond.State(time, 18000, 2))
    (tmp_path / "state.toml").write_text(pond.State(time, -5.0, 0.0).to_toml())
    impossible = pond.State.load(tmp_path / "state.toml")
    with pytest.raises(InputError, match="below zero"):
        pond.route(case, state=impossible)
    notes = " ".join(pond.route(case, ["pond.start=1 m"], state=pond.State(time, 900, 2)).notes)
    assert (
        "Given but not used: pond.start" in notes and "in this pond it stands 0.1 m deep" in notes
    )


def test_a_start_that_matters_is_said(tmp_path):
    flow = 0.03 + 0.1 * np.sin(np.linspace(0, np.pi, 25)) ** 2
    times = pd.date_range("2001", periods=flow.size, freq="h", name="time")
    pd.Series(flow, times, name="flow_m3_s").to_csv(tmp_path / "q.csv")
    case = SLOW | {"inflow": {"record": str(tmp_path / "q.csv")}}
    steady = pond.route(case, [f"pond.start={0.1 + (0.03 / 1.7 / 0.05) ** (2 / 3)} m"])
    (note,) = [note for note in pond.route(case).notes if "matters for 24.0 h" in note]
    assert f"would be {steady.max_volume_m3:,.0f} m³" in note
    assert not any("matters" in note for note in steady.notes)


def test_a_runoff_models_start_is_told(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    times = pd.date_range("2001", periods=200, freq="h", name="time")
    pd.Series(np.tile([9, 0, 0, 0], 50), times, name="rain_mm").to_csv(tmp_path / "rain.csv")
    found = pond.route(SLOW | {"inflow": inflow_of("model", tmp_path / "rain.csv")})
    assert any("start" in note and "matters" in note for note in found.notes)
