from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import suimon
from suimon.baseflow import Course, Evaporation, Spell, Stores, recession
from suimon.core.errors import InputError

CASE = Path(suimon.__file__).parent / "examples/recession/recession.toml"
DAM = {"a3": 0.125, "a4": 0.0347, "a5": 0.0025, "b1": 0.6389, "b2": 0.0639, "b3": 0.0264}
MODEL_II = [
    *(f"model.{name}={value} cm/s" for name, value in DAM.items()),
    "model.z2=128 mm",
    "model.z3=29 mm",
]
WINTER = ["evaporation.maximum=4 mm/d", "evaporation.final=0.5 mm/d"]


@pytest.mark.parametrize(
    ("changes", "storages", "printed", "held_at_zero"),
    [
        ([], [81.6, 74.6, 126.1], [2.54, 26.51, 31.29, 46.68], 47.109),
        (WINTER, [81.6, 78.1, 144.6], [2.99, 37.55, 40.44, 59.93], 60.562),
        (MODEL_II, [125.6, 125.6, 1234.0], [4.56, 29.68, 33.53, 309.97], 337.579),
        (MODEL_II + WINTER, [125.6, 128.5, 1310.3], [5.33, 39.83, 41.34, 361.85], 379.625),
    ],
)
def test_table_4(changes, storages, printed, held_at_zero):
    result = recession(CASE, changes)
    keys = ("interflow_ends_d", "soil_dry_d", "shallow_empty_d", "low_flow_paper_d")
    assert result.start_storage_mm == pytest.approx(storages, rel=1e-3, abs=0.1)
    assert [result.days[key] for key in keys] == pytest.approx(printed, rel=1e-3, abs=0.01)
    assert result.days["low_flow_d"] == pytest.approx(held_at_zero, abs=1e-3)
    assert result.balance.relative_error < 1e-12


def integrate(s, e, start, spell):
    """Equations 13 to 28 as written, with a stop wherever a store fills or empties."""

    def slopes(_, y, held):
        wetness, dry = min(y[0] / s.z3, 1), spell.recharge is None
        if e.scheme == "pan":
            loss = e.maximum * np.array([e.share * wetness, 1 - e.share, e.share * (1 - wetness)])
        else:
            loss = np.array(
                [(e.maximum - e.final) * wetness, e.share * e.final, (1 - e.share) * e.final]
            )
        supply = (
            s.b1 * (s.z2 + s.z3 - y[0]) if spell.recharge == "capacity" else spell.recharge or 0
        )
        net = [
            supply - s.a3 * max(y[0] - s.z3, 0) - s.b2 * y[0],
            s.b2 * y[0] - (s.a4 + s.b3) * y[1],
            s.b3 * y[1] - s.a5 * y[2],
        ]
        net = np.array(net) - dry * loss
        return np.where(held, 0, net)

    def limits(held):
        found = []
        for store, (level, way) in enumerate([(s.wettest_soil, -1), (0, 1), (0, 1)]):

            def event(_, y, held, store=store, level=level, way=way):
                return (
                    -way * slopes(0, y, [False] * 3)[store] + 1e-13
                    if held[store]
                    else way * (y[store] - level) + 1e-12
                )

            event.terminal, event.direction = True, -1
            found.append(event)
        return found

    y, now, held = np.array(start), 0, [False] * 3
    while now < spell.days:
        run = solve_ivp(
            slopes,
            (now, spell.days),
            y,
            "DOP853",
            events=limits(held),
            args=(held,),
            rtol=1e-13,
            atol=1e-13,
            max_step=0.5,
        )
        y, now = run.y[:, -1], run.t[-1]
        held = [was != bool(len(times)) for was, times in zip(held, run.t_events, strict=True)]
        y[1:] = np.maximum(y[1:], 0)
        y[0] = min(y[0], s.wettest_soil)
    return y


def test_closed_forms_match_numerical_integration_in_every_stage_and_condition():
    stages = set()
    for seed in range(24):
        random = np.random.default_rng(seed)
        a3, a4, a5, b1, b2, b3 = np.exp(random.uniform(-4, 0, 6))
        if seed % 3 == 0:
            a5 = b2 = a4 + b3  # equal rates, where the printed forms divide by zero
        stores = Stores(
            a3, a4, a5, b1 + 0.5, b2, b3, random.uniform(60, 150), random.uniform(10, 40)
        )
        evaporation = Evaporation(
            ["storage", "pan"][seed % 2], *np.sort(random.uniform(0, 6, 2))[::-1], random.random()
        )
        supply = "capacity" if seed // 2 % 2 else float(random.uniform(1, 60))
        spells = [
            Spell(random.uniform(1, 40)),
            Spell(random.uniform(1, 15), supply),
            Spell(2, 0.5),
            Spell(9),
        ]
        expected = start = random.random(3) * [stores.wettest_soil, 40, 40]
        for count, spell in enumerate(spells, 1):
            expected = integrate(stores, evaporation, expected, spell)
            course = Course(stores, evaporation, start, spells[:count])
            assert course.end == pytest.approx(expected, rel=1e-8, abs=1e-8), (seed, count)
        assert course.balance(course.days).relative_error < 1e-10
        stages |= {(seed % 4, piece.stage) for piece in course.pieces}
    assert len(stages) == 20


def test_evaporation_and_capacity_follow_equations_84_and_86():
    result = recession(CASE)
    dry = result.series.loc[result.days["interflow_ends_d"] : 30]
    fading = np.exp(-(0.0864 + 6 / 25) * (dry.index - result.days["interflow_ends_d"]))
    np.testing.assert_allclose(dry.evaporation_mm_d, 6 * fading + 1, rtol=1e-9)
    np.testing.assert_allclose(
        dry.infiltration_capacity_mm_d / 24, 3.96 + 0.99 * (1 - fading), rtol=1e-9
    )


def test_a_flow_that_is_never_reached_is_null(cli):
    still = ["model.a5=1e-9 cm/s", "evaporation.final=0 mm/d"]
    found = cli(
        "baseflow",
        "recession",
        CASE,
        *(word for each in still for word in ("--set", each)),
        "--json",
    ).json
    assert (found["low_flow_d"], found["shallow_empty_d"]) == (None, None)
    assert any("never" in note for note in found["notes"])


def test_spells_come_before_day_zero(tmp_path):
    (tmp_path / "c.toml").write_text(CASE.read_text() + '[[spell]]\nduration = "10 d"\n')
    result = recession(tmp_path / "c.toml")
    assert result.days["low_flow_d"] == pytest.approx(37.109, abs=1e-3)
    assert result.series.index[0] == -10


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("model.a4=-0.03 cm/s", "model.a4"),
        ("model.a4=0.03", "no unit"),
        ('recession.start=["90 mm", "1 mm", "1 mm"]', "above its capacity of 81.58 mm"),
        ("evaporation.final=9 mm/d", "evaporation.final"),
        ("recession.low_flw=1 mm/d", "low_flow"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(InputError, match=cause):
        recession(CASE, [change])
