import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.fitting.covariance import uncertainty_within_bounds
from suimon.fitting.evolution import cmaes
from suimon.fitting.parameters import Parameter, Space
from suimon.fitting.periods import split
from suimon.fitting.uncertainty import Band

INDEX = pd.date_range("2000-01-01", "2010-12-31")


def test_evolution_follows_rosenbrocks_valley():
    def log_loss(positions):
        x = 4 * positions - 2
        return np.log(
            (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1) + 1e-14
        )

    best, _ = cmaes(log_loss, np.full(8, 0.4), population=64, random=np.random.default_rng(0))
    assert 4 * best - 2 == pytest.approx(1, abs=1e-4)


def test_errors_are_those_of_linear_regression():
    space = Space([Parameter(name, "", 5, (0, 10)) for name in "abc"])
    design = np.array([[1, x, 0] for x in np.linspace(0, 1, 200)]) * 10
    found, notes = uncertainty_within_bounds(space, space.start, design.T @ design / 0.1**2)
    errors = found.errors
    expected = 0.1 * np.sqrt(np.diag(np.linalg.inv(design[:, :2].T @ design[:, :2] / 100)))
    assert [errors["a"], errors["b"]] == pytest.approx(expected, rel=1e-3)
    assert "little about c" in notes[0]


def test_the_band_covers_fresh_data():
    random = np.random.default_rng(0)
    flow = random.exponential(3, 20_000)
    seen = flow * random.lognormal(0, 0.5 / (1 + flow / 3))
    low, high = Band.learn(flow[:10_000], seen[:10_000]).around(flow[10_000:])
    assert np.mean((low <= seen[10_000:]) & (seen[10_000:] <= high)) == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    ("calibrate", "validate", "expected"),
    [
        (None, None, ["2001-01-01", "2005-12-31", "2006-01-01", "2010-12-31"]),
        ("2002..2003-02", None, ["2002-01-01", "2003-02-28", "2003-03-01", "2010-12-31"]),
        (None, "2009..", ["2001-01-01", "2008-12-31", "2009-01-01", "2010-12-31"]),
        ("2002-01-01..2010-12-31", None, ["2002-01-01", "2010-12-31"]),
    ],
)
def test_periods(calibrate, validate, expected):
    found = split(INDEX, np.ones(len(INDEX)), calibrate, validate)
    assert [
        str(end.date()) for steps in found.values() for end in INDEX[steps][[0, -1]]
    ] == expected


@pytest.mark.parametrize(
    ("calibrate", "validate", "cause"),
    [
        ("2001..2005", "2005..2008", "overlaps"),
        ("1990..1995", None, "no step"),
        ("01/02/2003..2005", None, "Write it"),
        ("2001-13-01..2005", None, "Write it"),
        (None, "2000..2003", "Give calibrate too"),
    ],
)
def test_bad_periods(calibrate, validate, cause):
    with pytest.raises(InputError, match=cause):
        split(INDEX, np.ones(len(INDEX)), calibrate, validate)
