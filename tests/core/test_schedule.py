import pytest

from suimon.core.errors import InputError
from suimon.core.schedule import report_times


def test_rows_times_columns_are_limited():
    assert report_times(36525, 1 / 24, columns=20).size == 36525 * 24 + 1
    with pytest.raises(InputError, match="876,600 rows of 600 series"):
        report_times(36525, 1 / 24, columns=600)
