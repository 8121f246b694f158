import numpy as np
import pandas as pd
import pytest

from suimon import runoff
from suimon.baseflow import low_flows
from suimon.core.errors import InputError


def test_ranks_of_a_shuffled_year_given_by_the_hour():
    flows = np.repeat(np.random.default_rng(0).permutation(365) + 1.0, 24)
    hours = pd.date_range("2001-01-01", periods=flows.size + 100, freq="h")
    data = pd.DataFrame({"flow_m3_s": np.append(flows, np.ones(100))}, hours)
    result = low_flows(data, area="200 km2")
    year = result.years.loc[2001]
    assert [year[f"q{days}_m3_s"] for days in (95, 185, 275, 355)] == pytest.approx(
        [271, 181, 91, 11]
    )
    assert year.specific_drought_m3_s_per_100km2 == pytest.approx(5.5)
    assert "left out: 2002" in result.notes[-1]
    assert low_flows(data.drop(hours[500])).years.q355_m3_s[2001] == pytest.approx(11, abs=1)
    with pytest.raises(InputError, match="no calendar year"):
        low_flows(data.drop(hours[500:800]), area="200 km2")


def test_the_command(cli, fulda, tmp_path):
    found = cli(
        "baseflow", "low-flows", fulda, "--area", "2976.41 km2", "--out", tmp_path, "--json"
    ).json
    flows = pd.read_csv(fulda, skiprows=[1]).Q[:365]
    drought = found["years"][0]["q355_m3_s"]
    assert (flows > drought + 1e-9).sum() < 355 <= (flows > drought - 1e-9).sum()


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("Q (m3/s/km2)", 1),
        ("Q [L/s/km²]", 1e3),
        ("Q (l s-1 km-2)", 1e3),
        ("q_l_s_km2", 1e3),
        ("Q (m3/s/100km2)", 100),
    ],
)
def test_a_specific_discharge_is_a_depth(header, size):
    data = pd.DataFrame(
        {header: size * 0.0125 * np.arange(365, 0, -1) / 11}, pd.date_range("2021", periods=365)
    )
    mean = low_flows(data).to_dict()["mean"]
    assert mean["q355_mm_d"] == pytest.approx(1.08) and "q355_m3_s" not in mean
    assert mean["specific_drought_m3_s_per_100km2"] == pytest.approx(1.25)
    assert low_flows(data, area="80 km2").years.q355_m3_s[2021] == pytest.approx(1)


def test_false_zeros_a_wrong_area_and_other_columns_are_said():
    flow = pd.Series(
        np.geomspace(30, 2, 365).round(2), pd.date_range("2021", periods=365), name="flow_m3_s"
    )
    assert len(low_flows(flow.to_frame(), area="300 km2").notes) == 1
    assert any("Check the area" in note for note in low_flows(flow.to_frame(), area="300 ha").notes)
    assert any(
        "not used: 'precip_mm'" in note
        for note in low_flows(flow.to_frame().assign(precip_mm=1)).notes
    )
    gappy = flow.mask(flow.index.month == 3, 0).to_frame()
    assert any("missing=[0]" in note for note in low_flows(gappy).notes)
    drying = (flow - 3).clip(lower=0).to_frame()
    assert not any("missing=[0]" in note for note in low_flows(drying).notes)


def test_sudden_zeros_are_doubted_in_a_river_that_does_run_low():
    flow = pd.Series(
        np.geomspace(30, 0.02, 365).round(3), pd.date_range("2021", periods=365), name="flow_m3_s"
    )
    assert any(
        "missing=[0]" in note
        for note in low_flows(flow.mask(flow.index.month == 6, 0).to_frame()).notes
    )


@pytest.fixture(scope="module")
def run(weather):
    """A model's run beside an observed flow of 2 mm/d."""
    return runoff.simulate(weather(730).assign(discharge_mm=2.0), "lst", area="50 km2")


def test_a_run_gives_its_observed_flow_and_says_so(run):
    for source in (run, run.series):
        found = low_flows(source)
        assert found.years.q355_mm_d.tolist() == [2, 2]
        assert "the observed one" in found.notes[0]
        assert 'flow="simulated"' in found.notes[0]
        assert "not used" not in " ".join(found.notes)


def test_the_simulated_flow_of_a_run_can_be_chosen(run, cli, tmp_path):
    expected = run.series.discharge_mm["2002"].nlargest(355).iloc[-1]
    for source in (run, run.series):
        found = low_flows(source, flow="simulated")
        assert found.years.q355_mm_d[2002] == expected
        assert "the simulated one" in found.notes[0]

    run.series.to_csv(tmp_path / "series.csv", index_label="time")
    done = cli("baseflow", "low-flows", tmp_path / "series.csv", "--flow", "simulated", "--json")
    assert done.json["years"][1]["q355_mm_d"] == pytest.approx(expected)


def test_a_run_without_observations_gives_its_simulated_flow(weather):
    run = runoff.simulate(weather(365), "lst", area="50 km2")
    assert "the simulated one" in low_flows(run).notes[0]
    with pytest.raises(InputError, match="no observed flow"):
        low_flows(run, flow="observed")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"flow": "modelled"}, "observed, simulated"),
        ({"flow": "observed", "columns": {"discharge": "discharge_mm"}}, "Give one of them"),
        ({"area": 50}, "no unit"),
    ],
)
def test_an_unclear_choice_is_refused(run, options, cause):
    with pytest.raises(InputError, match=cause):
        low_flows(run, **options)
