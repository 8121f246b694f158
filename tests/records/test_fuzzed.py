"""Inputs that the fuzzer has found. Each gives a record or an InputError, in little memory."""

import tracemalloc
from contextlib import suppress

import pytest

from suimon.core.errors import InputError
from suimon.records import show

MOST_BYTES = 400e6
FOUND = [
    (b"time,head_m\n2020-01-01 09:00,2\n4040-01-01 09:15,1\n", {"step": "1 h"}),
]


@pytest.mark.parametrize(("content", "options"), FOUND, ids=range(len(FOUND)))
@pytest.mark.filterwarnings("error")
def test_any_bytes_give_a_record_or_a_refusal(tmp_path, content, options):
    (tmp_path / "record").write_bytes(content)
    tracemalloc.start()
    try:
        with suppress(InputError):
            show(tmp_path / "record", **options).to_json()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < MOST_BYTES
