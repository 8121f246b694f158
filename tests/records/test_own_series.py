"""A run's series has its flow in two units, and is read as one flow."""

import pytest

from suimon import InputError, examples, pond, records, report, runoff


@pytest.fixture
def run(weather):
    return runoff.simulate(weather(60), "tank", area="10 ha")


def test_it_needs_no_area_as_a_frame_or_as_a_file(run, tmp_path):
    report.save(run, tmp_path / "out")
    for source in (run.series, tmp_path / "out" / "series.csv"):
        depth = records.read_record(source).depth("discharge")
        assert depth.to_numpy() == pytest.approx(run.series["discharge_mm"].to_numpy())


def test_it_feeds_a_pond(run):
    case = pond.Case.read(examples.path("pond/pond.toml"))
    routed = pond.route(case.replace(inflow=pond.Inflow(record=run.series)))
    volume_m3 = run.series["discharge_m3_s"].sum() * 86400
    assert sum(routed.balance.inflows.values()) == pytest.approx(volume_m3)


def test_two_different_flows_under_those_headers_are_refused(run):
    two_flows = run.series.assign(discharge_m3_s=run.series["discharge_m3_s"] + 0.001)
    with pytest.raises(InputError, match="could each be discharge"):
        records.read_record(two_flows)
