"""Cases that are built in Python, with objects where a case file names files."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest

from suimon import InputError, examples, hillslope, runoff, soil
from suimon.core.messages import Voice, say
from suimon.hillslope import Boundary, Case, ColumnCase, Edge, Layer, Rain, RunSettings, Start
from suimon.report.language import words_of

LOAM = soil.Soil("vg", theta_r=0.08, theta_s=0.43, alpha="0.036 1/cm", n=1.56, ks="25 cm/d")
HOURS = pd.date_range("2024-07-01", periods=6, freq="h")
STORM = pd.DataFrame({"precip_mm": [30.0, 30, 0, 0, 0, 0]}, HOURS)
COLUMN = ColumnCase(
    layer=[Layer(thickness="50 cm", soil=LOAM)],
    base=Edge(kind="free"),
    start=Start(pressure_head="-1 m"),
    rain=Rain(rate=[("0 h", "30 mm/h"), ("2 h", "0 mm/h")]),
    run=RunSettings(duration="6 h"),
)
SLOPE = Case(
    **COLUMN.to_tables(),
    slope=hillslope.Slope(length="5 m", angle="20 deg"),
    grid=hillslope.Grid(refine=0.3),
)


def test_a_case_in_code_equals_its_tables_and_its_saved_file(tmp_path):
    by_keys = {
        "thickness": "50 cm",
        "retention": {
            "model": "vg",
            "theta_r": 0.08,
            "theta_s": 0.43,
            "alpha": "0.036 1/cm",
            "n": 1.56,
        },
        "conductivity": {"ks": "25 cm/d"},
    }
    expected = hillslope.run(SLOPE).values()
    assert hillslope.run(SLOPE.to_tables() | {"layer": [by_keys]}).values() == expected
    assert hillslope.run(SLOPE.save(tmp_path / "slope.toml")).values() == expected


def test_a_case_with_a_soil_a_record_and_a_state_moves_between_folders(tmp_path):
    spin_up = hillslope.run_column(COLUMN)
    case = COLUMN.replace(rain=STORM, start=Start(state=spin_up), run=None)
    flow = hillslope.run_column(case)
    assert flow.series.storage_mm.iloc[0] == pytest.approx(spin_up.series.storage_mm.iloc[-1])
    assert flow.series.rain_mm.iloc[-1] == pytest.approx(60)

    first = case.save(tmp_path / "a" / "column.toml")
    second = ColumnCase.read(first).save(tmp_path / "b" / "deeper" / "column.toml")
    assert len(list(first.parent.glob("column.*"))) == 4
    assert hillslope.run_column(second).values() == flow.values()


def test_a_state_stands_for_a_start_and_one_layer_for_a_list():
    flow = hillslope.run_column(COLUMN)
    expected = COLUMN.replace(start=Start(state=flow.state))
    assert COLUMN.replace(start=flow.state) == expected
    assert COLUMN.replace(start=flow, layer=COLUMN.layer[0]) == expected


def test_pint_quantities_and_timedeltas_are_quantities():
    units = pint.UnitRegistry()
    rate = 30 * units("mm/hour")
    case = ColumnCase(
        layer=[Layer(thickness=0.5 * units.m, soil=LOAM)],
        base=Edge(kind="free"),
        start=Start(pressure_head=-1 * units.m),
        rain=Rain(rate=[(0 * units.hour, rate), (2 * units.hour, 0 * rate)]),
        run=RunSettings(duration=datetime.timedelta(hours=6)),
    )
    expected = hillslope.run_column(COLUMN).series.runoff_mm.iloc[-1]
    assert hillslope.run_column(case).series.runoff_mm.iloc[-1] == pytest.approx(expected)


def test_a_layer_takes_a_fit_and_adds_the_conductivity_that_it_lacks():
    suctions = np.geomspace(1, 15000, 12)
    fit = soil.fit(pd.DataFrame({"suction_cm": suctions, "theta": LOAM.theta(-suctions)}), "vg")
    with pytest.raises(InputError, match="The soil lacks ks"):
        Layer(thickness="50 cm", soil=fit)
    layer = Layer(thickness="50 cm", soil=fit, conductivity={"ks": "25 cm/d"})
    assert dict(layer.laws.parameters) == pytest.approx(dict(LOAM.parameters), rel=1e-3)
    assert layer.to_tables()["soil"] == fit.soil


def test_a_soil_object_takes_other_conductivities_as_its_file_does(tmp_path):
    path = tmp_path / "soil.toml"
    path.write_text(LOAM.to_toml())
    kozeny = {"model": "kozeny", "ks": "1 m/d", "beta": 4}
    as_object = Layer(thickness="1 m", soil=LOAM, conductivity=kozeny)
    assert as_object.laws == Layer(thickness="1 m", soil=path, conductivity=kozeny).laws
    with pytest.raises(InputError, match="Another q"):
        Layer(thickness="1 m", soil=LOAM, conductivity={"q": 0.5})


def test_effective_rain_takes_slopes_and_models_as_objects(tmp_path):
    slope = SLOPE.replace(rain=None, run=None)
    model = runoff.load_model("hatta")
    found = hillslope.effective_rain(STORM, models=[slope, model], horizon="1 d")
    assert list(found.effective) == ["slope", "hatta"]
    assert not any("not used" in note for note in found.notes)

    from_file = hillslope.effective_rain(
        STORM, models=slope.save(tmp_path / "slope.toml"), horizon="1 d"
    )
    assert from_file.effective["slope"].equals(found.effective["slope"])
    assert found.effective["slope"].sum() > 0


def test_an_option_is_named_as_its_caller_writes_it():
    with pytest.raises(InputError, match='use method="model"') as refusal:
        hillslope.effective_rain(STORM)
    assert "use --method model" in say(refusal.value.message, Voice("flag"))


def test_a_boundary_keeps_the_users_name_in_japanese():
    spring = Boundary(name="storage", side="upslope", kind="flux", flux="10 cm/d")
    stream = Boundary(side="foot", kind="head", total_head="0.3 m")
    flow = hillslope.run(SLOPE.replace(boundary=[spring, stream]))
    japanese = words_of("ja")
    assert "「storage」" in japanese(flow.headline)
    assert "「斜面下端」" in japanese(flow.headline)
    assert "storage" in map(japanese, flow.balance.table().frame.iloc[:, 1])


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: hillslope.run(COLUMN), "takes a hillslope.Case"),
        (lambda: hillslope.run_column(SLOPE), "case of a slope"),
        (lambda: hillslope.run_column(COLUMN.replace(run=None)), "run.duration is missing"),
        (lambda: hillslope.run_column(COLUMN, state=3), "state cannot be 3"),
        (lambda: hillslope.lump(SLOPE, seed=-1), "seed must not be negative"),
        (lambda: hillslope.effective_rain(STORM, models=[COLUMN]), "models cannot be"),
        (lambda: hillslope.load_state(None), "path cannot be None"),
        (lambda: hillslope.State(x="a", z=1, head=1, theta=1), "x cannot be 'a'"),
        (lambda: hillslope.State(*np.ones((4, 3))), r"shape \(2, 2\)"),
        (lambda: COLUMN.replace(rain=[("0 h", "1 mm/h")]), "rate if each value holds"),
        (lambda: Layer(thickness="1 m", soil=5), "in Python a Soil"),
        (lambda: Layer(thickness=1, soil=LOAM), "has no unit"),
        (lambda: Rain(rate=5), "has no unit"),
        (lambda: Rain(points=STORM), "list of pairs"),
        (lambda: Start(state=STORM), "in Python a State"),
    ],
)
def test_a_mistake_in_python_is_an_input_error(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake()


def test_the_shipped_case_survives_reading_and_saving(tmp_path):
    shipped = examples.path("infiltration/column.toml")
    saved = ColumnCase.read(shipped).save(tmp_path / "column.toml")
    assert hillslope.run_column(saved).values() == hillslope.run_column(shipped).values()


def test_a_soil_fitted_without_conductivities_points_back_to_its_fit():
    fit = soil.fit(examples.path("soil-curves/retention.csv"))
    with pytest.raises(InputError, match=r"lacks ks.*soil\.fit.*conductivity=.*fixed="):
        hillslope.Layer(thickness="1 m", soil=fit)
    layer = hillslope.Layer(thickness="1 m", soil=fit, conductivity={"ks": "25 cm/d"})
    assert layer.laws.parameters["ks"] == 25
