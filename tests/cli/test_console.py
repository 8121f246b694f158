"""Consoles, file names and paths as Windows has them, and a machine with too little memory."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from suimon import pond, records
from suimon.core.casefile import case_tables, case_text
from suimon.core.errors import InputError
from suimon.core.files import write_files
from suimon.core.spelling import SPELT, readable
from suimon.core.toml import load_toml

RAIN = "date,precip_mm,discharge (m3/s),θ²\n2001-01-01,1,2,3\n2001-01-02,0,1,3\n"


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("cp932", "1 m3/s, θ, -2 °C, Rhone, 雨"), ("cp1252", "1 m³/s, theta, -2 °C, Rhône, ?")],
)
def test_what_a_console_lacks_is_spelt_out(encoding, shown):
    assert (
        "1 m³/s, θ, –2 °C, Rhône, 雨".encode(encoding, SPELT).decode(encoding).replace("–", "-")
        == shown
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a name's bytes undecoded")
def test_a_cp932_name_on_a_cp932_console(tmp_path):
    path = tmp_path / os.fsdecode(
        "雨量表.csv".encode("cp932")
    )  # the last letter ends in the byte of a backslash
    path.write_text(RAIN, "utf-8")
    out = tmp_path / os.fsdecode("結果".encode("cp932"))
    command = [
        sys.executable,
        "-m",
        "suimon",
        "records",
        "show",
        path,
        "--out",
        out,
        "--lang",
        "ja",
    ]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp932"}
    )
    said = (done.stdout + done.stderr).decode("cp932")
    assert done.returncode == 0 and "雨量表.csv" in said and "結果" in said and "\\" not in said, (
        said
    )
    assert "雨量表.csv" in (out / "report.html").read_text("utf-8")
    assert json.loads((out / "result.json").read_text("utf-8"))["columns"]["precip"][
        "file"
    ] == readable(str(path))


@pytest.mark.parametrize(
    "failure",
    [
        lambda: np.empty(2**58),
        lambda: np.empty(2**63),
        lambda: exec("raise RuntimeError('SUPERLU_MALLOC fails')"),
    ],
)
def test_running_out_of_memory_exits_1_in_plain_words(cli, monkeypatch, failure):
    monkeypatch.setattr(records, "show", lambda *_, **__: failure())
    done = cli("records", "show", "any.csv")
    assert done.status == 1 and "ran out of memory" in done.err


@pytest.mark.parametrize(
    "path", [r"C:\Users\me\q.csv", r"data\new\rain.csv", r"..\flow.csv", "D:\\in\\", r"雨\量.csv"]
)
def test_backslashes_in_double_quotes_are_named(cli, tmp_path, path):
    (case := tmp_path / "case.toml").write_text(f'[inflow]\nhydrograph="{path}"\n', "utf-8")
    done = cli("pond", "route", case)
    assert (
        done.status == 2
        and "line 2" in done.err
        and "backslashes" in done.err
        and f"'{path}'" in done.err
    )


def test_backslashes_that_are_meant(tmp_path):
    text = r"""
a = 'C:\new.csv'  # or "C:\new.csv"
b = "C:\\new\\q.csv"
c = "\u96e8.csv"
d = "the \"old\" one\tof two"
"""
    (case := tmp_path / "case.toml").write_text(text)
    assert list(load_toml(case).values()) == [
        r"C:\new.csv",
        r"C:\new\q.csv",
        "雨.csv",
        'the "old" one\tof two',
    ]
    assert case_tables({}, [r'a="C:\temp\new.csv"'])[0] == {"a": r"C:\temp\new.csv"}
    with pytest.raises(
        InputError, match="not by a backslash" if os.sep == "/" else "Check the path"
    ):
        records.show(r"data\absent.csv")


def test_the_terminal_speaks_japanese_and_json_stays_english(cli, tmp_path):
    (tmp_path / "rain.csv").write_text("date,rain\n2020-01-01,1\n2020-01-02,2\n2020-01-03,0\n")
    words = ["records", "show", tmp_path / "rain.csv"]
    done = cli(*words, "--lang", "ja")
    assert "注記：" in done.err and not done.out.isascii()
    assert cli(*words, "--lang", "ja", "--json").json == cli(*words, "--json").json


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["absent.toml"], "パスを確認してください"),
        ([], "CASE の指定がありません"),
        (["a.toml", "--sed", "1"], "「--seed」の誤り"),
        (["a.toml", "--seed", "x"], "--seed の値が正しくありません：整数"),
    ],
)
def test_errors_speak_japanese(cli, words, remedy):
    done = cli("pond", "size", *words, "--lang=ja")
    assert done.status == 2 and done.err.startswith("エラー：") and remedy in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a name's bytes undecoded")
def test_a_saved_case_finds_its_files_with_cp932_names(tmp_path):
    (folder := tmp_path / os.fsdecode("調整池".encode("cp932"))).mkdir()
    flood = os.fsdecode("流量表.csv".encode("cp932"))
    (folder / flood).write_text("time_min,flow_m3_s\n0,0\n30,2\n60,0\n")
    tables = {
        "inflow": {"hydrograph": flood},
        "pond": {"area": "1 ha"},
        "outlet": [{"kind": "pump", "flow": "1 m3/s"}],
    }
    write_files(tmp_path / "out", {"case.toml": case_text(tables, folder)})
    assert pond.route(tmp_path / "out/case.toml").to_dict()["max_volume_m3"] == pytest.approx(
        900, rel=1e-3
    )
    with pytest.raises(InputError, match=r"Check the path\.$"):
        records.show(tmp_path / flood)  # its name holds the byte of a backslash


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_too_little_memory_to_load_scipy_is_no_hang():
    script = """
import resource, pandas, scipy
from suimon.cli import memory
from suimon.core.errors import explained
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 45 * 2**20, -1))
try:
    with memory.room_check():
        import scipy.linalg
except Exception as error:
    print(explained(error))
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment, timeout=120
    )
    assert "ran out of memory" in done.stdout, done.stderr
