import numpy as np
import pytest

from suimon import runoff
from suimon.runoff.extreme_notes import extreme_notes


@pytest.fixture(scope="module")
def observed_as(weather):
    """A run of `tank` against a changed copy of its own flow."""
    data = weather(1461)
    flow = runoff.simulate(data, "tank", given_start=True).series.discharge_mm.to_numpy()

    def run(change):
        return runoff.simulate(data.assign(discharge_mm=change(flow)), "tank", given_start=True)

    return run


def above_median(factor):
    return lambda flow: np.where(flow > np.median(flow), factor * flow, flow)


def below_median(factor):
    return lambda flow: np.where(flow < np.median(flow), factor * flow, flow)


@pytest.mark.parametrize(
    ("change", "said", "objective"),
    [
        (above_median(2), "annual flood is 0.50 times", "flood"),
        (below_median(0.25), "of the time is 4.00 times", "drought"),
        (below_median(0), "the model keeps flowing", "drought"),
        (lambda flow: 2.5 * flow, "0.40 times", "blend"),
    ],
)
def test_a_poor_ratio_names_the_objective_to_try(observed_as, change, said, objective):
    run = observed_as(change)
    (note,) = [note for note in run.notes if said in note]
    assert f'objective="{objective}"' in note
    assert "already aims" in extreme_notes(run, objective)[0]


def test_fair_ratios_are_in_the_json_and_the_table_and_draw_no_note(observed_as):
    run = observed_as(lambda flow: flow / 0.9)
    scores = run.to_dict()["scores"]
    assert [scores["flood_ratio"], scores["low_flow_ratio"]] == pytest.approx([0.9, 0.9])
    assert scores["flood_years"] == 4
    assert "Q95 ratio" in run._repr_html_()
    assert extreme_notes(run) == []
