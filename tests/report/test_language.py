import ast
import re
import string
from pathlib import Path

import pandas as pd
import pytest

import suimon
from suimon.core.view import Table
from suimon.report.language import subjects, translated, words_of

SOURCE = Path(suimon.__file__).parent
TABLES = subjects("ja")
ENTRIES = {key: value for table in TABLES.values() for key, value in table.items()}
say = words_of("ja")
PARTS_OF_ERRORS = (
    "The scheduler is gone",
    "Finished jobs",
    "Every worker has been paused",
    "The cluster has had no worker",
    "All that this folder holds",
    "The job is not in the batch",
    "Its unused columns",
    "Correct it,",
    "The 7 period 7 is not",
    "Write it as",
)


def texts(node):
    """The strings of a module, with 7 for what varies, but for docstrings and errors."""
    if isinstance(node, ast.Raise) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    ):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func).lower().endswith(("error", "refuse")):
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(each.value if isinstance(each, ast.Constant) else "7" for each in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def test_every_sentence_of_a_result_has_a_translation():
    lacking = []
    for path in SOURCE.rglob("*.py"):
        for text in (
            texts(ast.parse(path.read_text("utf-8")))
            if path.parent.name not in ("cli", "bmi", "core")
            else ()
        ):
            for sentence in re.split(r"(?:^|(?<=\.)) ?7?(?: (?=[A-Z])|$)|(?<=\.)7? ", text):
                if (
                    sentence.endswith(".")
                    and re.search("[a-z] [a-z]", sentence)
                    and say(sentence) == sentence
                ):
                    # Its variants may be entries of their own.
                    pattern = r"(\{\} )?" + ".*".join(map(re.escape, sentence.split("7")))
                    lacking += [sentence] * (not any(re.fullmatch(pattern, key) for key in ENTRIES))
    assert not [each for each in lacking if not each.startswith(PARTS_OF_ERRORS)]


@pytest.mark.parametrize("subject", TABLES)
def test_no_number_is_lost_in_translation(subject):
    for key, value in TABLES[subject].items():
        slots = re.findall(r"\{.?\}", key)
        fields = [field for _, field, _, _ in string.Formatter().parse(value) if field is not None]
        used = {int(field or at) for at, field in enumerate(fields)}
        assert (
            {at for at, slot in enumerate(slots) if slot != "{?}"} <= used <= set(range(len(slots)))
        ), key


def test_sentences_labels_and_names():
    assert say("The model 'rain' was calibrated on the Kling-Gupta efficiency. So it goes.") == (
        "モデル「rain」を Kling-Gupta 効率で同定しました。So it goes."
    )
    assert say("infeasible: the lowest head in the well top in period 2; and 3 more") == (
        "実行不可能：井戸 top の下限水位（第 2 期）、ほか 3 件"
    )
    assert say("Time (min)") == "時間 (min)"
    table = translated(
        Table("Totals", pd.DataFrame({"name": ["rain"], "term": ["rain"], "value": [1.5]})), say
    )
    assert table.rows == [["rain", "降雨", "1.5"]] and table.columns[2] == ("値", True)


def test_an_unknown_language_is_refused_before_any_work(cli):
    done = cli("pond", "route", "absent.toml", "--lang", "jp")
    assert done.status == 2 and "language 'jp'" in done.err
