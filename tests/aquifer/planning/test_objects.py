"""Plans of a case that is built in Python, and their words."""

import pandas as pd
import pint
import pytest

from suimon import aquifer, report
from suimon.core.messages import say, speaking
from suimon.report.language import catalogue


def valley(**plan):
    coast = [(0, 0), (0, 100)]
    return aquifer.Case(
        domain=aquifer.Domain(outline=[(0, 0), (400, 0), (400, 100), (0, 100)], refine=0.35),
        zone=[aquifer.Zone(transmissivity="50 m2/d")],
        boundary=[aquifer.Boundary(name="sea", kind="head", line=coast, head="10 m")],
        well=[aquifer.Well(name="No. 2", at=(100, 50)), aquifer.Well(name="rain", at=(300, 50))],
        plan=aquifer.Plan(**plan),
    )


def test_a_plan_is_an_object_and_stands_for_its_case():
    plans = aquifer.plan(valley(lowest_head=pint.Quantity(800, "cm")))
    plan = plans.chosen
    assert sum(well.rate_m3_d for well in plan.wells) == pytest.approx(plans.fronts[0].most)
    assert plan["wells"][0]["rate_m3_d"] == plan.wells[0].rate_m3_d
    assert aquifer.run(plans).heads.iloc[0].tolist() == pytest.approx([8, 8], abs=1e-3)


def test_a_saved_plan_brings_the_records_of_its_case(tmp_path):
    rain = pd.Series(1.0, pd.date_range("2020-01-01", periods=10), name="precip (mm)")
    case = valley(lowest_head="8 m").replace(recharge=[aquifer.Recharge(rate=rain)])
    report.save(aquifer.plan(case), tmp_path)
    heads = aquifer.run(tmp_path / "planned.toml").heads
    assert heads.iloc[0].tolist() == pytest.approx([8, 8], abs=1e-3)


def test_limits_are_translated_around_the_names_of_wells():
    plans = aquifer.plan(valley(lowest_head="8 m", totals=["9000 m3/d"]))
    with speaking(language="ja", catalogue=catalogue("ja")):
        headline = say(plans.headline)
        why_infeasible = plans.summary()[0].rows[0][-1]
    assert why_infeasible.startswith("実行不可能")
    for text in (headline, why_infeasible):
        assert "井戸 No. 2 の下限水位" in text
        assert "井戸 rain の下限水位" in text


def test_a_note_on_broken_limits_keeps_the_names_of_wells():
    plans = aquifer.plan(valley(lowest_well_head="11 m"))
    with speaking(language="ja", catalogue=catalogue("ja")):
        note = say(plans.notes[0])
    assert "井戸 No. 2 の下限水位（1 m 不足）" in note
    assert plans.chosen is None
    assert plans.to_case() is None
