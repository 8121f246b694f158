"""A pond is built, changed, saved and run from Python, with objects in place of files."""

import subprocess
import sys

import pandas as pd
import pint
import pytest
from pond_cases import FLOOD, record, written

from suimon import InputError, examples, pond, runoff

RAIN = [0, 20, 40, 3, 0, 0, 5, 0]
SHAPE = {
    "pond": pond.Pond(area="2000 m2"),
    "outlet": [pond.Outlet(kind="orifice", diameter="0.3 m")],
}


def routed(**inflow):
    return pond.route(pond.Case(inflow=pond.Inflow(**inflow), **SHAPE))


def saved_and_routed(folder, **inflow):
    case = pond.Case(inflow=pond.Inflow(**inflow), **SHAPE)
    return pond.route(case.save(folder / "saved" / "pond.toml"))


def test_a_case_of_pint_quantities_equals_its_tables(tmp_path):
    unit = pint.UnitRegistry()
    flow = unit("l/s")
    points = [(0 * unit.h, 0 * flow), (40 * unit.min, 2000 * flow), (2 * unit.h, 0 * flow)]
    case = pond.Case(
        inflow=pond.Inflow(points=points),
        pond=pond.Pond(stage_area=[(0 * unit.m, 0.08 * unit.ha), (3 * unit.m, 0.26 * unit.ha)]),
        outlet=[
            pond.Outlet(kind="orifice", diameter=30 * unit.cm, height_of="invert"),
            pond.Outlet(kind="weir", length=2 * unit.m, height=2 * unit.m),
        ],
    )
    built = pond.route(case)
    assert built.max_volume_m3 == pytest.approx(pond.route(FLOOD).max_volume_m3, rel=1e-9)
    assert pond.route(case.save(tmp_path / "pond.toml")).to_dict() == built.to_dict()


def test_a_case_that_is_saved_elsewhere_finds_its_record(tmp_path):
    written(tmp_path / "rain.csv", RAIN)
    (tmp_path / "pond.toml").write_text(examples.path("pond/pond.toml").read_text("utf-8"), "utf-8")
    case = pond.Case.read(tmp_path / "pond.toml", {"inflow.rain": "rain.csv"})
    moved = case.save(tmp_path / "elsewhere" / "pond.toml")
    assert pond.route(moved).to_dict() == pond.route(case).to_dict()


@pytest.mark.parametrize(
    ("key", "header", "others"),
    [
        ("rain", "rain_mm", {"area": "1 ha", "runoff_coefficient": 0.6}),
        ("record", "flow_l_s", {}),
        ("hydrograph", "flow_l_s", {}),
    ],
)
def test_a_frame_stands_for_its_file(tmp_path, key, header, others):
    frame = record(RAIN, header).rename_axis(None)
    from_file = routed(**{key: written(tmp_path / "file.csv", RAIN, header)}, **others)
    assert routed(**{key: frame}, **others).to_dict() == from_file.to_dict()
    assert saved_and_routed(tmp_path, **{key: frame}, **others).to_dict() == from_file.to_dict()


@pytest.mark.parametrize("form", ["minutes", "timedeltas", "index"])
def test_a_frame_of_elapsed_times_is_a_flood(tmp_path, form):
    minutes = [0, 40, 120]
    flows = pd.DataFrame({"flow_m3_s": [0, 2, 0]})
    flood = {
        "minutes": flows.assign(time_min=minutes),
        "timedeltas": flows.assign(time=pd.to_timedelta(minutes, "min")),
        "index": flows.set_axis(pd.to_timedelta(minutes, "min")),
    }[form]
    expected = routed(**FLOOD["inflow"]).to_dict()
    assert routed(hydrograph=flood).to_dict() == expected
    assert saved_and_routed(tmp_path, hydrograph=flood).to_dict() == expected


def test_the_series_of_a_pond_feeds_the_one_below():
    upper = pond.route(FLOOD)
    lower = routed(record=upper.series, columns={"discharge": "mean_outflow_m3_s"})
    assert lower.balance.inflows["inflow"] == pytest.approx(upper.run.out, rel=1e-9)


def test_a_runoff_model_or_what_holds_one_stands_for_its_file(tmp_path):
    class Fit:
        model = runoff.load_model("tank")

    (tmp_path / "model.toml").write_text(Fit.model.to_toml(), "utf-8")
    rain = {"rain": record(RAIN * 3), "area": "10 ha", "evaporation": "none"}
    volume = routed(model=tmp_path / "model.toml", **rain).max_volume_m3
    assert routed(model=Fit.model, **rain).max_volume_m3 == volume
    assert routed(model=Fit(), **rain).max_volume_m3 == volume
    assert saved_and_routed(tmp_path, model=Fit(), **rain).max_volume_m3 == volume


def test_the_theory_takes_pint_quantities():
    unit = pint.UnitRegistry()
    means = {"mean_peak": 2 * unit("m**3/s"), "mean_duration": 1 * unit.h}
    solved = pond.theory(1, release=2000 * unit("l/s"), storage=7200 * unit("m**3"), **means)
    assert solved.risk == pytest.approx(pond.Floods(1).risk(1, 1))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pond.route(42), "case cannot be 42"),
        (lambda: pond.route(FLOOD, state=1.5), "state cannot be 1.5"),
        (lambda: pond.route(pond.route(FLOOD)), "case cannot be pond.Routing"),
        (lambda: pond.size(FLOOD, seed=-1), "The seed is -1"),
        (lambda: pond.theory("half", release=1, risk=0.1), "exponent cannot be 'half'"),
        (lambda: routed(hydrograph=record([], "flow_m3_s")), "brings no water"),
        (lambda: routed(rain=record(RAIN), area="1 ha", model="tank"), "not fitted"),
        (lambda: pond.Floods(0.5).storage(0, 1e-300), "as small as"),
        (lambda: pond.Pond(area=2000), "no unit"),
        (lambda: pond.Inflow(rain=[1.0, 2.0]), "DataFrame"),
        (lambda: pond.Inflow(rain=record(RAIN), area="1 ha", model=3), "Model"),
        (lambda: pond.Outlet(kind="pump", flow="1 l/s").discharge("1 m"), "level cannot be"),
        (lambda: pond.Outlet(kind="pump", flow="1 l/s").scaled(-1), "above zero"),
        (lambda: pond.State("2001-01-01", 1.0, 1.0), "time cannot be"),
        (lambda: pond.Floods(1, corelation=0.5), "Did you mean 'correlation'"),
        (lambda: pond.Floods(1).risk(-1, 1), "The release is -1"),
        (lambda: pond.Floods(1).line(0), "The risk is 0"),
        (lambda: pond.Floods(1).sampled_risk(1, 1, samples=0, seed=0), "one flood or more"),
    ],
)
def test_a_wrong_argument_is_refused_by_name(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("first", ["import suimon.pond.theory", "from suimon.pond import theory"])
def test_theory_is_a_function_and_a_module_path_in_either_order(first):
    script = f"""
{first}
import suimon.pond.theory
from suimon.pond.theory import Theory, theory
assert suimon.pond.theory is theory and suimon.pond.Theory is Theory
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
