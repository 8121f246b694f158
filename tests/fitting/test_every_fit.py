"""Every kind of fit reports its parameters in the same table."""

import shlex
import shutil
import tomllib

import pytest

from suimon import cli, examples
from suimon.fitting.parameters import Uncertainty, parameter_table

COLUMNS = list(parameter_table((), {}, Uncertainty()))


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    ["soil-curves", "sorption", "pumptest", "fulda", "heads", "aquifer-fit", "hillslope-lump"],
)
def test_a_fit_has_the_common_table(example, tmp_path, monkeypatch):
    settings = tomllib.loads(examples.path(f"{example}/example.toml").read_text("utf-8"))
    borrowed = [examples.path(path) for path in settings.get("borrows", [])]
    for path in [*examples.path(example).iterdir(), *borrowed]:
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)

    fit = cli.evaluate(shlex.split(settings["command"]))
    table = fit.parameters
    assert list(table) == COLUMNS
    assert table["free"].any()
    assert [row["parameter"] for row in fit.to_dict()["parameter_table"]] == table.index.tolist()

    estimated = table.dropna(subset="interval_low")
    assert (estimated["interval_low"] <= estimated["value"]).all()
    assert (estimated["value"] <= estimated["interval_high"]).all()
