from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import suimon
from suimon import hillslope, runoff
from suimon.core.errors import InputError

EXAMPLES = Path(suimon.__file__).parent / "examples"


def hourly(rain, **more):
    return pd.DataFrame(
        {"precip_mm": rain, **more},
        pd.date_range("2001-01-01", periods=len(rain), freq="h"),
        dtype=float,
    )


@pytest.fixture(scope="module")
def lump():
    return hillslope.lump(EXAMPLES / "hillslope/slope.toml", psi0="steady")


def test_the_constants_are_the_papers(lump):
    k = lump.constants
    ks1 = 3600  # mm/h
    ks2 = 0.6444
    sine = np.sin(0.4)
    cosine = np.cos(0.4)
    offset = k["zeta_per_cm"] * k["psi0_cm"]
    assert k["K1"] == pytest.approx(5 / 6 * (69000 * 500**4 * 0.22**5 / (ks1 * sine)) ** 0.2)
    assert k["K2"] == pytest.approx(
        ks2 * cosine * 5 / 7 * (69000 / (ks1 * 500 * sine)) ** 0.4 * np.exp(2 * offset)
    )
    assert k["K4"] == pytest.approx(500 / 69000 * ks1 * sine * 2 / 7 * np.exp(-5 * offset))
    assert 0.5 < k["psi0_cm"] / (25 * cosine) < 1.05


def test_the_papers_form_follows_a_tight_integration(lump):
    v, rain = lump.models["paper"].values, [0, 8, 25, 14, 3] + [0] * 30

    def change(_, state, r):
        q = (state[0] / v["k1"]) ** (1 / v["p1"])
        p = (
            v["k2"] * q ** v["p2"]
            if q < v["k4"] * (1 + 1 / v["p2"])
            else v["k3"] * (1 - v["k4"] / q)
        )
        return [r - q - p, q]

    storage, flows = v["k1"] * (v["start_flow"] / 24) ** v["p1"], []
    for r in rain:
        storage, flow = solve_ivp(change, (0, 1), [storage, 0], args=(r,), rtol=1e-10).y[:, -1]
        flows.append(flow)
    run = runoff.simulate(hourly(rain), lump.models["paper"])
    assert run.series.discharge_mm.to_numpy() == pytest.approx(flows, abs=0.01 * max(flows))
    assert run.balance.relative_error < 1e-12


def test_the_extended_form_is_a_runoff_model_that_a_fit_refines(lump, tmp_path):
    assert lump.nse["extended"] > 0.97 and lump.balance.relative_error < 1e-12
    (tmp_path / "model.toml").write_text(lump.files()["model.toml"])
    rain = np.random.default_rng(0).exponential(5, 300) * (np.arange(300) % 60 < 12)
    truth = lump.models["extended"].with_values({"channel_time": 0.3})
    record = hourly(
        rain, discharge_mm=runoff.simulate(hourly(rain), truth).series.discharge_mm.to_numpy()
    )
    before = runoff.simulate(record, tmp_path / "model.toml").scores["record"].nse
    assert (
        1 - runoff.fit(record, tmp_path / "model.toml").scores["validation"].nse < (1 - before) / 5
    )


@pytest.mark.parametrize("change", ["layer.0.thickness=1.2 m", "layer.0.anisotropy=1"])
def test_the_extended_form_mends_the_papers_two_failures(shared, change):
    nse = hillslope.lump(shared / "cases/hillslope.toml", [change]).nse
    assert nse["paper"] < 0.5 and nse["extended"] > 0.9


@pytest.mark.filterwarnings(
    "ignore:Values in x were outside bounds"
)  # the reference's own search, in older SciPy
def test_entropy_equals_a_direct_maximisation():
    rain, flow = np.array([5.0, 9, 2, 4]), np.array([1.0, 3, 4, 2])
    cells = [(i, j) for i in range(4) for j in range(i, 5)]
    sums = [[i == at for i, _ in cells] for at in range(4)] + [
        [j == at for _, j in cells] for at in range(4)
    ]
    rule = {"type": "eq", "fun": lambda t: np.array(sums) @ t - np.append(rain, flow)}
    best = minimize(
        lambda t: t @ np.log(t),
        np.ones(14),
        bounds=[(1e-9, None)] * 14,
        constraints=rule,
        tol=1e-12,
    ).x
    lost = [each for each, (_, j) in zip(best, cells, strict=True) if j == 4]
    assert hillslope.effective_rain(hourly(rain, discharge_mm=flow)).to_dict()[
        "loss_mm"
    ] == pytest.approx(lost, abs=1e-4)


def test_entropy_refuses_flow_that_outruns_rain_and_names_the_remedies():
    record = hourly([0, 10, 0], discharge_mm=[1, 3, 2])
    with pytest.raises(InputError, match=r"base_flow.*start_storage"):
        hillslope.effective_rain(record, "entropy")
    assert hillslope.effective_rain(
        record, base_flow="1 mm/h"
    ).effective.entropy.sum() == pytest.approx(3)
    assert "above most" not in " ".join(hillslope.effective_rain(record, base_flow="1 mm/h").notes)
    assert "above most" in " ".join(hillslope.effective_rain(record, base_flow="2.7 mm/h").notes)
    assert hillslope.effective_rain(
        record, start_storage="1 mm"
    ).effective.entropy.sum() == pytest.approx(5)


@pytest.mark.parametrize("model", ["hatta", "lst"])
def test_differencing_equals_pairs_of_whole_runs(model):
    rain = np.random.default_rng(0).exponential(3, 100)
    found = hillslope.effective_rain(
        hourly(rain, pet_mm=0.1), models=[model], horizon="10 d"
    ).effective[model]
    for step in (0, 62, 63, 99):
        cuts = [np.append(rain[:cut], np.zeros(step + 240 - cut)) for cut in (step, step + 1)]
        before, after = (
            runoff.simulate(hourly(cut, pet_mm=0.1), model).series.discharge_mm.sum()
            for cut in cuts
        )
        assert found.iloc[step] == pytest.approx(after - before, abs=1e-3)


def test_a_slope_and_its_storage_function_agree_on_effective_rain(lump):
    models = [EXAMPLES / "hillslope/slope.toml", lump.models["extended"]]
    found = hillslope.effective_rain(
        EXAMPLES / "effective-rain/storm.csv", models=models, horizon="4 d"
    )
    slope, lumped = found.effective.iloc[:, 0], found.effective.iloc[:, 1]
    assert (
        slope.sum() == pytest.approx(lumped.sum(), rel=0.05) and slope.between(0, found.rain).all()
    )
    accuracy = found.to_dict()["accuracy"]["relative_error"]
    assert accuracy < 0.02 and found.balances["slope"].inflows["rain"] == pytest.approx(
        found.rain.sum()
    )
    assert any("not used: [rain], run.duration" in note for note in found.notes)


def test_both_forms_start_as_the_slope_does(lump, tmp_path):
    """Saved and run on another date without rain, they recede as the full solution does."""
    full = hillslope.run(
        EXAMPLES / "hillslope/slope.toml", ["rain={rate='0 mm/h'}", "run.duration=48 h"]
    ).series
    for name in ("model.toml", "model_paper.toml"):
        (tmp_path / name).write_text(lump.files()[name])
        run = runoff.simulate(hourly([0] * 48), tmp_path / name)
        assert run.series.discharge_mm.sum() == pytest.approx(full.runoff_mm.iloc[-1], abs=0.5)
    assert run.start.storage_mm == pytest.approx(full.storage_mm.iloc[0])


def test_a_lump_stands_for_its_extended_form(lump):
    storm = hourly([0, 8, 25, 14, 3, 0, 0, 0])
    by_lump = runoff.simulate(storm, lump).series
    assert by_lump.equals(runoff.simulate(storm, lump.models["extended"]).series)
    found = hillslope.effective_rain(storm, models=[lump], horizon="1 d")
    assert list(found.effective) == ["extended storage function"]
