import pytest

from suimon.core.errors import InputError
from suimon.core.units import convert


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("788 m3/d", "l/s", 788_000 / 86400),
        ("5e-3 cm/s", "m/d", 4.32),
        ("10 ha", "m2", 1e5),
        ("2976.41 km²", "m2", 2.97641e9),
        ("0.02 1/cm", "1/m", 2),
        ("0.5 /h", "1/d", 12),
        ("2 yr", "d", 730.5),
        ("0.25 mm/K/h", "mm/degC/d", 6),
        ("274.15 K", "degC", 1),
        ("41 °F", "degC", 5),
        ("1 cfs", "m3/s", 0.3048**3),
        ("3 m3 s-1", "m3/s", 3),
        ("１２ mm", "mm", 12),
        (0.3, "", 0.3),
    ],
)
def test_quantities(text, unit, expected):
    assert convert(text, unit, "x") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [5, "5", "2,976 m", "1 500 m", "1.2.3 m", "nan m", "1e999 m", "5 s", "5 blobs", "2 m**9**9"],
)
def test_bad_quantities_are_refused_by_name(text):
    with pytest.raises(InputError, match=r"^depth is"):
        convert(text, "m", "depth")
