import pytest

from suimon.core.errors import InputError
from suimon.core.units import convert, suffix


def test_a_dash_is_no_unit():
    assert convert(0.3, "-", "x") == convert("0.3 -", "", "x") == 0.3


def test_overflow_in_conversion_is_refused():
    with pytest.raises(InputError, match="depth"):
        convert("1e308 km", "m", "depth")


def test_suffixes():
    assert [suffix(unit) for unit in ("mm/d", "1/d", "degC", "", "-")] == [
        "mm_d",
        "per_d",
        "c",
        "",
        "",
    ]
