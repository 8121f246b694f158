import numpy as np
import pytest

from suimon.core.errors import InputError
from suimon.fitting.objectives import Objective
from suimon.fitting.scores import score

random = np.random.default_rng(3)
OBSERVED = random.exponential(2, 900) * (random.random(900) < 0.8)
SIMULATED = OBSERVED * random.lognormal(0, 0.3, 900) + 0.2 * (random.random(900) < 0.5)
OBSERVED[random.random(900) < 0.1] = np.nan
o, s = OBSERVED[~np.isnan(OBSERVED)], SIMULATED[~np.isnan(OBSERVED)]
floor = o.mean() / 100
LOG_ERRORS = np.log((s + floor) / (o + floor)) ** 2
TEXTBOOK = {
    "kge": np.linalg.norm(
        [np.corrcoef(s, o)[0, 1] - 1, s.std() / o.std() - 1, s.mean() / o.mean() - 1]
    ),
    "nse": np.mean((s - o) ** 2) / o.var(),
    "squared": np.mean((s - o) ** 2) / o.var(),
    "log-nse": LOG_ERRORS.mean() / np.log(o + floor).var(),
    "log-squared": LOG_ERRORS.mean() / np.log(o + floor).var(),
    "absolute": np.abs(s - o).sum() / o.sum(),
    "relative": np.sum((s - o) ** 2 / (o + floor)) / o.sum(),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_losses_are_the_textbook_ones_with_zeros_and_gaps(name):
    objective, cuts = Objective(name, OBSERVED), [slice(0, 400), slice(400, 900)]
    assert objective.loss((cut, SIMULATED[cut]) for cut in cuts) == pytest.approx(
        TEXTBOOK[name], rel=1e-10
    )
    pack = np.repeat(SIMULATED[:, None], 64, axis=1).astype(np.float32)
    assert objective.loss((cut, pack[cut]) for cut in cuts) == pytest.approx(
        TEXTBOOK[name], rel=1e-4
    )


def test_balanced_takes_the_larger_share_of_each_step():
    objective = Objective("balanced", OBSERVED)
    objective.reweigh(SIMULATED)
    shares = np.maximum((s - o) ** 2 / np.sum((s - o) ** 2), LOG_ERRORS / LOG_ERRORS.sum())
    assert objective.loss([(slice(0, 900), SIMULATED)]) == pytest.approx(
        shares.sum() * TEXTBOOK["nse"]
    )


def test_scores():
    scores = score(SIMULATED, OBSERVED)
    expected = [1 - TEXTBOOK[name] for name in ("kge", "nse", "log-nse")] + [s.sum() / o.sum() - 1]
    assert [scores.kge, scores.nse, scores.log_nse, scores.bias] == pytest.approx(expected)
    assert np.isnan(score(s, np.zeros_like(s)).kge)


@pytest.mark.parametrize("base", [0, 0.5], ids=["dry", "perennial"])
@pytest.mark.parametrize("name", ["flood", "drought", "blend"])
def test_floods_and_low_flows_join_the_kge_as_they_are_scored(name, base):
    observed = OBSERVED + base * np.linspace(0.5, 2, 900)
    lanes = (SIMULATED + base * np.linspace(1, 3, 900))[:, None] * np.linspace(0.5, 1.5, 64)
    expected = []
    for lane in lanes.T:
        scores = score(lane, observed)
        of_flood = [scores.flood_ratio - 1] if name != "drought" else []
        of_drought = [np.log(scores.low_flow_ratio) / 3, 1 - scores.log_nse]
        terms = [1 - scores.kge, *of_flood, *(of_drought if name != "flood" else [])]
        expected.append(np.linalg.norm(terms))

    objective = Objective(name, observed)
    cuts = [slice(0, 400), slice(400, 900)]
    of_pack = objective.loss((cut, lanes[cut].astype(np.float32)) for cut in cuts)
    # The low flow is read between levels of the duration curve, and the flood is exact.
    assert of_pack == pytest.approx(expected, rel=1e-4 if name == "flood" else 0.06)
    alone = objective.loss((cut, lanes[cut, 9].copy()) for cut in cuts)
    assert alone == pytest.approx(of_pack[9], rel=1e-4)
    assert objective.loss([(slice(0, 900), np.nan_to_num(observed, nan=99))]) < 1e-7


def test_one_flood_has_no_low_flow_to_fit():
    with pytest.raises(InputError, match="under 100 days"):
        Objective("drought", OBSERVED, step_d=1 / 24)


def test_whole_years_without_flow_have_no_flood_to_fit():
    with pytest.raises(InputError, match="no annual flood"):
        Objective("flood", np.repeat([0.0, 1.0], [380, 20]))
