import copy
import pickle

import pytest

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, Voice, as_keys, listing, say, sentences

JAPANESE = Voice(
    "flag", "ja", {"{well} gives {rate:.1f}.": "{rate}、{well}。", "rain": "雨", " ": ""}
)


@pytest.mark.parametrize(
    ("option", "argument", "flag", "key"),
    [
        (Option("date_format"), "date_format", "--date-format", "date_format"),
        (Option("area", "2 ha"), 'area="2 ha"', '--area "2 ha"', 'area = "2 ha"'),
        (Option("latitude", 35.5), "latitude=35.5", "--latitude 35.5", "latitude = 35.5"),
        (Option("joint", True), "joint=True", "--joint", "joint = true"),
        (Option("missing", ["-9"]), 'missing=["-9"]', "--missing -9", 'missing = ["-9"]'),
        (Option("wells", flag="--well"), "wells", "--well", "wells"),
        (
            Option("units", {"precip": "mm/h"}),
            'units={"precip": "mm/h"}',
            "--unit precip=mm/h",
            'units = { precip = "mm/h" }',
        ),
    ],
)
def test_an_option_is_worded_for_its_caller(option, argument, flag, key):
    assert option == argument
    assert say(option, Voice("flag")) == flag
    assert say(option, Voice("key")) == key


@pytest.mark.parametrize("name", ["No. 2", "rain", "rain--area.csv", "{rate}", "a; b (c)"])
def test_a_users_name_is_never_read_as_words(name):
    note = Message("{well} gives {rate:.1f}.", well=name, rate=2.04)
    assert note == f"{name} gives 2.0."
    assert as_keys(note) == note
    assert say(sentences(note, "", note), JAPANESE) == f"2.0、{name}。" * 2


def test_only_the_options_of_a_reader_become_keys():
    options = listing([Option("gaps", "zero"), Option("state")], last=" or ")
    assert say(as_keys(options), Voice("flag")) == 'gaps = "zero" or --state'


def test_an_error_keeps_its_data_across_processes():
    error = InputError("Give {gaps}.", gaps=Option("gaps", "zero"))
    for again in (pickle.loads(pickle.dumps(error)), copy.deepcopy(error)):
        assert str(again) == 'Give gaps="zero".'
        assert say(again.message, Voice("flag")) == "Give --gaps zero."


def test_an_error_of_plain_text_may_have_braces():
    assert str(InputError("Write { record = 1 }.")) == "Write { record = 1 }."
