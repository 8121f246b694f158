"""Cases as objects, and the checks at the door of a public call."""

import datetime
import inspect
import pydoc
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, TypedDict, Unpack

import numpy as np
import pandas as pd
import pint
import pytest
from pydantic import Field

from suimon import InputError
from suimon.core.arguments import checked
from suimon.core.casefile import CaseFile, read_case
from suimon.core.section import PathOr, Section, Unit
from suimon.core.units import Quantity, convert

UNITS = pint.UnitRegistry()


class Well(Section):
    """A well."""

    name: str = Field(description="Its name.")
    skin: float = 0.0
    radius: Annotated[float, Unit("m")] = Field(default=0.15, description="Of the bore.")
    log: Annotated[Path | pd.DataFrame, PathOr(pd.DataFrame)] | None = None


class Case(CaseFile):
    well: tuple[Well, ...]


@pytest.mark.parametrize(
    ("quantity", "unit", "number"),
    [
        (UNITS("1 l/s"), "m3/d", 86.4),
        (UNITS("2 ha"), "m2", 2e4),
        (UNITS("1 / hour"), "1/d", 24),
        (UNITS("2 year"), "d", 730.5),
        (UNITS("3 mm / delta_degC / day"), "mm/degC/d", 3),
        (UNITS.Quantity(50, "degF"), "degC", 10),
        (UNITS("5 micrometer"), "mm", 0.005),
        (UNITS("30 percent"), "", 0.3),
        (datetime.timedelta(hours=6), "d", 0.25),
        (np.timedelta64(36, "h"), "d", 1.5),
    ],
)
def test_pint_quantities_and_timedeltas_convert(quantity, unit, number):
    assert convert(quantity, unit, "x") == pytest.approx(number)


def test_help_gives_each_keys_unit_default_and_meaning():
    page = pydoc.render_doc(Well, renderer=pydoc.plaintext)
    assert 'radius : quantity (m), default "0.15 m"' in page and "Of the bore." in page
    assert "model_validate" not in page
    assert str(inspect.signature(Well)) == "(*, name, skin=0.0, radius='0.15 m', log=None)"


@pytest.mark.parametrize(
    ("build", "remedy"),
    [
        (lambda: Well("a"), "name, skin, radius, log"),
        (lambda: Well(name="a", radios="1 m"), "Did you mean 'radius'"),
        (lambda: Well(name="a", radius=1), "no unit"),
        (lambda: Well(name="a", radius=UNITS("1 s")), "cannot be converted to m"),
        (lambda: Well(name="a", skin=True), "not true or false"),
        (lambda: Well(name="a", log=3), "path, or in Python a DataFrame"),
        (lambda: Case(well=[3]), "of the class Well"),
        (lambda: Case(well=[Case(well=[])]), "own Well"),
        (lambda: Case(well=[Well(name="a")]).with_values({"well.1.name": "b"}), "1 entries"),
        (lambda: read_case(Well(name="a"), Case), "takes a .*Case"),
        (lambda: setattr(Well(name="a"), "name", "b"), "replace"),
    ],
)
def test_a_faulty_object_is_an_input_error(build, remedy):
    with pytest.raises(InputError, match=remedy):
        build()


def test_a_changed_case_is_a_copy():
    case = Case(well=[Well(name="a", radius=UNITS("20 cm"))])
    wider = case.with_values({"well.0.radius": "1 m"})
    assert (case.well[0].radius, wider.well[0].radius) == (0.2, 1)
    assert wider.with_values({"well.0.radius": None}).well[0] == Well(name="a")
    assert Case(well=case.well[0]) == case
    assert case.well[0].replace(name="b") == Well(name="b", radius="0.2 m")


def test_tables_from_two_folders_are_saved_in_a_third(tmp_path):
    wells = []
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "case.toml").write_text('[[well]]\nname = "x.csv"\nlog = "x.csv"')
        wells += Case.read(tmp_path / name / "case.toml").well
    saved = Case(well=wells).save(tmp_path / "c/both.toml")
    again = Case.read(saved)
    assert "../a/x.csv" in saved.read_text()
    assert [well.name for well in again.well] == ["x.csv", "x.csv"]
    assert [well.log.resolve().parent.name for well in again.well] == ["a", "b"]


def test_a_frame_is_saved_beside_its_case(tmp_path):
    log = pd.DataFrame({"head_m": [1.5, 2.5]}, pd.date_range("2020-01-01", periods=2))
    again = Case.read(Case(well=[Well(name="a", log=log)]).save(tmp_path / "site.toml"))
    assert again.well[0].log.read_text() == "time,head_m\n2020-01-01,1.5\n2020-01-02,2.5\n"


class Options(TypedDict, total=False):
    """Options.

    Parameters
    ----------
    area : quantity
        The area.
    """

    area: Quantity | None


@checked
def job(
    names: Sequence[str],
    seed: int = 0,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    **options: Unpack[Options],
):
    """A job."""
    return options


def test_a_call_takes_what_its_annotations_admit():
    assert job(("a",), np.int64(3), {"k": [0, 1.5]}, area=UNITS("2 ha")) == {"area": "2.0 ha"}
    assert "area : quantity" in job.__doc__


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: job(), "names, seed, bounds, area"),
        (lambda: job(["a"], are="1 ha"), "Did you mean 'area'"),
        (lambda: job(["a"], 1, None, "1 ha"), "at most 3 arguments by position"),
        (lambda: job(Well), "the class Well itself"),
        (lambda: job([pd.Series([1])]), "a list of Series"),
        (lambda: job([1]), r"a list \(each: text\)"),
        (lambda: job(["a"], seed=0.5), "a whole number"),
        (lambda: job(["a"], bounds={"k": 1}), "a pair"),
        (lambda: job(["a"], area=["1 ha"]), "a quantity"),
    ],
)
def test_a_faulty_call_names_what_is_accepted(call, remedy):
    with pytest.raises(InputError, match=remedy):
        call()


def test_one_result_may_stand_for_two_things():
    class Resumed(Section):
        log: Annotated[Path | pd.DataFrame, PathOr(pd.DataFrame, "log")]
        state: Annotated[Path | Well, PathOr(Well, "state")]

    run = SimpleNamespace(log=pd.DataFrame(), state=Well(name="a"))
    assert Resumed(state=run, log=run).to_tables()["log"] is run.log
    assert Resumed(state=run, log=run).replace().state == run.state
