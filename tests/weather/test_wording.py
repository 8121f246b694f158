"""A reader's messages name options as their caller writes them, and files as the user does."""

from typing import Annotated

import pytest

from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.core.messages import Voice, say
from suimon.report.language import catalogue
from suimon.weather import read_forcing
from suimon.weather.varying import Varies, Varying

NAME = "rain--area.csv"


class Recharge(CaseFile):
    rate: Annotated[Varying, Varies("m/d", "precip")]


@pytest.fixture(autouse=True)
def _rain_with_a_gap(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["date,rain,flow (m3/s)", "2020-03-01,1,2", "2020-03-02,,2", "2020-03-03,3,2"]
    (tmp_path / NAME).write_text("\n".join(rows))


def test_a_command_is_told_of_flags(cli):
    done = cli("records", "balance", NAME, "--evaporation", "none")
    assert done.status == 2
    assert f"{NAME}: discharge is in m3/s" in done.err
    assert '--area "120 km2"' in " ".join(done.err.split())

    notes = cli("records", "show", NAME, "--stamp", "end", "--json").json["notes"]
    assert notes[0] == f"{NAME}: 'rain' has no unit and is taken as mm."
    assert notes[1].startswith("Given but not used: --stamp.")


def test_python_is_told_of_arguments():
    with pytest.raises(InputError, match=rf'^{NAME}: precip is missing.* pass gaps="zero" to'):
        read_forcing(NAME)
    forcing = read_forcing(NAME, True, gaps="zero", area="3 km2", stamp="end")
    assert forcing.name == NAME
    assert forcing.notes[0].startswith(f"{NAME}: 'rain' has no unit")
    assert forcing.notes[1].startswith("Given but not used: stamp.")


def test_a_case_is_told_of_keys_even_from_a_command(tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(f'rate = {{ record = "{NAME}", stamp = "end" }}')
    with pytest.raises(InputError) as refusal:
        Recharge.read(case)
    fault = say(refusal.value.message, Voice("flag"))
    assert f"rate: {NAME}: precip is missing" in fault
    assert 'pass gaps = "zero" to' in fault

    notes = Recharge.read(case, {"rate.gaps": "zero"}).rate.notes
    notes = [say(note, Voice("flag")) for note in notes]
    assert notes[0].endswith(f"{NAME}: 'rain' has no unit and is taken as mm.")
    assert notes[1].startswith("Given but not used: stamp.")


def test_japanese_keeps_the_name_of_the_file():
    with pytest.raises(InputError) as refusal:
        read_forcing(NAME)
    fault = say(refusal.value.message, Voice("flag", "ja", catalogue("ja")))
    assert fault.startswith(f"{NAME}：降水量が 1 ステップ（2020-03-02）で欠測です。")
    assert "--gaps zero" in fault
