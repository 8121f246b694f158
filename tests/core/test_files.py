import errno
import os
from pathlib import Path

import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.files import write_files


@pytest.mark.parametrize(("owner", "name"), [(os, "fsync"), (Path, "replace")])
def test_a_failure_leaves_earlier_results(tmp_path, monkeypatch, owner, name):
    write_files(tmp_path, {"a": "old", "c": "old"})
    real, calls = getattr(owner, name), []

    def third_fails(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, name, third_fails)
    with pytest.raises(InputError, match="No space left"):
        write_files(tmp_path, dict.fromkeys("abc", "new"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "c": "old"}


def test_text_in_csv_is_not_a_formula(tmp_path):
    write_files(
        tmp_path,
        {
            "t.csv": pd.DataFrame(
                {"=A1": ["@x", "ok"], "n": [-1.5, 0.1]}, pd.Index([1, 2], name="i")
            )
        },
    )
    assert (tmp_path / "t.csv").read_text().splitlines() == ["i,'=A1,n", "1,'@x,-1.5", "2,ok,0.1"]
