import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import suimon
from suimon.cli import main
from suimon.cli.memory import collect_less
from suimon.core import gate
from suimon.core.errors import SuimonError
from suimon.core.messages import Command, Message, Option
from suimon.report.language import catalogue

collect_less()  # as the command does


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of public data, ../shared, is absent")
    return folder


@pytest.fixture(scope="session")
def fulda():
    return Path(suimon.__file__).parent / "examples" / "fulda" / "fulda_climate.csv"


@pytest.fixture(scope="session")
def weather():
    """Makes seeded daily weather with snowy winters."""

    def make(days=730, seed=1):
        random = np.random.default_rng(seed)
        index = pd.date_range("2001-01-01", periods=days)
        warmth = 7 - 12 * np.cos(2 * np.pi * np.arange(days) / 365.25) + random.normal(0, 3, days)
        rain = random.exponential(10, days) * (random.random(days) < 0.4)
        return pd.DataFrame(
            {"precip_mm": rain, "temp_c": warmth, "pet_mm": np.maximum(warmth, 0) / 6}, index
        )

    return make


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in words and not stop.value.code else None
        return SimpleNamespace(status=stop.value.code, out=out, err=err, json=data)

    return run


@pytest.fixture(scope="module")
def _tab():
    """A tab of Chromium, and its list of console errors and requests for anything but the page.

    A new tab takes three times as long over a report as one that has shown another. It lasts for
    one module only, since Playwright holds the thread's event loop while it runs.
    """
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not program:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(offline=True)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith("http") and faults.append(request.url)
        )
        yield page, faults
        browser.close()
    assert not faults


@pytest.fixture
def open_report(_tab, tmp_path_factory):
    """Opens a report in Chromium, and fails on any console error or request for anything else.

    Each report takes the place of the one before.
    """
    page, faults = _tab
    # At one address, Chromium keeps what it has compiled of plotly.js.
    address = tmp_path_factory.getbasetemp() / "shown.html"
    shown = []

    def finish_drawing():
        # plotly.js redraws 100 ms after a change of size, and a fault in that must count too.
        if shown:
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 150)))")

    def show(path, width=1100):
        finish_drawing()
        shown.append(path)
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": width, "height": 900})
        shutil.copyfile(path, address)
        page.goto(address.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')]"
            ".every(c => c.querySelector('.trace, .contour'))"
        )
        return page

    yield show
    finish_drawing()
    found = faults.copy()
    faults.clear()
    assert not found


@pytest.fixture(autouse=True)
def _all_that_is_said_can_be_translated(monkeypatch):
    """Fails a test in which a note or an error is finished text, or has no Japanese."""
    finished = []
    known = catalogue("ja")

    def check(text):
        if not isinstance(text, Message):
            finished.append(text)
        elif isinstance(text, Option | Command):
            return
        elif "parts" in text.values:
            for part in text.values["parts"]:
                if isinstance(part, Message) or text.template == " ":
                    check(part)
        elif text.template not in known:
            finished.append(text)
        else:
            for value in text.values.values():
                if isinstance(value, Message):
                    check(value)

    def check_result(result, passed=gate.check_balances):
        passed(result)
        if type(result).__module__.startswith("suimon."):
            for text in (result.title, result.headline, *result.notes):
                check(text)

    def check_error(error, /, *given, make=SuimonError.__init__, **values):
        make(error, *given, **values)
        if sys._getframe(1).f_globals["__name__"].startswith("suimon."):
            check(error.message)

    monkeypatch.setattr(gate, "check_balances", check_result)
    monkeypatch.setattr(SuimonError, "__init__", check_error)
    yield
    assert finished == []


@pytest.fixture(autouse=True)
def _figures_are_closed():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
