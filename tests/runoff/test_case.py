"""A model is built in code, changed, and given to whatever takes one."""

from dataclasses import replace

import pandas as pd
import pint
import pytest

from suimon import runoff
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.fitting.parameters import Parameter
from suimon.report.language import catalogue
from suimon.runoff import Case, Channel, Free, Outlet, Snow, SoilStore, Tank
from suimon.runoff.cores import SHIPPED
from suimon.runoff.cores.tanks import TankNames
from suimon.runoff.entries import declarations
from suimon.runoff.names import is_users_own

UNITS = pint.UnitRegistry()
RATE = Free(value="0.1 1/d", bounds=("0.005 1/d", "1 1/d"))
TRUTH = {"quick_rate": 0.3, "base_rate": 0.02}

TWO_TANKS_FILE = """
name = "two tanks"
snow = { snow_below = "0 degC", melt_above = "0 degC", melt_rate = "3 mm/degC/d" }
soil = { soil_capacity = "120 mm", runoff_exponent = 2 }
channel = { lag = "12 h" }

[[tank]]
name = "top"
drain = "0.1 1/d"

[[tank.outlet]]
name = "quick"
rate = { value = "0.1 1/d", bounds = ["0.005 1/d", "1 1/d"] }
height = { value = "5 mm" }

[[tank]]
name = "deep"

[[tank.outlet]]
name = "base"
rate = { value = "0.1 1/d", bounds = ["0.005 1/d", "1 1/d"] }
"""


@pytest.fixture(scope="module")
def two_tanks():
    quick = Outlet(name="quick", rate=RATE, height="5 mm")
    return Case(
        name="two tanks",
        snow=Snow(snow_below="0 degC", melt_above="0 degC", melt_rate="3 mm/degC/d"),
        soil=SoilStore(soil_capacity="120 mm", runoff_exponent=2),
        tank=[
            Tank(name="top", drain="0.1 1/d", outlet=[quick]),
            Tank(name="deep", outlet=[Outlet(name="base", rate=RATE)]),
        ],
        channel=Channel(lag="12 h"),
    )


@pytest.fixture(scope="module")
def record(weather, two_tanks):
    data = weather(1200)
    truth = runoff.simulate(data, two_tanks.model.with_values(TRUTH))
    return data.assign(discharge_mm=truth.series.discharge_mm)


@pytest.fixture(scope="module")
def fitted(record, two_tanks):
    return runoff.fit(record, two_tanks, objective="nse")


def test_a_case_in_code_is_the_model_of_its_file(two_tanks, tmp_path):
    (tmp_path / "written.toml").write_text(TWO_TANKS_FILE)
    assert runoff.load_model(tmp_path / "written.toml") == two_tanks.model

    (tmp_path / "elsewhere").mkdir()
    copy = Case.read(tmp_path / "written.toml").save(tmp_path / "elsewhere" / "copy.toml")
    assert runoff.load_model(copy) == two_tanks.model
    assert Case.read(two_tanks.save(tmp_path / "saved.toml")) == two_tanks


def test_one_table_may_stand_for_a_list_of_one():
    outlet = Outlet(rate=RATE)
    assert Case(tank=Tank(outlet=outlet)).to_tables() == {
        "tank": [{"outlet": [outlet.to_tables()]}]
    }


def test_only_its_free_parameters_are_fitted(fitted):
    table = fitted.parameters
    assert table.value[table.free].to_dict() == pytest.approx(TRUTH, rel=0.01)
    assert table.value["lag"] == 0.5


def test_a_fit_is_saved_and_read_back_as_a_model_and_as_a_case(fitted, tmp_path):
    path = fitted.model.save(tmp_path / "fitted.toml")
    assert runoff.load_model(path) == fitted.model
    assert Case.read(path) == fitted.model.to_case()
    assert runoff.load_model(Case.read(path).save(tmp_path / "again.toml")) == fitted.model


def test_a_fit_is_taken_for_its_model_and_its_state(fitted, record):
    pd.testing.assert_frame_equal(runoff.simulate(record, fitted).series, fitted.series)
    again = runoff.fit(record, fitted, method="powell")
    assert again.parameters.start["quick_rate"] == fitted.model.values["quick_rate"]

    later = record.shift(len(record), "D")
    resumed = runoff.simulate(later, fitted, state=fitted)
    assert resumed.series.equals(runoff.simulate(later, fitted, state=fitted.state).series)


def test_a_built_in_model_is_a_start_for_ones_own():
    built_in = runoff.load_model("tank")
    assert built_in.to_case().model == built_in
    changed = built_in.to_case().with_values({"snow": None, "tank.0.drain": "0.5 1/d"}).model
    assert changed.snow_bands == 0
    assert changed.values["top_drain"] == 0.5


@pytest.mark.parametrize("given", ["300 mm", "0.3 m", 30 * UNITS.cm, 300, "300"])
def test_a_value_is_a_quantity_or_a_number_in_the_parameters_unit(given):
    model = runoff.load_model("tank").with_values({"soil_capacity": given})
    assert model.values["soil_capacity"] == pytest.approx(300)


def test_a_rate_may_be_changed_as_a_velocity():
    model = runoff.load_model("kwst").with_values({"a3": "0.35 cm/s"})
    assert model.velocities()["a3"] == pytest.approx(0.35)


def test_tables_take_pint_quantities(tmp_path):
    rate = Free(value=0.01 / UNITS.hour, bounds=(0.001 / UNITS.hour, 1 / UNITS.day))
    case = Case(
        step=6 * UNITS.hour,
        snow=Snow(
            snow_below=UNITS.Quantity(1, "degC"),
            melt_above=UNITS.Quantity(32, "degF"),
            melt_rate=3 * UNITS("mm / delta_degC / day"),
        ),
        tank=[Tank(outlet=[Outlet(name="river", rate=rate, height=2 * UNITS.cm)])],
    )
    model = runoff.load_model(case.save(tmp_path / "model.toml"))
    expected = {"river_rate": 0.24, "river_height": 20, "melt_above": 0, "melt_rate": 3}
    assert {name: model.values[name] for name in expected} == pytest.approx(expected)
    assert model.step_d == pytest.approx(0.25)


def test_the_flat_constructor_still_works(weather):
    parameters = (
        Parameter("store_drain", "1/d", 0.0),
        Parameter("river_rate", "1/d", 0.1),
        Parameter("river_height", "mm", 0.0),
    )
    tanks = (TankNames("store", ("river",)),)
    model = runoff.Model(
        "stack", tanks, parameters, 0, "continuous", 1.0, bottom="recharge", restraint=0
    )
    case = Case(tank=[Tank(name="store", outlet=[Outlet(name="river", rate="0.1 1/d")])])
    assert model == case.model
    assert runoff.simulate(weather(30), model).balance.relative_error < 1e-12


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Outlet(rate=0.1), "rate is 0.1, which has no unit"),
        (lambda: Outlet(rate=("0.1 1/d", "1 1/d")), r"Free\(value="),
        (lambda: Outlet(rate={"value": "1 1/d", "bound": []}), r"Free\(value="),
        (lambda: Outlet(height="1 mm"), "rate is missing. Give it, in 1/d"),
        (lambda: Outlet(rate=RATE.replace(value="2 1/d")), "outside its bounds"),
        (lambda: Free(value="1 mm"), "bounds: It is missing"),
        (lambda: Tank(outlets=[]), "Did you mean 'outlet'"),
        (lambda: Tank(outlet={"rate": RATE}), "must be a list"),
        (lambda: Case(tank=[Outlet(rate=RATE)]), "cannot be runoff.Outlet. .* own Tank"),
        (lambda: Case(tank=[Tank()]), "side outlet"),
        (lambda: Case(tank=[Tank(name="a b", outlet=[Outlet(rate=RATE)])]), "letters, digits"),
        (lambda: runoff.Model(name="mine", tanks=[Tank()]), "use runoff.Case"),
        (lambda: runoff.load_model(Tank()), "source cannot be runoff.Tank"),
        (lambda: runoff.load_model("tank").with_values({"lag": "3 mm"}), "lag is '3 mm'"),
        (lambda: runoff.load_model("tank").with_values({"lag": None}), "values cannot be"),
        (lambda: replace(runoff.load_model("lst"), core="lts").components, "Unknown core"),
        (lambda: runoff.State(model="tank"), "next_time"),
    ],
)
def test_what_is_wrong_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_state_is_no_model(fitted, record):
    with pytest.raises(InputError, match="State holds no runoff model"):
        runoff.simulate(record, fitted.state)


def test_every_parameter_has_a_meaning_in_japanese(fitted):
    tables = [Case, Snow, SoilStore, Outlet, Channel, *(kind.table for kind in SHIPPED)]
    meanings = [each.meaning for table in tables for each in declarations(table).values()]
    for meaning in [*meanings, *fitted.parameters.meaning]:
        assert isinstance(meaning, Message)
        assert meaning.template in catalogue("ja")


def test_our_own_fluxes_are_translated_and_a_users_are_not():
    fluxes = {flux for kind in SHIPPED for flux in kind.components}
    for model in map(runoff.load_model, runoff.model_names()):
        fluxes |= {*model.components, model.bottom}
    for flux in fluxes:
        assert not is_users_own(flux)
        assert flux.replace("_", " ") in catalogue("ja")
    assert is_users_own("rain")


def test_a_case_and_a_model_point_to_each_others_form():
    model = runoff.load_model("tank")
    with pytest.raises(InputError, match=r"model\.to_case\(\)\.with_values.*soil_capacity"):
        model.with_values({"soil.soil_capacity": "300 mm"})
    with pytest.raises(InputError, match=r"case\.model\.with_values"):
        model.to_case().with_values({"soil_capacity": "300 mm"})
    changed = model.to_case().with_values({"soil.soil_capacity": "300 mm", "rain_factor": 1.1})
    assert changed.model.values["soil_capacity"] == 300
    assert changed.model.values["rain_factor"] == 1.1


def test_a_model_prints_as_one_short_line():
    model = runoff.load_model("lst")
    assert str(model).startswith("<Model 'lst': ")
    assert len(repr(model)) < 150


def test_a_shorter_step_mends_the_late_start_of_a_fast_outlet():
    outlet = runoff.Outlet(rate="1 1/d", height="15 mm")
    case = runoff.Case(tank=[runoff.Tank(start="0 mm", drain="0.1 1/d", outlet=[outlet])])
    days = pd.date_range("2001-01-01", periods=3)
    storm = pd.DataFrame({"precip_mm": [25, 0, 0], "pet_mm": 0}, index=days)
    daily = runoff.simulate(storm, case).series["discharge_mm"]
    hourly = runoff.simulate(storm, case.replace(step="1 h")).series["discharge_mm"]
    assert daily.round(1).tolist() == [0.0, 4.8, 0.7]
    assert hourly.round(1).tolist() == [1.5, 3.9, 0.5]


def test_another_job_is_named_as_its_caller_knows_it(tmp_path, cli):
    well = tmp_path / "well.toml"
    well.write_text("[well]\n")
    with pytest.raises(InputError, match=r"Run it with wells\.simulate_heads\(\)"):
        runoff.load_model(well)
    done = cli("runoff", "simulate", "unread.csv", "--model", well)
    assert "Run it with heads simulate," in done.err
