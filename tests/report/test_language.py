"""Every message is a literal template, and has its Japanese."""

import ast
import string

import pytest
from source import FOLDERS, nodes

from suimon.core.messages import Message, Term
from suimon.core.view import Table
from suimon.report.language import catalogue, subjects, translated, words_of

MAKERS = ("Message", "InputError", "ComputationError", "IncompleteError")
SEPARATORS = {", ", "; ", " ", " and ", " or "}


def slots(template):
    return {name for _, name, _, _ in string.Formatter().parse(template) if name is not None}


def calls(folder):
    for place, node in nodes(folder):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in MAKERS and node.args:
            yield place, node


def templates(folder):
    return [
        (place, call) for place, call in calls(folder) if isinstance(call.args[0], ast.Constant)
    ]


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_message_is_made_of_finished_text(folder):
    faulty = []
    for place, call in calls(folder):
        first = call.args[0]
        is_template = ast.unparse(call.func) == "Message" and not place.startswith("core/errors")
        if isinstance(first, ast.JoinedStr | ast.BinOp) or (
            is_template and not isinstance(first, ast.Constant)
        ):
            faulty.append(place)
    assert faulty == []


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_slot_has_its_value_and_no_flag_is_spelt_out(folder):
    for place, call in templates(folder):
        template = call.args[0].value
        given = {keyword.arg for keyword in call.keywords} - {"result"}
        if given and None not in given:
            assert slots(template) == given, place
        if not given:
            assert not [name for name in slots(template) if name.isidentifier()], place
        assert " --" not in f" {template}" or folder in ("cli", "batch"), place


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_template_has_a_translation(folder):
    wanted = [call.args[0].value for _, call in templates(folder)]
    assert [template for template in wanted if template not in catalogue("ja")] == []


@pytest.mark.parametrize("subject", subjects("ja"))
def test_every_translation_is_used_and_keeps_its_slots(subject):
    used = {call.args[0].value for folder in FOLDERS for _, call in templates(folder)}
    entries = subjects("ja")[subject]
    entries.pop("terms", None)
    assert sorted(entries.keys() - used - SEPARATORS) == []
    for template, translation in entries.items():
        assert slots(translation) == slots(template), template


def test_no_entry_stands_twice():
    keys = []
    for entries in subjects("ja").values():
        terms = entries.pop("terms", {})
        keys += [*terms, *entries]
    assert sorted({key for key in keys if keys.count(key) > 1}) == []


def test_a_table_keeps_the_users_names():
    table = Table.of_rows(Message("Notes"), [Message("term"), "x"], [[Term("rain"), "rain"]])
    japanese = translated(table, words_of("ja"))
    assert japanese.title == "注記"
    assert japanese.columns == [("項目", False), ("x", False)]
    assert japanese.rows == [["降雨", "rain"]]


def test_an_unknown_language_is_refused_before_any_work(cli):
    done = cli("pond", "route", "absent.toml", "--lang", "jp")
    assert done.status == 2 and "language 'jp'" in done.err
