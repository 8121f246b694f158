"""Reading rain, flow records and single floods."""

import numpy as np
import pandas as pd
import pytest
from _pond_cases import POND, rain
from pond_cases import FLOOD, rained, said

from suimon import pond
from suimon.core.errors import InputError


def test_a_year_with_a_long_gap_is_not_a_dry_year(tmp_path):
    depths = rain(5, 3)
    whole = pond.size(rained(tmp_path, depths[: 35064 + 1])).designs
    depths[35064:42000] = np.nan
    case = rained(tmp_path, depths)
    with pytest.raises(InputError, match='gaps = "zero"'):
        pond.size(case)
    found = pond.size(case, ["inflow.gaps=zero"])
    assert found.years.count == 4
    assert found.designs["storage_m3"].to_numpy() == pytest.approx(
        whole["storage_m3"].to_numpy(), rel=1e-3
    )


def test_a_dead_gauge_is_no_dry_year_and_a_spike_is_named(tmp_path):
    depths = rain(5, 3)
    depths[10200:17520] = 0
    depths[30000] = 870
    found = pond.size(rained(tmp_path, depths))
    assert found.years.count == 4 and 2002 in found.to_dict()["incomplete_years"]
    assert any("870 mm" in note for note in found.notes)


def test_a_file_of_wet_hours_routes_like_the_whole_record(tmp_path):
    case = rained(tmp_path, rain(2, 5))
    whole = pond.route(case).to_dict()
    rows = pd.read_csv(tmp_path / "rain.csv")
    rows[rows["rain_mm"] > 0].to_csv(tmp_path / "rain.csv", index=False)
    found = pond.route(case, ["inflow.absent=dry"]).to_dict()
    assert (
        found["max_volume_m3"] == pytest.approx(whole["max_volume_m3"])
        and found["max_time"] == whole["max_time"]
    )
    lines = (tmp_path / "rain.csv").read_text().split("\n")
    lines[50] = lines[50].replace(":00:00", ":01:00")
    (tmp_path / "rain.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="line 51"):
        pond.route(case, ["inflow.absent=dry"])


@pytest.mark.parametrize(
    "text",
    [
        None,
        "date,time,flow_m3_s\n2020-05-01,00:00,0\n2020-05-01,01:00,1\n2020-05-01,02:00,0\n",
        "time (min),Q (l/s)\n0,0\n15,250\n60,1000\n120,0\n",
        "date,flow_m3_s\n2020-05-01 00:00,0\n2020-05-01 00:06,0.1\n"
        "2020-05-01 01:00,1\n2020-05-01 02:00,0\n",
    ],
)
def test_one_flood_at_uneven_times(tmp_path, text):
    (tmp_path / "flood.csv").write_text(text or "")
    points = [["0 h", "0 m3/s"], ["1 h", "1 m3/s"], ["2 h", "0 m3/s"]]
    inflow = {"hydrograph": str(tmp_path / "flood.csv")} if text else {"points": points}
    found = pond.route(POND | {"inflow": inflow, "outlet": [{"kind": "pump", "flow": "0.4 m3/s"}]})
    assert found.to_dict()["max_volume_m3"] == pytest.approx(3600 * 0.6**2, rel=1e-3)
    assert found.balance.relative_error < 1e-9 and not any(
        "incomplete" in note for note in found.notes
    )


def test_remedies_name_keys_and_not_flags(tmp_path):
    case = rained(tmp_path, [1, -1, 0])
    with pytest.raises(InputError, match=r"declare it with missing = \[-1\]\.$"):
        pond.route(case)
    (tmp_path / "rain.csv").write_text("date,x_mm\n2001-01-01,1\n2001-01-02,1\n")
    with pytest.raises(InputError, match=r'columns = \{ precip = "x_mm" \}'):
        pond.route(case)


def test_a_mark_in_a_hydrograph_is_no_flood(tmp_path):
    (tmp_path / "q.csv").write_text("time_min,flow_l_s\n0,0\n10,200\n20,99999\n30,100\n40,0\n")
    with pytest.raises(InputError, match="line 4: the flow is a mark"):
        pond.route(FLOOD | {"inflow": {"hydrograph": str(tmp_path / "q.csv")}})


def test_a_flood_over_the_new_year_has_both_maxima(tmp_path):
    (tmp_path / "q.csv").write_text(
        "date,flow_m3_s\n2019-12-31 23:00,0\n2019-12-31 23:40,2\n2020-01-01 01:00,0\n"
    )
    found = pond.route(FLOOD | {"inflow": {"hydrograph": str(tmp_path / "q.csv")}}).to_dict()
    plain = pond.route(FLOOD)
    expected = {
        "2019": plain.series.loc["2000-01-01 00:59:30", "end_volume_m3"],
        "2020": plain.max_volume_m3,
    }
    assert found["annual_max_m3"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "times", "assumed"),
    [
        ("時間(分)", "0 40 120", False),
        ("Time (h:mm)", "0:00 0:40 2:00", False),
        ("time (mm:ss)", "0:00 40:00 120:00", False),
        ("time", "23:00:00 23:40:00 25:00:00", False),
        ("time", "0:00 0:40 2:00", True),
    ],
)
def test_times_of_a_flood_without_dates(tmp_path, header, times, assumed):
    rows = [f"{time},{flow}" for time, flow in zip(times.split(), (0, 2, 0), strict=True)]
    (tmp_path / "q.csv").write_text("\n".join([f"{header},flow (m3/s)", *rows]), "utf-8")
    found = pond.route(FLOOD | {"inflow": {"hydrograph": str(tmp_path / "q.csv")}})
    assert found.max_volume_m3 == pytest.approx(pond.route(FLOOD).max_volume_m3)
    assert bool(said(found, "as hours and minutes")) == assumed
