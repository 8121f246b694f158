import numpy as np
import pytest

from suimon import runoff
from suimon.core.errors import InputError

STACK = '[[tank]]\nstart = "100 mm"\n[[tank.outlet]]\nname = "river"\nrate = "0.01 1/h"\n'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "m.toml").write_text(text, encoding)
    return runoff.load_model(tmp_path / "m.toml")


@pytest.mark.parametrize("name", runoff.model_names())
def test_models_are_read_back_whole(tmp_path, name):
    assert load(tmp_path, runoff.model_text(runoff.load_model(name))) == runoff.load_model(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_users_linear_store_drains_exponentially(tmp_path, weather, encoding):
    model = load(tmp_path, f"# 一段タンク\n{STACK}", encoding)
    series = runoff.simulate(weather(10).assign(precip_mm=0.0, pet_mm=0.0), model).series
    np.testing.assert_allclose(
        series.river_mm, -np.diff(100 * np.exp(-0.24 * np.arange(11))), rtol=1e-12
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STACK.replace("rate", "rat"), "Did you mean 'rate'"),
        (STACK.replace('"0.01 1/h"', "0.01"), "river_rate is 0.01, which has no unit"),
        (STACK.replace("0.01", "-0.01"), "river_rate .* at least 0"),
        (STACK.replace("river", "precip"), "is taken"),
        (f"sceme = 'discrete'\n{STACK}", "Did you mean 'scheme'"),
        (f"format = 2\n{STACK}", "Upgrade"),
        (f"{STACK}[snow]\n", "snow_below is missing"),
        ("[[tank]]", "side outlet"),
        ("[[tank]", "line 1|end of document"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"m\.toml.*({cause})"):
        load(tmp_path, text)
