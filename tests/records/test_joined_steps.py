"""Series of different steps in one record, and the area and the latitude that files give."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from suimon import baseflow, pond, runoff, weather, wells
from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record, show
from suimon.records.heads import read_heads
from suimon.weather.varying import Varies


def table(step, count, start="2020-01-01", **columns):
    return pd.DataFrame(columns, pd.date_range(start, periods=count, freq=step))


def said(result):
    return " ".join(result.notes)


YEAR = table("D", 366, rain_mm=2.0)
MONTH_DAYS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MID_MONTHS = pd.date_range("2020", periods=12, freq="MS") + pd.to_timedelta(MONTH_DAYS / 2, "D")
DEKADS = YEAR.index[YEAR.index.day.isin([1, 11, 21])]
DEKAD_DAYS = np.ravel([[10, 10, days - 20] for days in MONTH_DAYS])


@pytest.mark.parametrize(
    "coarse",
    [
        table("MS", 12, pet_mm=3.0 * MONTH_DAYS),
        table("ME", 12, pet_mm=3.0 * MONTH_DAYS),
        table("MS", 12, pet_mm_d=3.0),
        table("YS", 2, pet_mm=[1098.0, 1]),
        table("YE", 2, pet_mm=[1098.0, 1]),
        table("QS", 4, pet_mm=[273.0, 273, 276, 276]),
        pd.DataFrame({"pet_mm": 3.0 * MONTH_DAYS}, MID_MONTHS),
        table("7D", 53, pet_mm=21.0),
        table("8D", 46, pet_mm=[24.0] * 45 + [18]),
        pd.DataFrame({"pet_mm": 3.0 * DEKAD_DAYS}, DEKADS),
        pd.DataFrame({"pet_mm": 3.0 * DEKAD_DAYS}, DEKADS + pd.to_timedelta(DEKAD_DAYS - 1, "D")),
    ],
)
def test_coarse_evaporation_serves_daily_rain(coarse):
    forcing = weather.read_forcing([YEAR, coarse])
    assert forcing.data["pet_mm"].tolist() == pytest.approx([3] * 366)
    assert "is brought from" in said(forcing)


@pytest.mark.parametrize("dates", ["MS", "ME"])
def test_monthly_totals_in_a_daily_table_are_spread(dates):
    months = table(dates, 12, pet_mm=3.0 * MONTH_DAYS, pumping_m3=100.0 * MONTH_DAYS)
    record = read_record(YEAR.join(months))
    assert record.data["pet"].tolist() == pytest.approx([3] * 366)
    assert record.data["pumping"].tolist() == pytest.approx([100] * 366)


@pytest.mark.parametrize(
    "sparse",
    [table("MS", 12, pet_mm=3.0), table("7D", 50, pumping_m3=5.0), table("9D", 30, pet_mm=30.0)],
)
def test_a_sparse_column_that_may_be_of_single_days_keeps_its_gaps(sparse):
    record = read_record(YEAR.join(sparse))
    assert record.data.drop(columns="precip").count().item() == len(sparse)


def test_weekly_stage_is_interpolated_and_weekly_heads_are_not():
    weekly = table("7D", 53, stage_m=np.arange(53) * 0.7, head_m=1.0)
    for source in ([YEAR, weekly], YEAR.join(weekly)):
        data = read_record(source).data
        np.testing.assert_allclose(data["stage"][:365], np.arange(365) / 10)
        assert data["stage"].iloc[:366].notna().all()
        assert data["head"].dropna().index.equals(weekly.index)


@pytest.mark.parametrize("formula", ["hamon", "oudin"])
@pytest.mark.parametrize(("stamp", "first"), [("start", "00:00"), ("end", "01:00")])
def test_daily_temperature_gives_hourly_rain_the_daily_evaporation(formula, stamp, first):
    air = table("D", 3, "2020-06-01", T_degC=[10.0, 25, 15])
    rain = table("h", 72, f"2020-06-01 {first}", rain_mm=0.1)
    daily = getattr(weather, formula)(air["T_degC"], 35)
    in_one_table = rain.assign(T_degC=np.nan)
    in_one_table.iloc[::24, 1] = air["T_degC"]
    for source in ([read_record(rain, stamp=stamp), air], read_record(in_one_table, stamp=stamp)):
        hourly = weather.read_forcing(source, latitude=35, evaporation=formula).data["pet_mm"]
        np.testing.assert_allclose(hourly.to_numpy().reshape(3, 24).sum(axis=1), daily)


def test_monthly_weather_serves_days_that_begin_at_nine_without_false_alarms():
    rain = table("D", 366, "2020-01-01 09:00", rain_mm=np.arange(366.0) % 5)
    overview = show([rain, table("MS", 12, pet_mm=3.0 * MONTH_DAYS, T_degC=np.arange(12.0))])
    assert overview.record.data["pet"].tolist() == pytest.approx([3] * 366)
    assert "stuck" not in said(overview)


def test_the_balance_keeps_monthly_totals():
    months = table("MS", 12, pet_mm=np.arange(12.0) + 20, pumping_mm=4.0)
    balance = weather.water_balance([YEAR.assign(Q_mm=0.5), months]).months
    np.testing.assert_allclose(balance["surplus_mm"], 1.5 * MONTH_DAYS - months["pet_mm"] - 4)


def test_monthly_pumping_gives_a_wells_gain():
    random = np.random.default_rng(0)
    days = table("D", 1461, rain_mm=random.exponential(2, 1461), pet_mm=1.0)
    rates = table("MS", 48, rate=random.uniform(0, 900, 48))["rate"]
    drawdown = 0.001 * rates.reindex(days.index, method="ffill").ewm(alpha=1 / 20).mean()
    recharge = 0.1 * days["rain_mm"].ewm(alpha=1 / 60).mean()
    heads = (10 + recharge - drawdown)[200::7].to_frame("head_m")
    pumped = (rates * rates.index.days_in_month).to_frame("pumping (m3)")
    fit = wells.fit_heads([days, heads, pumped], pumping=True)
    assert fit.model.values["pumping_gain"] == pytest.approx(-0.001, rel=0.05)


def test_an_hour_missing_loses_a_days_rain_but_not_its_flow():
    hourly = table("h", 72, rain_mm=1.0, T_degC=5.0, inflow_m3=10.0)
    hourly.iloc[[3, *range(48, 60)]] = np.nan
    record = read_record([hourly, table("D", 3, Q_m3_s=1.0)])
    np.testing.assert_array_equal(record.data["precip"], [np.nan, 24, np.nan])
    np.testing.assert_allclose(record.data["temperature"], [5, 5, np.nan])
    np.testing.assert_allclose(record.data["inflow"], [240, 240, np.nan])
    assert "count with the mean of the rest: 1 of temperature, 1 of inflow" in said(record)


def test_thirteen_missing_hours_do_not_lose_a_year_of_low_flows():
    flow = table("h", 8760, "2021-01-01", Q_m3_s=2.0)
    flow.iloc[100:7900:600] = np.nan
    result = baseflow.low_flows(flow)
    assert result.years.loc[2021, "q355_m3_s"] == pytest.approx(2)
    assert "13 of discharge" in said(result)


@pytest.mark.parametrize(
    ("hour", "stamp", "date"),
    [(9, None, "2020-01-02"), (12, None, "2020-01-02"), (9, "end", "2020-01-01")],
)
def test_days_that_begin_in_the_morning_join_bare_dates(hour, stamp, date):
    rain = read_record(table("D", 3, f"2020-01-02 {hour}:00", rain_mm=[7.0, 0, 0]), stamp=stamp)
    record = read_record([rain, table("D", 4, Q_m3_s=1.0)])
    assert record.data["precip"].idxmax() == pd.Timestamp(date)
    assert "joined by date" in said(record)


@pytest.mark.parametrize(
    "flow",
    [
        table("3h", 8, Q_m3_s=1.0),
        table("2h", 12, "2020-01-01 00:30", Q_m3_s=1.0),
        table("7D", 3, "2019-12-28 01:00", Q_m3_s=1.0),
    ],
)
def test_steps_that_do_not_fit_are_mended_as_suggested(flow):
    parts = [table("2h", 12, rain_mm=1.0), flow]
    with pytest.raises(InputError, match="do not fit") as refusal:
        read_record(parts)
    record = read_record(parts, step=re.search('step="(.*?)"', str(refusal.value))[1])
    assert record.data["precip"].sum() == pytest.approx(12)


def test_files_in_different_units_continue_each_other():
    early = table("h", 2, rain_mm=1.0, T_degF=50.0)
    late = table("h", 2, "2020-01-01 02:00", rain_mm_d=48.0, T_degC=20.0)
    data = read_record([early, late]).data
    np.testing.assert_allclose(data, [[1, 50], [1, 50], [2, 68], [2, 68]])


def test_one_more_row_continues_a_record():
    record = read_record(
        [table("10min", 3, rain_mm=1.0), table("h", 1, "2020-01-01 0:30", rain_mm=2)]
    )
    assert record.data["precip"].tolist() == [1, 1, 1, 2]


def storm(step, count, start="2020-06-01", **options):
    rain = np.random.default_rng(0).exponential(3, count)
    return table(step, count, start, rain_mm=rain, **(options or {"pet_mm": 0.1}))


@pytest.mark.parametrize("step", ["D", "h", "10min"])
def test_a_run_goes_on_row_by_row(step):
    rows = storm(step, 6, "2020-06-01 22:00" if step == "h" else "2020-06-01", T_degC=15.0)
    whole = runoff.simulate(rows, "tank", latitude=35, given_start=True)
    run = runoff.simulate(rows[:2], "tank", latitude=35, given_start=True)
    for row in range(2, 6):
        run = runoff.simulate(rows[row : row + 1], "tank", latitude=35, state=run)
        expected = whole.series["discharge_mm"].iloc[row]
        assert run.series["discharge_mm"].item() == pytest.approx(expected)


@pytest.mark.parametrize("model", runoff.model_names())
@pytest.mark.parametrize(("before", "after"), [("D", "h"), ("h", "D")])
def test_a_state_keeps_its_water_at_another_step(model, before, after):
    first = runoff.simulate(storm(before, 48), model)
    start = first.state.next_time
    at_same_step = runoff.simulate(storm(before, 3, start), model, state=first)
    at_other_step = runoff.simulate(storm(after, 3, start), model, state=first)
    assert at_other_step.start.storage_mm == pytest.approx(at_same_step.start.storage_mm, rel=1e-12)
    assert "was saved at a step" in said(at_other_step)


def test_a_state_meets_hours_that_are_stamped_at_their_ends(tmp_path):
    days = runoff.simulate(storm("D", 3), "tank")
    hours = runoff.simulate(storm("h", 25, "2020-06-04"), "tank", state=days, stamp="end")
    assert hours.series.index[0] == pd.Timestamp("2020-06-04 01:00")
    later = runoff.simulate(storm("D", 9), "tank", state=hours.state.save(tmp_path / "state.toml"))
    assert later.series.index[0] == pd.Timestamp("2020-06-05")


def test_a_boundarys_head_may_be_a_rivers_stage_read_at_odd_times():
    stage = pd.DataFrame({"stage": [1.0, 4, 8]}, pd.to_datetime([0, 3, 7], unit="D"))
    head = Varies("m", "head").read({"record": stage, "units": {"head": "cm"}}, None)
    np.testing.assert_allclose(head.given.values, np.arange(1, 9) / 100)


def test_a_fit_says_that_stage_is_no_head():
    river = table("D", 9, stage_m=1.0)
    for source in (river, [YEAR.assign(pet_mm=1.0), river]):
        with pytest.raises(InputError, match=r'river\'s stage.*columns={"head": "stage_m"}'):
            wells.fit_heads(source)
    assert read_heads([YEAR, river], {"columns": {"head": "stage_m"}})[1].size == 9


def test_heads_are_put_on_the_weathers_clock():
    rain = table("h", 24, rain_mm=1.0).tz_localize("Asia/Tokyo")
    _, heads, notes = read_heads([rain, table("h", 2, head_m=1.0).tz_localize("UTC")], {})
    assert heads.index[0] == pd.Timestamp("2020-01-01 09:00")
    assert notes == ["the table is moved to UTC+9."]


def with_site(frame, area_m2=86.4e6, latitude=35.0, name="site.csv"):
    return replace(read_record(frame), area_m2=area_m2, latitude=latitude, name=name)


CATCHMENT = YEAR.assign(T_degC=10.0, Q_m3_s=1.0)


def test_a_files_area_and_latitude_serve_where_the_user_gives_none():
    record = with_site(CATCHMENT)
    forcing = weather.read_forcing(record)
    given = weather.read_forcing(CATCHMENT, area="86.4 km2", latitude=35)
    pd.testing.assert_frame_equal(forcing.data, given.data)
    assert "area is 86.4 km²" in said(forcing) and "latitude is 35" in said(forcing)
    assert record.depth("discharge").sum() == pytest.approx(366)
    assert weather.water_balance(record).years["discharge_mm"].item() == pytest.approx(366)
    assert baseflow.low_flows(record).years["q355_mm_d"].item() == pytest.approx(1)
    shown = show(record).to_dict()
    assert (shown["area_m2"], shown["latitude"]) == (86.4e6, 35)


def test_the_users_area_and_latitude_win_with_a_warning():
    forcing = weather.read_forcing(with_site(CATCHMENT), area="43.2 km2", latitude=-35)
    assert forcing.data["discharge_mm"].mean() == pytest.approx(2)
    assert sum(is_warning(note) and "site.csv gives" in note for note in forcing.notes) == 2


def test_a_site_that_is_not_needed_changes_nothing():
    depths = YEAR.assign(pet_mm=1.0, Q_mm=1.0)
    forcing = weather.read_forcing(with_site(depths))
    assert (forcing.area_m2, forcing.latitude) == (None, None)
    assert forcing.notes == weather.read_forcing(depths).notes


def test_of_joined_files_the_flows_area_counts():
    flow = with_site(CATCHMENT[["Q_m3_s"]], 50e6, None, "flow.csv")
    record = read_record([with_site(YEAR), flow])
    assert (record.area_m2, record.latitude) == (50e6, 35)
    assert any(map(is_warning, record.notes))


def test_a_recession_takes_a_low_flow_in_m3_s_by_the_files_area():
    weather_and_flow = storm("D", 400).assign(Q_m3_s=1.0)
    found = baseflow.recession("lst", record=with_site(weather_and_flow), low_flow="0.5 m3/s")
    assert found.low_flow_mm_d == pytest.approx(0.5)
    assert said(found).count("area is 86.4 km²") == 1


@pytest.mark.parametrize("after_a_state", [False, True])
def test_a_pond_takes_one_row_of_flow(after_a_state):
    def routed(flow, **options):
        outlet = {"kind": "orifice", "diameter": "0.001 m"}
        case = {"inflow": {"record": flow}, "pond": {"area": "1 ha"}, "outlet": [outlet]}
        return pond.route(case, **options)

    flow = table("h", 3, Q_m3_s=1.0)
    state = routed(flow[:2]).state if after_a_state else None
    volume_m3 = routed(flow[2:], state=state).to_dict()["max_volume_m3"]
    assert volume_m3 == pytest.approx(7200 if after_a_state else 3600, rel=1e-4)


def test_a_pond_takes_one_row_after_a_state():
    def routed(rain, **options):
        inflow = {"rain": rain, "area": "1 ha", "runoff_coefficient": 0.5}
        outlet = {"kind": "orifice", "diameter": "0.05 m"}
        return pond.route(
            {"inflow": inflow, "pond": {"area": "100 m2"}, "outlet": [outlet]}, **options
        )

    rain = table("h", 4, rain_mm=[5.0, 9, 7, 12])
    last = routed(rain[3:], state=routed(rain[:3]).state)
    assert last.to_dict()["max_volume_m3"] == pytest.approx(routed(rain).to_dict()["max_volume_m3"])
