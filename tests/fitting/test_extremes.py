import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.fitting import score
from suimon.fitting.extremes import annual_flood, flood_ratio, low_flow, low_flow_ratio


def with_floods(days, floods):
    flow = np.ones(days)
    flow[list(floods)] = list(floods.values())
    return flow


def test_a_part_year_and_a_year_of_gaps_have_no_annual_flood():
    observed = with_floods(1550, {100: 10, 400: 3, 900: 30, 1200: 20, 1500: 2})
    observed[450:700] = np.nan
    assert annual_flood(observed, 1) == 20
    assert score(observed, observed).flood_years == 3


def test_floods_are_compared_by_year_and_only_where_flow_was_observed():
    observed = with_floods(730, {100: 10, 500: 30, 600: np.nan})
    simulated = with_floods(730, {103: 12, 480: 18, 600: 99})
    assert flood_ratio(simulated, observed, 1) == 0.75


def test_a_gauge_that_is_closed_every_winter_keeps_its_years():
    observed = with_floods(1095, {100: 10, 465: 20, 830: 60})
    observed[np.arange(1095) % 365 > 170] = np.nan
    assert annual_flood(observed, 1) == 30


def test_one_flood_has_a_peak_and_no_low_flow():
    scores = score(with_floods(200, {52: 6}), with_floods(200, {50: 8}), step_d=1 / 24)
    assert (scores.flood_ratio, scores.flood_years) == (0.75, 1)
    assert np.isnan(scores.low_flow_ratio)


@pytest.mark.parametrize("minutes", [10, 60, 1440])
def test_the_low_flow_is_of_daily_means_at_any_step(minutes):
    times = pd.date_range("2001-01-01", "2001-12-31 23:59", freq=f"{minutes}min")
    flow = pd.Series(np.random.default_rng(0).lognormal(size=times.size), times)
    flow = flow.mask(flow.index.day == 3)
    expected = flow.resample("D").mean().quantile(0.05)
    assert low_flow(flow.to_numpy(), minutes / 1440) == pytest.approx(expected)


@pytest.mark.parametrize(("trickle", "expected"), [(0, 1), (0.005, 1), (0.05, 5)])
def test_a_dry_river_counts_as_a_hundredth_of_its_mean(trickle, expected):
    observed = np.repeat([0.0, 2.0], 200)
    assert low_flow_ratio(observed + trickle, observed, 1) == pytest.approx(expected)


@pytest.mark.parametrize("nothing", [0.0, np.nan])
def test_a_river_with_no_flow_has_no_ratios(nothing):
    scores = score(np.ones(400), np.full(400, nothing))
    assert np.isnan([scores.flood_ratio, scores.low_flow_ratio]).all()


def test_a_step_of_zero_is_refused():
    with pytest.raises(InputError, match="above zero"):
        score([1.0, 2.0], [1.0, 2.0], step_d=0)
