"""A long column of times is held in two halves, and reads as a short one does."""

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record
from suimon.records.files.cut_times import CutTimes
from suimon.records.files.sources import load_table

HOURS = pd.date_range("2023-12-28", periods=250, freq="h")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr("suimon.records.files.cells.CHUNK_ROWS", 100)
    monkeypatch.setattr("suimon.records.files.body.CHUNK_ROWS", 100)

    def write(cells, rest=""):
        rows = [f"{cell},{row % 7}" if cell else "" for row, cell in enumerate(cells)]
        (tmp_path / "r.csv").write_text("\n".join(["time,rain_mm", *rows, rest]), "utf-8")
        return tmp_path / "r.csv"

    return write


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: f"{time.month}/{time.day}/{time.year} {time:%I:%M %p}",
        lambda time: f"{time.year}年{time.month}月{time.day}日{time.hour}時",
        lambda time: f'"{time:%d %B %Y, %H:%M}"',
        lambda time: f"{time:%Y-%m-%dT%H:%M:%S}+09:00",
    ],
)
def test_the_halves_give_the_same_texts_and_times(write, spell):
    cells = [spell(time) for time in HOURS]
    path = write(cells)
    column = load_table(path).cells[0]
    assert isinstance(column.array, CutTimes)
    assert list(column) == [cell.strip('"') for cell in cells]
    assert list(read_record(path).data.index) == list(HOURS)


@pytest.mark.parametrize("footer", ["Total,747", "The values are provisional and may be revised,"])
def test_blank_rows_repeated_headers_and_footers(write, footer):
    cells = list(HOURS.strftime("%d.%m.%Y %H:%M"))
    path = write([*cells[:140], "", "time,rain_mm\n" + cells[140], *cells[141:]], footer)
    rain = read_record(path).data.precip
    assert list(rain.index) == list(HOURS)
    assert list(rain) == list(np.delete(np.arange(251), 140) % 7)


def test_a_wrong_cell_is_placed(write):
    cells = list(HOURS.strftime("%d.%m.%Y %H:%M"))
    cells[200] = "05.01.2024 25:00"
    with pytest.raises(InputError, match=r"line 202: '05\.01\.2024 25:00' is not a time of day"):
        read_record(write(cells))


def test_one_station_of_several(write, tmp_path):
    rows = [f"{name},{time:%d.%m.%Y %H:%M},{time.hour}" for time in HOURS for name in "AB"]
    (tmp_path / "r.csv").write_text("\n".join(["station,time,rain_mm", *rows]))
    assert list(read_record(tmp_path / "r.csv", station="B").data.precip) == list(HOURS.hour)
