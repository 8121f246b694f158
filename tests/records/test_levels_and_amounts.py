"""The direction of levels, the depth of tips, marks for dry steps, and units in odd places."""

import pandas as pd
import pytest

from suimon.core.messages import is_warning
from suimon.records import read_record


@pytest.fixture
def daily(tmp_path):
    """Write a file with a row a day under those lines."""

    def write(head, rows, name="file.csv"):
        days = pd.date_range("2021-01-01", periods=len(rows))
        lines = [f"{day:%Y-%m-%d},{row}" for day, row in zip(days, rows, strict=True)]
        path = tmp_path / name
        path.write_text("\n".join([head, *lines]), encoding="utf-8")
        return path

    return write


def warnings_of(result):
    return " ".join(filter(is_warning, result.notes))


@pytest.mark.parametrize(
    "header",
    [
        "Water level (m below TOC)",
        "Water level (m below datum)",
        "Water level (m below the red mark)",
        "Water level below collar (m)",
        "Wasserstand (m u. POK)",
        "Grundwasserstand (m unter Messpunkt)",
        "地下水位(管頭から m)",
        "Livello falda (m da p.c.)",
        "Nivel (m bajo el brocal)",
        "Niveau (m sous le repère)",
        "Water level\n,m below TOC",
    ],
)
def test_a_level_below_anything_counts_downward(daily, header):
    path = daily(f"Date,{header}", [3.5, 4.25, 4.0])
    record = read_record(path)
    assert record.level().tolist() == [-3.5, -4.25, -4.0]
    turned = read_record(path, units={"head": record.columns["head"].opposite_unit})
    assert turned.level().tolist() == [3.5, 4.25, 4.0]


@pytest.mark.parametrize("header", ["Nivel estático (m)", "SWL (m)", "Water level (m rel. pin)"])
def test_a_level_that_may_count_either_way_gets_a_warning(daily, header):
    path = daily(f"Date,{header}", [3.5, 4.25, 4.0])
    assert '"head": "-1 m"' in warnings_of(read_record(path, columns={"head": header}))
    turned = read_record(path, columns={"head": header}, units={"head": "-1 m"})
    assert turned.level().tolist() == [-3.5, -4.25, -4.0]
    assert not warnings_of(turned)


@pytest.mark.parametrize(
    "header", ["Stage below Top Lock (m)", "Static water level (m AHD)", "地下水位(T.P.m)"]
)
def test_a_height_stays_one(daily, header):
    record = read_record(daily(f"Date,{header}", [3.5, 4.25, 4.0]))
    assert record.data.iloc[:, 0].tolist() == [3.5, 4.25, 4.0]
    assert not warnings_of(record)
