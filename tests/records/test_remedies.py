"""Each flag that a refusal or a warning suggests mends that file, when it is typed as printed."""

import shlex
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from downloads import suggested
from suimon.records.columns import read_columns

from suimon import weather
from suimon.core.errors import InputError
from suimon.core.messages import Option, Voice, is_warning, say
from suimon.records import read_record

NAN = np.nan
FLAGS = Voice("flag")


def rows(header, *columns, start="2021-03-01", freq="D", written="%Y-%m-%d %H:%M"):
    """The text of a table with a time before each row."""
    times = pd.date_range(start, periods=len(columns[0]), freq=freq)
    written = written.removesuffix(" %H:%M") if freq in ("D", "MS") else written
    lines = [",".join(map(str, row)) for row in zip(times.strftime(written), *columns, strict=True)]
    return "\n".join([header, *lines, ""])


def lines(*texts):
    return "\n".join([*texts, ""])


def record(files, options):
    found = read_record(files, **reading(options))
    values = {name: found.data[name].to_numpy() for name in found.data}
    if "precip" in values and found.columns["precip"].unit != "tips":
        values["precip"] = found.depth("precip").to_numpy()
    if "temperature" in values:
        values["temperature"] = found.celsius().to_numpy()
    return values, found.notes


def reading(options):
    return {
        key: options[key] for key in options.keys() - {"area", "latitude", "evaporation", "gaps"}
    }


def model(files, options):
    forcing = weather.read_forcing(files, **options)
    return {name: forcing.data[name].to_numpy() for name in forcing.data}, forcing.notes


def fit(files, options):
    return model(files, options | {"needs_flow": True})


def measurements(files, options):
    given = {key: value for key, value in options.items() if value}
    table = read_columns(files[0], {"time": "time", "drawdown": "drawdown"}, given)
    return {"drawdown": table.quantity("drawdown", "m")}, table.table.notes


class Case(NamedTuple):
    """Files, words of what is said of them, and the values after each suggestion in turn.

    A value of None says that the variable is left out. With `together`, all are needed at once.
    """

    texts: str | list[str]
    words: str
    results: list[dict]
    job: object = record
    given: str = ""
    together: bool = False


SHOWERS = np.tile([0, 0.02, 0, 0.35, 0.11, 0, 0, 0.07], 50)
TOTAL = [0, 0, 2, 2, 2, 7, 7, 8, 8, 8, 8, 12, 12, 12]
AMOUNTS = np.diff(TOTAL, prepend=0)
SUN = np.tile([0] * 7 + [90, 250, 400, 520, 600, 610, 530, 410, 240, 80] + [0] * 7, 3)
CLOCK_BACK = [f"2021-10-31 0{hour}:00,{rain}" for rain, hour in enumerate([0, 1, 2, 2, 3, 4])]
TIPS = [f"2021-03-01 10:{minute},0.2" for minute in ("01", "01", "02", "05", "05")]
ODD_HEADERS = [
    "gauge $2",
    "gauge{1}",
    "what?",
    "it's",
    'the "new" one',
    "a\\b",
    "100%!",
    "-x",
    "a=b",
]

CASES = {
    # Units.
    "inches": Case(
        rows("date,rain", SHOWERS),
        "looks like inch",
        [{"precip": 25.4 * SHOWERS}, {"precip": SHOWERS}],
    ),
    "inches beside a file in mm": Case(
        [rows("date,rain", SHOWERS), rows("date,rain_mm", [5, 7], start="2022-04-05")],
        "looks like inch",
        [{"precip": [*(25.4 * SHOWERS), 5, 7]}, {"precip": [*SHOWERS, 5, 7]}],
    ),
    "a unit in one file only": Case(
        [rows("date,flow", [1, 2]), rows("date,flow (l/s)", [3, 4], start="2021-03-03")],
        "If both",
        [{"discharge": [1, 2, 3, 4]}],
    ),
    "a factor": Case(rows("date,rain (10 mm)", [1, 2]), "either way", [{"precip": [0.1, 0.2]}]),
    "a unit for two kinds": Case(
        "Unit: cm\n" + rows("date,rain,head", [1, 0], [5, 6]),
        "not applied",
        [{"precip": [10, 0]}, {"precip": [1, 0], "head": [5, 6]}],
    ),
    "tips": Case(
        rows("date,rain (tips),pet", [5, 0], [1, 1]), "one tip", [{"precip_mm": [1, 0]}], model
    ),
    "an unknown unit": Case(
        rows("date,rain (buckets),pet", [5, 0], [1, 1]),
        "not a known",
        [{"precip_mm": [5, 0]}],
        model,
    ),
    "a total as a rate": Case(
        rows("date,rain (mm/d)", TOTAL),
        "no rate",
        [{"precip": AMOUNTS}],
        given="--cumulative precip",
    ),
    "a depth": Case(
        rows("date,groundwater level depth", [2, 3]), "as a height", [{"head": [-2, -3]}]
    ),
    "a depth below zero": Case(
        rows("date,depth to water (m)", [-2, -3]), "below zero", [{"head": [2, 3]}]
    ),
    "losses": Case(rows("date,pet", [-3, -4, -5]), "as negative", [{"pet": [3, 4, 5]}]),
    "a slip in kelvin": Case(
        rows("date,rain,pet,temp", [1, 0, 2], [1, 1, 1], [5, 888, 7]),
        "no air",
        [{"temperature_c": [5, 6, 7]}],
        model,
        "--gaps zero",
    ),
    # Columns.
    "radiation": Case(
        rows("time,rain,Q", 0 * SUN, SUN, freq="h"),
        "radiation",
        [{"discharge": None}, {"discharge": SUN}],
    ),
    "radiation beside a file of flow": Case(
        [
            rows("time,rain,Q", 0 * SUN, SUN, freq="h"),
            rows("time,flow", [5, 7], start="2021-03-04", freq="h"),
        ],
        "radiation",
        [{"discharge": [*(NAN * SUN), 5, 7]}, {"discharge": [*SUN, 5, 7]}],
    ),
    "pressure": Case(rows("date,P", [1001, 1003]), "air pressure", [{"precip": [1001, 1003]}]),
    "two gauges": Case(
        rows("date,rain,precip", [1, 2], [3, 4]), "could each", [{"precip": [1, 2]}]
    ),
    "two of one header": Case(
        rows("date,rain,rain", [1, 2], [3, 4]), "could each", [{"precip": [1, 2]}]
    ),
    "two gauges beside another file": Case(
        [rows("date,rain,precip", [1, 2], [3, 4]), rows("date,prcp", [5, 7], start="2021-03-03")],
        "could each",
        [{"precip": [1, 2, 5, 7]}],
    ),
    "no header": Case(rows("", [1.5, 2.5]).lstrip(), "by position", [{"precip": [1.5, 2.5]}]),
    **{
        f"the header {header}": Case(
            rows(f"date,{header}", [1, 2]), "Name them", [{"precip": [1, 2]}]
        )
        for header in ODD_HEADERS
    },
    "a river's level": Case(
        rows("date,level,flow", [1.5, 2], [3, 4]),
        "river's level",
        [{"stage": [1.5, 2], "head": None}],
    ),
    "a river's name": Case(
        "River: Test\n" + rows("date,level", [1.5, 2]), "names a river", [{"stage": [1.5, 2]}]
    ),
    "the water's temperature": Case(
        rows("date,level,temp", [1.5, 2], [8, 9]), "the water's", [{"temperature": None}]
    ),
    "a lookalike": Case(
        rows("date,rain,Simulated flow", [1, 2], [3, 4]), "though like", [{"discharge": [3, 4]}]
    ),
    "a lookalike in a fit": Case(
        rows("date,rain,pet,note,Simulated flow (mm)", [9, 2], [1, 1], "ab", [3, 4]),
        "no observed flow",
        [{"discharge_mm": [3, 4]}],
        fit,
    ),
    "a further evaporation": Case(
        rows("date,rain,temp,Verdunstung", [1, 2], [9, 9], [3, 4]),
        "unusual header",
        [{"pet_mm": [3, 4]}],
        model,
        "--latitude 50",
    ),
    "stations": Case(
        lines(
            "station,date,rain",
            *(
                f"{name},2021-03-0{day},{day * size}"
                for name, size in (("St Mary's", 1), ("B", 5))
                for day in (1, 2)
            ),
        ),
        "2 stations",
        [{"precip": [1, 2]}],
    ),
    # Values.
    "marks of several kinds": Case(
        rows("date,rain,flow", [1, "n.v.", 2, -7], [3, 4, "$$", 5]),
        "other marks",
        [{"precip": [1, NAN, 2, NAN], "discharge": [3, 4, NAN, 5]}],
    ),
    "a mark that is a frost in another file": Case(
        [rows("date,rain", [1, -1]), rows("date,temp", [-1, 3])],
        "below zero",
        [{"precip": [1, NAN], "temperature": [-1, 3]}],
    ),
    "a mark that is a frost beside it": Case(
        rows("date,rain,temp", [1, -1], [-1, 3]),
        "below zero",
        [{"precip": [1, NAN], "temperature": [-1, 3]}],
    ),
    "zero as a mark": Case(
        "missing value = 0\n" + rows("date,flow", [1, 0, 2]),
        "0 marks",
        [{"discharge": [1, NAN, 2]}],
    ),
    "a tide": Case(
        rows("date,flow", [1, -2, -3]),
        "tidal",
        [{"discharge": [1, -2, -3]}, {"discharge": [1, NAN, NAN]}],
    ),
    "suspect values": Case(
        rows("date,rain,quality", [1, 2], ["good", "suspect"]), "as missing", [{"precip": [1, NAN]}]
    ),
    "thousands": Case(
        lines("date;flow", "2021-03-01;1,500", "2021-03-02;2,250"),
        "decimals or thousands",
        [{"discharge": [1.5, 2.25]}, {"discharge": [1500, 2250]}],
    ),
    "a total": Case(
        rows("date,rain", TOTAL), "running total", [{"precip": AMOUNTS}, {"precip": TOTAL}]
    ),
    "a total beside amounts": Case(
        [rows("date,rain", TOTAL), rows("date,precip", [5, 7], start="2021-03-15")],
        "running total",
        [{"precip": [*AMOUNTS, 5, 7]}, {"precip": [*TOTAL, 5, 7]}],
    ),
    "impossible rain": Case(
        rows("date,rain,pet", [1, 5432, 2, ""], [1, 1, 1, 1]),
        "ever been measured",
        [{"precip_mm": [1, 0, 2, 0]}, {"precip_mm": [0.1, 543.2, 0.2, 0]}],
        model,
        "--gaps zero",
    ),
    "a leap of temperature": Case(
        rows("date,rain,pet,temp", [1, 0, 2], [1, 1, 1], [5, -77, 7]),
        "leaps",
        [{"temperature_c": [5, 6, 7]}],
        model,
        "--gaps zero",
    ),
    # Times.
    "day or month first": Case(
        lines("date,rain", "01/03/2021,1", "02/03/2021,2", "03/03/2021,3"),
        "more than one order",
        [{"precip": [1, 2, 3]}, {"precip": [1, 2, 3]}],
    ),
    "day first beside month first": Case(
        [
            lines("date,rain", "01/03/2021,1", "02/03/2021,2"),
            rows("date,pet", [1] * 13, written="%m/%d/%Y"),
        ],
        "more than one order",
        [{"precip": [1, 2, *[NAN] * 11], "pet": [1] * 13}, {}],
    ),
    "summer time": Case(
        lines("time,rain", *CLOCK_BACK), "hour is repeated", [{"precip": range(6)}]
    ),
    "tips of one minute": Case(
        lines("time,rain", *TIPS), "tips of a bucket", [{"precip": [0.4, 0.2, 0, 0, 0.4]}]
    ),
    "a change of step": Case(
        rows("time,rain", [1] * 48, freq="h")
        + rows("", [2] * 96, start="2021-03-03", freq="30min").lstrip(),
        "step",
        [{"precip": [1] * 48 + [4] * 48}, {"precip": [1, 0] * 48 + [2] * 96}],
    ),
    "months for a model": Case(
        rows("date,rain,pet", [31, 60, 93], [31, 30, 31], freq="MS"),
        "a day or less",
        [{"precip_mm": [1] * 31 + [2] * 30 + [3] * 31}],
        model,
    ),
    # What a model needs.
    "gaps, evaporation and an area at once": Case(
        rows("date,rain,flow (m3/s)", [9, "", 2], [1, 1, 1]),
        "missing for 1 step",
        [{"precip_mm": [9, 0, 2], "pet_mm": [0, 0, 0], "discharge_mm": [0.72] * 3}],
        model,
        together=True,
    ),
    # Tables of measurements.
    "the only column left": Case(
        lines("well,time (min),s1 (m)", "A,1,0.5", "A,2,0.7"),
        "is known as",
        [{"drawdown": [0.5, 0.7]}],
        measurements,
    ),
    "a loose factor": Case(
        lines("time (min),drawdown x 100 (m)", "1,5", "2,7"),
        "either way",
        [{"drawdown": [0.05, 0.07]}, {"drawdown": [500, 700]}],
        measurements,
    ),
}


@pytest.fixture
def options_of(cli, monkeypatch):
    """The arguments that the command line makes of flags, as they would be typed."""

    def parse(flags):
        seen = []

        def job(files, year_start, **options):
            seen.append(options)
            raise InputError("Stop.")

        monkeypatch.setattr(weather, "water_balance", job)
        outcome = cli("records", "balance", "a.csv", *shlex.split(flags))
        assert seen, outcome.err
        return seen[0]

    return parse


def what_is_said(case, files, options):
    try:
        _, notes = case.job(files, options)
    except InputError as error:
        return [error.message]
    return [note for note in notes if is_warning(note)]


@pytest.mark.parametrize("name", CASES)
def test_a_suggestion_mends_the_file(name, tmp_path, options_of):
    case = CASES[name]
    texts = [case.texts] if isinstance(case.texts, str) else case.texts
    files = [tmp_path / f"my file {number}.csv" for number in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text, encoding="utf-8")

    said = what_is_said(case, files, options_of(case.given))
    (message,) = [each for each in said if case.words in each]
    flags = [say(Option(*option.popitem()), FLAGS) for option in suggested(message)]
    assert all(flag in say(message, FLAGS) for flag in flags)

    for flag, result in zip(
        [" ".join(flags)] if case.together else flags, case.results, strict=True
    ):
        values, notes = case.job(files, options_of(f"{case.given} {flag}"))
        assert message not in notes, flag
        assert not [note for note in notes if "but not used" in note and "latitude" not in note], (
            flag
        )
        for variable, expected in result.items():
            if expected is None:
                assert variable not in values, flag
            else:
                np.testing.assert_allclose(values[variable], expected, err_msg=flag)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_a_shell_gives_back_each_value(tmp_path):
    values = [
        *ODD_HEADERS,
        "",
        "~",
        "{a,b}",
        "`ls`",
        "end\\",
        "a\\\\b",
        "?",
        "[a]",
        "%d/%m/%Y %H:%M",
    ]
    (tmp_path / "a").touch()  # for a pattern to match
    flags = say(Option("missing", values), FLAGS)
    words = subprocess.check_output(
        ["bash", "-c", f"printf '%s\\n' {flags}"], cwd=tmp_path, text=True
    )
    assert words.splitlines()[1::2] == values


@pytest.mark.parametrize(
    "option",
    [
        {"station": "north"},
        {"cumulative": ["pumping"]},
        {"cumulative": "none"},
        {"negative": "drop"},
        {"suspect": "drop"},
        {"skip": 0},
        {"step": "1 d"},
        {"zone": "UTC+9"},
        {"calendar": "standard"},
        {"calendar": "365_day"},
        {"date_format": "%d/%m/%Y"},
    ],
    ids=str,
)
def test_an_option_without_effect_is_named_once(tmp_path, option):
    files = [tmp_path / "rain.csv", tmp_path / "pet.csv"]
    for file in files:
        file.write_text(rows(f"date,{file.stem}_mm", [1, 0, 2]))
    (note,) = read_record(files, **option).notes
    assert note.startswith(f"Given but not used: {next(iter(option))}.")
