import datetime
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from suimon.core.errors import InputError
from suimon.core.result import Result
from suimon.core.view import Chart, Panel, Table, Trace


@dataclass(frozen=True)
class Made(Result):
    value: object = None
    charts: tuple = ()
    notes: tuple = ("<i>note",)
    title = "<b>River"
    headline = "It flows."

    def values(self):
        return {"value": self.value}

    def summary(self):
        return [Table("", pd.DataFrame({"<u>": ["<s>"]}))]

    def contents(self):
        return self.charts


@pytest.mark.parametrize(
    ("value", "plain"),
    [
        (np.array([1, np.nan, np.inf], "f4"), [1, None, None]),
        (np.array(2), 2),
        (pd.Series([1, None], dtype="Int64"), [1, None]),
        (pd.DatetimeIndex(["2001-02-03", None]), ["2001-02-03T00:00:00", None]),
        (np.datetime64("2001-02-03T04:00", "ns"), "2001-02-03T04:00:00"),
        (datetime.date(2001, 2, 3), "2001-02-03"),
    ],
)
def test_values_become_strict_json(value, plain):
    assert json.loads(json.dumps(Made(value).to_dict(), allow_nan=False)) == {
        "value": plain,
        "notes": ["<i>note"],
        "warnings": [],
    }


def test_a_result_shows_itself_as_text():
    assert str(Made()) == "<b>River. It flows."
    assert not [tag for tag in ("<b>", "<i>", "<u>", "<s>") if tag in Made()._repr_html_()]


def test_missing_cells_are_empty():
    assert Table("", pd.DataFrame([[None, np.nan, pd.NaT, pd.NA]], dtype=object)).rows == [[""] * 4]


@pytest.mark.parametrize(
    ("x", "spacing"), [(pd.date_range("2001", periods=3, freq="MS"), 28), (list("abc"), 1)]
)
def test_bars_fill_most_of_their_step(x, spacing):
    plt.switch_backend("agg")
    figure = Made(
        charts=(Chart("", "", (Panel("", (Trace("rain", x, [1, -2, 3], "stacked-bars"),)),)),)
    ).plot()
    assert figure.axes[0].patches[0].get_width() == pytest.approx(0.8 * spacing)
    plt.close(figure)


def test_plot_without_a_chart_says_so():
    with pytest.raises(InputError, match="no chart"):
        Made().plot()
