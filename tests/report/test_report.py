import base64
from dataclasses import replace

import numpy as np
import pandas as pd

from suimon import records, report, runoff
from suimon.core.view import Chart, Map, Panel, Trace
from suimon.report.charts import MOST_POINTS, figure
from suimon.report.language import words_of


def test_the_hydrograph_zooms_and_names_stay_text(weather, tmp_path, open_report):
    name = "</script><img src=x onerror=alert(1)>流域"
    report.save(replace(runoff.simulate(weather(), "tank"), record=name, notes=(name,)), tmp_path)
    page = open_report(tmp_path / "report.html")
    assert name in page.inner_text("h1")
    assert page.locator("img").count() == 0
    chart = page.locator(".chart").first
    chart.scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 300)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 300, steps=5)
    page.mouse.up()
    first, last = map(pd.Timestamp, chart.evaluate("chart => chart.layout.xaxis.range"))
    assert 40 < (last - first).days < 120


def test_thinning_keeps_the_extremes():
    values = np.random.default_rng(0).lognormal(size=500_001)
    values[1000:3000] = np.nan
    trace = Trace("flow", pd.date_range("1950", periods=values.size, freq="h"), values)
    drawn = figure(Chart("", "", (Panel("", (trace,)),)))
    kept = np.frombuffer(base64.b64decode(drawn["data"][0]["y"]["bdata"]), "<f4")
    assert kept.size <= MOST_POINTS
    assert (np.nanmin(kept), np.nanmax(kept)) == (
        np.float32(np.nanmin(values)),
        np.float32(np.nanmax(values)),
    )
    assert np.isnan(kept).any()
    assert drawn["remark"]


def test_bands_and_stacks_are_thinned_together():
    random, x = np.random.default_rng(0), pd.date_range("1950", periods=100_000, freq="h")
    a, b = random.lognormal(size=(2, x.size)).astype("f4")
    band = Panel("", (Trace("band", x, -a, "band", upper=b),))
    bars = Panel("", (Trace("out", x, -a, "stacked-bars"), Trace("in", x, b, "stacked-bars")))
    for panel in (band, bars):
        lower, upper = figure(Chart("", "", (panel,)))["data"]
        low, high = (
            np.frombuffer(base64.b64decode(each["y"]["bdata"]), "<f4") for each in (lower, upper)
        )
        assert lower["x"] == upper["x"]
        assert (low.min(), high.max()) == (-a.max(), b.max())


def test_many_long_series_stay_under_10_mb(weather, monkeypatch):
    x = pd.date_range("1950", periods=100_000, freq="h")
    chart = Chart(
        "", "", (Panel("", (Trace("flow", x, np.random.default_rng(0).random(x.size)),) * 10),)
    )
    result = records.show(weather(10))
    monkeypatch.setattr(type(result), "contents", lambda _: [chart] * 4)
    assert len(report.html(result).encode()) < 10e6


def test_dates_and_parameters_are_in_the_reports_language(open_report, fulda, tmp_path):
    fit = runoff.fit(fulda, area="2976.41 km2", latitude=50.7)
    report.save(fit, tmp_path, lang="ja")
    page = open_report(tmp_path / "report.html")
    assert "1980年" in page.locator(".xtick").all_text_contents()
    meaning = words_of("ja")(fit.parameters.loc["lag", "meaning"])
    assert not meaning.isascii() and meaning in page.locator("td").all_inner_texts()
    assert f"{meaning}（lag）" in page.locator("ul").inner_text()


def test_a_short_log_axis_has_plain_numbers():
    def axis(*x):
        chart = Chart("", "", (Panel("", (Trace("", np.array(x), np.ones(len(x))),)),), log_x=True)
        return figure(chart)["layout"]["xaxis"]

    assert axis(0, 0.005, 0.8)["dtick"] == "D2" and "dtick" not in axis(0.1, 1e6)


def test_a_maps_scale_reaches_a_small_late_mound():
    frames = np.full((13, 100, 100), 3.0)
    frames[-1, :3, :3] = 6.7
    _, highest, step = Map("Heads", ("x", "y", "m"), range(100), range(100), frames).levels()
    assert highest + step >= 6.7
