"""The exported pond.inp gives the same in SWMM."""

import re

import pytest
from _pond_cases import (
    chain_error,
    random_flood,
    swmm,
    swmm_errors,
    swmm_run,
)

from suimon import pond


@pytest.mark.parametrize("flow", [0.02, 0.5])
def test_an_orifice_from_its_invert_equals_swmms(tmp_path, flow):
    outlet = {"kind": "orifice", "diameter": "0.4 m", "height_of": "invert"}
    case = {
        "inflow": {"points": [["0 h", f"{flow} m3/s"], ["6 h", f"{flow} m3/s"]]},
        "pond": {"area": "500 m2"},
    }
    found = pond.route(case | {"outlet": [outlet]})
    text = found.files()["pond.inp"].replace("KINWAVE", "DYNWAVE")
    text = re.sub("ROUTING_STEP .*", "ROUTING_STEP 2", text)
    own = "[ORIFICES]\no pond channel SIDE 0 0.6\n[XSECTIONS]\no CIRCULAR 0.4 0 0 0"
    text = text.replace("[OUTLETS]\noutlets pond channel 0 TABULAR/DEPTH rating", own)
    assert swmm(text)[0] == pytest.approx(found.to_dict()["max_volume_m3"], rel=0.005)
    assert any("still filling" in note for note in found.notes)


@pytest.mark.parametrize("seed", range(10))
def test_random_ponds_in_swmm_and_above_another_pond(seed, tmp_path):
    case = random_flood(seed)
    assert swmm_errors(case) == pytest.approx((0, 0, 0), abs=0.01)
    assert abs(chain_error(case, tmp_path)) < 0.002


def test_swmm_follows_a_tank_that_responds_in_seconds():
    case = {
        "inflow": {"points": [["0 min", "0 L/s"], ["30 min", "300 L/s"], ["90 min", "0 L/s"]]},
        "pond": {"area": "6 m2", "depth": "2 m"},
        "outlet": [
            {"kind": "orifice", "diameter": "100 mm"},
            {"kind": "spillway", "length": "3 m", "height": "1.5 m"},
        ],
    }
    text = pond.route(case).files()["pond.inp"]
    theirs = swmm_run(text)
    assert theirs["outflow"] == pytest.approx(0.3, rel=0.002) and abs(theirs["continuity"]) < 0.001
    assert "[REPORT]" in text
