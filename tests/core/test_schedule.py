import numpy as np
import pytest

from suimon.core.errors import InputError
from suimon.core.schedule import Schedule, report_times


def test_rows_times_columns_are_limited():
    assert report_times(36525, 1 / 24, columns=20).size == 36525 * 24 + 1
    with pytest.raises(InputError, match="876,600 rows of 600 series"):
        report_times(36525, 1 / 24, columns=600)


def test_a_window_that_opens_within_rounding_of_a_piece_takes_its_value():
    falling = Schedule.joined(np.array([0.3, 0.5]), np.array([10.0, 0.0]), after=0)
    window = falling.between(np.nextafter(0.3, 0), 1.0)
    assert window.total(0.7) == pytest.approx(1.0)
