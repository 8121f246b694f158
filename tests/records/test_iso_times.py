import numpy as np
import pytest

from suimon.records.files.iso_times import iso_times


@pytest.mark.parametrize("unit", ["D", "m", "s"])
def test_random_times_agree_with_numpy(unit):
    first, last = np.array(["0001-01-01", "9999-12-31"], "datetime64[s]").view(np.int64)
    seconds = np.random.default_rng(0).integers(first, last, 5000)
    times = seconds.view("datetime64[s]").astype(f"datetime64[{unit}]")
    np.testing.assert_array_equal(iso_times(times.astype("S24")), times)


def test_cells_may_be_empty_or_lack_their_clock():
    found = iso_times(np.array([b"2024-01-31 23:00", b"", b"2024-02-01"]))
    np.testing.assert_array_equal(found, np.array(["2024-01-31T23", "NaT", "2024-02"], "M8[s]"))


@pytest.mark.parametrize(
    "cell",
    [
        "2023-02-29 00:00",
        "2024-13-01 00:00",
        "2024-00-01 00:00",
        "2024-01-00 00:00",
        "2024-01-01 24:00",
        "2024-01-01 00:60",
        "2024-01-01 00:00+09",
        "2024-01-01 00:00:00.0000+09",
        "合計",
    ],
)
def test_anything_else_is_left_to_the_general_reader(cell):
    assert iso_times(np.array([b"2024-01-01 00:00", cell.encode()])) is None
