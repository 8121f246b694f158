"""A power of ten in a header is applied, or the table is refused."""

import numpy as np
import pandas as pd
import pytest

from suimon import records, soil, sorption
from suimon.core.errors import InputError
from suimon.records.headers.factors import has_loose_factor
from suimon.records.headers.spellings import unit_of
from suimon.records.measurements.units import standard_unit

SUCTION = np.geomspace(3, 15000, 9)
SATURATION = (1 + (0.036 * SUCTION) ** 2) ** -0.5
THETA = 0.08 + 0.35 * SATURATION
K_M_S = 3e-6 * SATURATION**0.5 * (1 - (1 - SATURATION**2) ** 0.5) ** 2


def ks_m_s(header, values, **options):
    table = pd.DataFrame({"h (cm)": SUCTION, "theta": THETA, header: values})
    found = soil.fit(table, conductivity=table, **options)
    return found.soil.parameters["ks"] / 8.64e6, found.notes


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("K (10^-6 m/s)", 1e-6),
        ("K (x10-3 cm/s)", 1e-5),
        ("透水係数(×10⁻⁴ cm/s)", 1e-6),
        ("K [1E-6 m/s]", 1e-6),
        ("K 1e-3 cm/s", 1e-5),
        ("K (0.001 mm/s)", 1e-6),
    ],
)
def test_a_power_in_the_unit_is_applied(header, size):
    assert ks_m_s(header, K_M_S / size) == (pytest.approx(3e-6, rel=1e-3), ())


@pytest.mark.parametrize(
    "header",
    [
        "K x 10^6 (m/s)",
        "K ×10⁶ (m/s)",
        "K (m/s) x 1e-6",
        "K (10^-6) [m/s]",
        "K x 1000000 m/s",
        "K/1000000 (m/s)",
    ],
)
def test_a_factor_beside_the_name_must_be_settled(header):
    with pytest.raises(InputError, match="either way"):
        ks_m_s(header, K_M_S * 1e6)
    ks, notes = ks_m_s(header, K_M_S * 1e6, units={"conductivity": "1e-6 m/s"})
    assert ks == pytest.approx(3e-6, rel=1e-3) and "as units says" in notes[0]


@pytest.mark.parametrize(
    "header",
    [
        "log10 K (m/s)",
        "x (m)",
        "X10 (m)",
        "box10 (m)",
        "P 3/10 (m)",
        "sorbed_meq_per_100g",
        "q meq/100g",
        "h max 10 (m)",
    ],
)
def test_other_numbers_are_no_factors(header):
    assert not has_loose_factor(header)


def test_factors_of_water_content_suction_and_sorbed_salt():
    found = soil.fit(
        pd.DataFrame({"h (10^2 cm)": SUCTION / 100, "theta (10^-2)": THETA * 100})
    ).soil
    assert found.theta(-SUCTION) == pytest.approx(THETA, abs=1e-5)
    salt = np.array([0.1, 0.5, 1, 2])
    isotherm = sorption.fit(
        pd.DataFrame({"c (%)": salt, "q (10^-2 meq/100g)": 80 * salt**0.6})
    ).isotherm
    assert (isotherm.f, isotherm.sorbed_unit) == (pytest.approx(0.8), "meq/100g")


def test_a_record_says_that_its_factor_is_not_applied():
    table = pd.DataFrame({"date": ["2001-01-01", "2001-01-02"], "Q x 1000 (m3/s)": [1.0, 2.0]})
    assert "is not applied" in " ".join(
        records.show(table, columns={"discharge": "Q x 1000 (m3/s)"}).notes
    )


@pytest.mark.parametrize("unit", ["m2/d", "m2_d", "ft^2/d", "cm2 min-1", "cm3/h"])
def test_a_power_is_no_number_of_days(unit):
    assert unit_of(unit) is None
    assert [unit_of(period) for period in ("mm/3h", "m3/2d")] == ["mm/3h", "m3/2d"]


@pytest.mark.parametrize(
    ("written", "unit"),
    [("_mg_l", "mg/l"), ("mg L-1", "mg L-1"), ("ml/d", "ml/d"), ("mL_d", "mL/d")],
)
def test_units_of_the_laboratory_are_not_those_of_rivers(written, unit):
    assert standard_unit(written) == unit
