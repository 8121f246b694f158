import datetime
import tomllib
from typing import Annotated

import pytest

from suimon.core.casefile import read_case
from suimon.core.errors import InputError
from suimon.core.section import CasePath, Section, Unit
from suimon.core.toml import editable_text, load_toml, toml_text


class Layer(Section):
    depth: Annotated[float, Unit("m")]
    anisotropy: float = 10


class Case(Section):
    rain: CasePath
    layer: tuple[Layer, ...]


DATA = {"rain": "rain.csv", "layer": [{"depth": "50 cm"}]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_written_case_reads_back_with_paths_beside_it(tmp_path, encoding):
    path = tmp_path / "case.toml"
    path.write_text(toml_text(DATA), encoding, newline="\r\n")
    case = read_case(path, Case)
    assert (case.rain, case.layer[0].depth) == (tmp_path / "rain.csv", 0.5)


def test_overrides_leave_the_callers_tables_alone():
    layer = read_case(DATA, Case, ["layer.0.anisotropy=1", "layer.0.depth=2 m"]).layer[0]
    assert (layer.anisotropy, layer.depth) == (1, 2)
    assert DATA["layer"] == [{"depth": "50 cm"}]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("layer.0.dept=1 m", "layer.0.*Did you mean 'depth'"),
        ("layer.0.depth=1", "layer.0.depth.*no unit"),
        ("layer.0.anisotropy=nan", "layer.0.anisotropy.*finite"),
        ("layer.1.depth=1 m", "has 1 entries"),
        ("rain.file=a.csv", "single value"),
        ("rain", "KEY=VALUE"),
    ],
)
def test_faults_name_their_key(override, message):
    with pytest.raises(InputError, match=message):
        read_case(DATA, Case, [override])


def test_a_newer_format_is_refused(tmp_path):
    (path := tmp_path / "case.toml").write_text("format = 2")
    with pytest.raises(InputError, match="Upgrade"):
        load_toml(path)


def test_odd_spaces_are_spaces_outside_quotes(tmp_path):
    (tmp_path / "c.toml").write_text('name\u3000=\xa0"常神\u3000南沢"\u3000# it\'s\n', "utf-8")
    assert load_toml(tmp_path / "c.toml") == {"name": "常神\u3000南沢"}


@pytest.mark.parametrize(
    "raw", ['name = "Река Волга у Твери"'.encode("cp1251"), 'name = "Müller'.encode() + b'\xe9"']
)
def test_text_in_an_unknown_encoding_is_refused(tmp_path, raw):
    (tmp_path / "c.toml").write_bytes(b"\n" + raw)
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        load_toml(tmp_path / "c.toml")


def test_a_saved_case_is_laid_out_for_editing_and_loses_nothing():
    tables = {
        "domain": {"outline": [[0, 0], [9.5, 0]], "units": {"井戸 1": 'a "b"\\c'}, "none": {}},
        "well": [{"rate": {"points": [["1 d", "2 m"]] * 20}, "screen": [{"top": 1}, {}]}, {}],
        "plan": {"guard": [{"at": [[1e-9, 2]] * 30}], "on": datetime.date(2020, 1, 2), "no": []},
        "name": "late",
    }
    text = editable_text(tables)
    assert tomllib.loads(text) == {"format": 1} | tables
    assert "outline = [[0, 0], [9.5, 0]]" in text and text.count("[[well]]") == 2
