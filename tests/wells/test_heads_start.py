"""How a well's run starts, stops and resumes, and what it says of doubtful input."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
from every_key import ignored_keys, untried_tables

from suimon import report, runoff, wells
from suimon.core.errors import ComputationError, InputError
from suimon.core.toml import toml_text
from suimon.wells.heads.model import Well
from suimon.wells.heads.well_file import _File

DATA = pd.read_csv(Path(__file__).parent / "faults/wells.csv.gz", index_col=0, parse_dates=True)
WEATHER = DATA[["precip_mm", "pet_mm"]]
PUMPING = DATA[["pumping_m3_d"]]
WELL = WEATHER.assign(head_m=DATA.head_m)
PUMPED = WEATHER.assign(head_m=DATA.pumped_head_m)
RIVER = pd.DataFrame({"stage_m": 20 + np.sin(np.arange(len(DATA)) / 9)}, DATA.index)
BAND = ["head_m", "head_low_m", "head_high_m"]


def said(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture(scope="module")
def fit():
    return wells.fit_heads(WELL)


@pytest.fixture(scope="module")
def stressed():
    """A well with snow, a river and a pump: its record without heads, and its fit."""
    frost = 6 - 9 * np.cos(2 * np.pi * DATA.index.day_of_year / 365)
    record = WEATHER.assign(temp_c=frost).join([RIVER, PUMPING])
    heads = DATA.pumped_head_m + 0.3 * (RIVER.stage_m - 20)
    return record, wells.fit_heads(record.assign(head_m=heads), river=True, pumping=True)


@pytest.fixture
def written(tmp_path):
    """Writes a fit's well.toml with other values. Release 0.1 saved it without [start]."""

    def write(fit, start=True, **values):
        tables = tomllib.loads(fit.files()["well.toml"])
        tables["well"] |= values
        if not start:
            del tables["start"]
        (tmp_path / "well.toml").write_text(toml_text(tables))
        return tmp_path / "well.toml"

    return write


def test_a_sound_fit_has_no_warning(fit):
    assert all(note.startswith("The record says little") for note in fit.notes)


@pytest.mark.parametrize("start", [True, False])
def test_the_band_of_a_summer_alone_holds_the_unbroken_run(fit, written, start):
    summer = wells.simulate_heads(WEATHER["2016-04":"2016-09"], written(fit, start))
    day = summer.series.loc["2016-04-14"]
    assert day.head_low_m < 10.61 < day.head_high_m and day.head_m == pytest.approx(10.61, abs=0.3)
    assert summer.to_dict()["start"]["source"] == ("season" if start else "guess")
    assert said(summer, "The start matters throughout the run")


@pytest.mark.parametrize(("start", "days"), [(True, 120), (False, 120), (False, 400)])
def test_the_band_holds_the_unbroken_run_from_any_date(fit, written, start, days):
    held = []
    model = written(fit, start)
    for first in range(300, 2500, 97):
        run = wells.simulate_heads(WEATHER[first : first + days], model).series[:120]
        held.append(fit.series.head_m[run.index].between(run.head_low_m, run.head_high_m).mean())
    assert np.mean(held) > 0.85


def test_the_start_is_forgotten_when_the_result_says(fit):
    run = wells.simulate_heads(WEATHER["2012-08-17":], fit)
    later = run.series[round(run.start.matters_d) :]
    assert 200 < run.start.matters_d < 900 and said(
        run, f"the first {run.start.matters_d:.0f} days"
    )
    assert (later.head_m - fit.series.head_m).abs().max() < 0.03
    assert run.series[BAND].iloc[-1].to_numpy() == pytest.approx(
        fit.series[BAND].iloc[-1].to_numpy(), abs=1e-3
    )


def test_two_halves_equal_the_unbroken_run(stressed, cli, tmp_path, written):
    record, fit = stressed
    model = written(fit)
    record = record["2014-10-05":"2015-12-31"]
    whole = wells.simulate_heads(record, model)
    for name, half in {"a": record[:"2015-01-20"], "b": record["2015-01-21":]}.items():
        half.to_csv(tmp_path / f"{name}.csv")
    assert (
        cli(
            "heads", "simulate", tmp_path / "a.csv", "--model", model, "--out", tmp_path / "a"
        ).status
        == 0
    )
    state = tmp_path / "a/state.toml"
    assert wells.WellState.load(state).stores["snow_mm"] > 0
    done = cli(
        "heads",
        "simulate",
        tmp_path / "b.csv",
        "--model",
        model,
        "--state",
        state,
        "--out",
        tmp_path / "b",
    )
    halves = pd.concat([pd.read_csv(tmp_path / name / "series.csv") for name in "ab"])
    assert done.status == 0 and halves[BAND].to_numpy() == pytest.approx(
        whole.series[BAND].to_numpy(), abs=1e-9
    )
    overlapping = wells.simulate_heads(record, model, state=state)
    assert overlapping.state == whole.state and said(overlapping, "first 108 steps are not used")


def test_a_fit_is_resumed_without_a_word_and_at_any_step():
    fit = wells.fit_heads(WELL[:"2016"])
    daily = wells.simulate_heads(WEATHER["2017":], fit, state=fit.state)
    assert daily.notes == () and daily.start.matters_d == 0
    assert daily.series.head_m.equals(wells.simulate_heads(WEATHER, fit).series.head_m["2017":])
    hours = (WEATHER["2017":] / 4).resample("6h").ffill()
    finer = wells.simulate_heads(hours, fit, state=fit.state).series.head_m
    assert finer[3::4].to_numpy() == pytest.approx(daily.series.head_m[:-1].to_numpy(), abs=0.02)


def test_states_that_do_not_belong_are_refused_or_said(fit, stressed, written, tmp_path):
    state = wells.simulate_heads(WEATHER[:"2015"], fit).state
    with pytest.raises(InputError, match="goes on at 2016-01-01"):
        wells.simulate_heads(WEATHER["2017":], fit, state=state)
    with pytest.raises(InputError, match="Give files of one well"):
        wells.simulate_heads(stressed[0], stressed[1], state=state)
    assert said(
        wells.simulate_heads(WEATHER, written(fit, recession="50 d"), state=state),
        "values of recession_d",
    )
    path = tmp_path / "state.toml"
    path.write_text(state.to_toml().replace("snow_mm = 0.0", "snow_mm = -9999.0"))
    assert wells.WellState.load(path).stores["snow_mm"] == -9999
    with pytest.raises(InputError, match=r"state\.toml.*-9999 mm of snow"):
        wells.simulate_heads(WEATHER, fit, state=path)
    path.write_text(runoff.simulate(WEATHER[:30], "tank").state.text())
    with pytest.raises(InputError, match="not a well's state"):
        wells.simulate_heads(WEATHER, fit, state=path)


def test_a_slow_well_starts_full_and_says_that_its_warm_up_is_short(fit, written):
    model = written(fit, start=False, recession="1200 d", overflow_time="1e9 d")
    once = wells.simulate_heads(WEATHER[:1096], model).series.head_m
    cycles = pd.concat([WEATHER[:1096]] * 12).set_axis(pd.date_range("1980", periods=12 * 1096))
    settled = wells.simulate_heads(cycles, model).series.head_m[-1096:]
    assert once.to_numpy() == pytest.approx(settled.to_numpy(), abs=0.05 * (settled.mean() - 10))
    heads = wells.simulate_heads(WEATHER, model).series.head_m[::10]
    assert said(wells.fit_heads(WEATHER.assign(head_m=heads)), "too short for this well's memory")
    assert said(wells.fit_heads(WELL, calibrate="2010..2012"), "too short for this well's memory")


def test_a_pump_did_not_run_before_its_file():
    found = wells.fit_heads([PUMPED, PUMPING["2013":]], pumping=True, gaps="zero")
    assert found.parameters.value["pumping_gain"] == pytest.approx(-0.001, rel=0.03)
    assert said(found, "filled with zero: 1,096 steps (2010-01-01 to 2012-12-31)") and not said(
        found, "warm-up"
    )
    with pytest.raises(InputError, match="missing pumping as none"):
        wells.fit_heads([PUMPED, PUMPING["2013":]], pumping=True)


def test_gaps_in_pumping_are_zero_unless_it_is_read_now_and_then(stressed):
    record, fit = stressed

    def heads(pumping):
        return wells.simulate_heads(
            record.assign(pumping_m3_d=pumping), fit, gaps="zero"
        ).series.head_m

    rate = pd.Series(600.0, record.index)
    summers = record.index.month.isin([6, 7, 8])
    assert heads(rate.where(summers)).equals(heads(rate.where(summers, 0)))
    assert heads(rate[::7])[:-7].equals(heads(rate)[:-7])


def test_heads_with_no_known_stage_do_not_bias_its_gain():
    heads = WELL.assign(head_m=WELL.head_m + 0.5 * RIVER.stage_m)
    found = wells.fit_heads([heads, RIVER["2013-02-10":"2016"]], river=True, gaps="zero")
    assert found.parameters.value["stage_gain"] == pytest.approx(0.5, rel=0.05) and said(
        found, "no known stage"
    )
    unknown = found.series["2017":].dropna()
    assert unknown.observed_m.between(unknown.head_low_m, unknown.head_high_m).mean() > 0.85


def test_a_later_pump_does_not_draw_the_start_down(stressed, written):
    record, fit = stressed
    model = written(fit, start=False)
    later = record.assign(pumping_m3_d=np.where(record.index >= "2012-06", 900, 0))
    heads = [
        wells.simulate_heads(each, model).series.head_m[:30]
        for each in (later, later.assign(pumping_m3_d=0))
    ]
    assert heads[0].to_numpy() == pytest.approx(heads[1].to_numpy(), abs=1e-6)


def test_signs_the_wrong_way_round_are_said():
    found = wells.fit_heads([PUMPED, -PUMPING], pumping=True)
    assert said(found, "its sign is the wrong way round") and not said(found, "Look for pumping")
    assert said(
        wells.fit_heads(WELL.assign(head_m=15 - WELL.head_m)), "may be a depth and not a level"
    )
    beside = WELL.assign(head_m=WELL.head_m + 0.5 * RIVER.stage_m)
    assert said(wells.fit_heads([beside, 30 - RIVER], river=True), "distance down to the water")


@pytest.mark.parametrize("mark", [0, -9999, 9999, 999.9, 77.7])
def test_marks_for_no_data_are_not_heads(fit, mark):
    heads = WELL.head_m.dropna()
    marked = heads.mask(np.arange(len(heads)) % 10 == 0, mark)
    found = wells.simulate_heads(WELL.assign(head_m=marked), fit)
    assert found.series.observed_m.dropna().equals(
        fit.series.observed_m.dropna()[marked != mark].astype(float)
    )
    assert said(found, f"{mark:g}")


def test_doubtful_heads_and_stages_are_said(fit, stressed):
    slip = WELL.copy()
    slip.loc["2014-06-28", "head_m"] *= 10
    assert said(wells.simulate_heads(slip, fit), "at 2014-06-28 is far from the rest")
    assert said(wells.simulate_heads([WELL, WELL[["head_m"]] + 3], fit), "several wells")
    assert said(wells.simulate_heads(WELL.assign(head_m=WELL.head_m + 2), fit), "on the datum")
    record, beside = stressed
    assert said(
        wells.simulate_heads(record.assign(stage_m=record.stage_m - 18), beside),
        "Check its datum",
    )
    assert said(wells.simulate_heads(record.drop(columns="temp_c"), beside), "no temperature")


def test_columns_and_flags_that_have_no_part_are_named(fit):
    found = wells.simulate_heads(
        WEATHER.join([RIVER, PUMPING]).assign(flow_m3_s=1.0), fit, area="3 km2"
    )
    assert all(
        said(found, f"not used: {name}")
        for name in ("'stage_m'", "'pumping_m3_d'", "'flow_m3_s'", "area")
    )
    assert said(
        wells.simulate_heads(WELL, fit, columns={"head": "levle"}),
        'not used: columns={"head": "levle"}',
    )
    with pytest.raises(InputError, match="no heads to fit"):
        wells.fit_heads(WELL, columns={"head": "levle"})


@pytest.mark.parametrize(
    "value",
    [
        {"rise": "-0.01 m/mm"},
        {"pumping_gain": "0.001 d/m2"},
        {"stage_gain": -0.3},
        {"pumping_time": "0 d"},
        {"evaporation_factor": 9999},
        {"margin_below": "0.05 m"},
    ],
)
def test_a_model_that_no_well_can_have_is_not_run(stressed, written, value):
    record, fit = stressed
    with pytest.raises(InputError, match=rf"well\.toml.*{next(iter(value))}"):
        wells.simulate_heads(record, written(fit, **value))


def test_the_balance_is_that_of_the_saved_state(fit, monkeypatch):
    run = wells.simulate_heads(WEATHER[:400], fit)
    assert run.balance.storage_change == pytest.approx(
        sum(run.state.stores.values()) - run.start.storage_mm
    )
    levels = Well.levels
    monkeypatch.setattr(Well, "levels", lambda well: levels(well) + 0.01)
    with pytest.raises(ComputationError, match="balance does not close"):
        wells.simulate_heads(WEATHER[:400], fit)


@pytest.mark.slow
def test_every_key_of_a_wells_file_counts(stressed, tmp_path):
    """A run has one first day, so each part of [start] is tried on a day that it serves."""
    record, fit = stressed
    tables = tomllib.loads(fit.files()["well.toml"])
    del tables["format"]

    def ignored(days, skip):
        def job(tables):
            (tmp_path / "well.toml").write_text(toml_text(tables))
            return wells.simulate_heads(record[days], tmp_path / "well.toml")

        # [climate] only checks the weather, and has tests of its own.
        return ignored_keys(
            job, _File, tables, {"start.time": record.index[1].to_pydatetime()}, [*skip, "climate"]
        )

    assert untried_tables(_File, [tables]) == []
    assert ignored(slice(0, 90), ["start.usual", "start.spread"]) == []
    others = [
        f"start.{table}.{name}"
        for table in ("usual", "spread")
        for name in tables["start"]["levels"]
    ]
    skip = [f"{name}.{month}" for name in others for month in range(12) if month != 1]
    skip += ["well", "start.time", "start.levels", "start.parameters"]
    assert ignored(slice("2015-02-10", "2015-05-01"), skip) == []


def test_stresses_and_weather_far_from_those_of_the_fit_are_said(stressed, written):
    record, fit = stressed
    well = written(fit)
    year = record.iloc[-400:]
    assert not said(
        wells.simulate_heads(year.assign(pumping_m3_d=1.5 * year.pumping_m3_d), well), "Check"
    )
    assert said(
        wells.simulate_heads(year.assign(pumping_m3_d=24 * year.pumping_m3_d), well),
        "Pumping reaches",
    )
    in_cm = 20 + 100 * (year.stage_m - year.stage_m.mean())
    assert said(wells.simulate_heads(year.assign(stage_m=in_cm), well), "more widely")
    assert said(
        wells.simulate_heads(year.assign(precip_mm=year.precip_mm / 25.4), well),
        "Precipitation averages",
    )


def test_a_sheet_that_serves_only_the_heads_is_used(fit, tmp_path):
    with pd.ExcelWriter(tmp_path / "heads.xlsx") as book:
        for name, shift in (("other", 5), ("ours", 0)):
            (WELL[["head_m"]].dropna() + shift).to_excel(book, sheet_name=name)
    found = wells.simulate_heads([WEATHER, tmp_path / "heads.xlsx"], fit, sheet="ours")
    assert found.scores["record"]["nse"] > 0.8 and not said(found, "not used: sheet")
    assert said(wells.simulate_heads(WELL, fit, sheet="ours"), "not used: sheet")


def test_a_wells_files_are_no_runoff_models(fit, written, tmp_path):
    (tmp_path / "state.toml").write_text(fit.state.to_toml())
    with pytest.raises(InputError, match="a well's model"):
        runoff.simulate(WEATHER, written(fit))
    with pytest.raises(InputError, match="a well's state"):
        runoff.simulate(WEATHER, "tank", state=tmp_path / "state.toml")


def test_a_fit_its_model_and_its_files_give_the_same_run(tmp_path):
    fit = wells.fit_heads(WELL[:"2016"])
    later = WEATHER["2017":]
    expected = wells.simulate_heads(later, fit, state=fit).series
    model_file = fit.model.save(tmp_path / "well.toml")
    state_file = fit.state.save(tmp_path / "state.toml")
    for model, state in [
        (fit.model, fit.state),
        (model_file, state_file),
        (wells.WellModel.read(model_file), wells.WellState.load(state_file)),
    ]:
        assert wells.simulate_heads(later, model, state=state).series.equals(expected)


def test_a_model_with_other_values_runs_as_its_edited_file(fit, written):
    changed = fit.model.with_values({"recession": pint.Quantity(50, "day")})
    expected = wells.simulate_heads(WEATHER, written(fit, recession="50 d"))
    assert wells.simulate_heads(WEATHER, changed).series.equals(expected.series)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.model.with_values({"recesion": "50 d"}), "recession"),
        (lambda fit: fit.model.with_values({"margin_below": "1 m"}), "Correct the sign"),
        (lambda fit: wells.simulate_heads(WEATHER, runoff.load_model("tank")), "WellModel"),
        (lambda fit: wells.simulate_heads(WEATHER, fit, state=fit.model), "WellState"),
        (lambda fit: wells.WellState("2020", {}, {}, {}, {}), "next_time cannot be"),
        (lambda fit: wells.fit_heads(WELL, river="yes"), "river cannot be"),
    ],
)
def test_wrong_arguments_are_refused_in_words(fit, call, words):
    with pytest.raises(InputError, match=words):
        call(fit)


def test_a_folder_of_the_first_release_is_recognised_by_its_old_job_name(fit, tmp_path):
    (tmp_path / "result.json").write_text('{"provenance": {"job": "aquifer.fit_heads"}}')
    (tmp_path / "well.toml").write_text("# edited since")
    report.save(fit, tmp_path)
    assert (tmp_path / "earlier/well.toml").read_text() == "# edited since"
    assert fit.provenance["job"] == "wells.fit_heads"
