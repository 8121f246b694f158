import pandas as pd

from suimon.fitting.parameters import Parameter, Uncertainty, parameter_table, value_table
from suimon.fitting.views import parameter_view


class Translatable(str):
    pass


PARAMETERS = [
    Parameter("capacity", "mm", 100, (5, 500), meaning=Translatable("capacity of the soil store")),
    Parameter("lag", "d", 1, (0, 3)),
    Parameter("share", "", 0.5),
]
TABLE = parameter_table(
    PARAMETERS,
    {"capacity": 200.0, "lag": 2.0, "share": 0.5},
    Uncertainty({"capacity": 5, "lag": 1}, {"capacity": (190, 210), "lag": (0, 3)}, ("lag",)),
)


def test_only_an_estimated_parameter_is_identified_or_not():
    assert TABLE["free"].tolist() == [True, True, False]
    assert TABLE["identified"].tolist() == [True, False, pd.NA]
    assert TABLE[~TABLE["identified"]].index.tolist() == ["lag"]


def test_a_meaning_keeps_its_class_as_far_as_the_view():
    for table in (TABLE, value_table(PARAMETERS)):
        assert type(parameter_view(table).frame["meaning"].iloc[0]) is Translatable


def test_the_view_leaves_out_empty_columns():
    assert list(parameter_view(TABLE.loc[["share"]]).frame) == ["parameter", "value"]
    assert list(parameter_view(TABLE, bounds=True).frame)[-3:] == [
        "starting value",
        "lower bound",
        "upper bound",
    ]
