"""Fuzz the reader of records: any bytes give a record or an InputError, within limits.

It needs Atheris, a coverage-guided fuzzer. The files that the tests write make good seeds:

    pip install atheris
    pytest tests/records --basetemp=seeds
    mkdir corpus
    python benchmarks/records_fuzz.py corpus seeds -max_total_time=600 -artifact_prefix=corpus/

Further arguments go to libFuzzer. An input that fails is saved, and belongs in
tests/records/test_fuzzed.py.
"""

import importlib
import pkgutil
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["suimon"], enable_loader_override=False):
    from suimon.core.errors import InputError
    from suimon.records import show

    # Some modules would be imported on first use, and so not be watched.
    for module in pkgutil.walk_packages(sys.modules["suimon.records"].__path__, "suimon.records."):
        importlib.import_module(module.name)

LIMITS = ["-max_len=4096", "-timeout=20", "-rss_limit_mb=2000"]
OPTIONS = [
    {},
    {},
    {},
    {"columns": {"precip": "2"}},
    {"absent": "dry"},
    {"step": "1 h"},
    {"step": "1 d", "stamp": "end"},
    {"skip": 1, "decimal": "comma"},
    {"cumulative": ["precip"], "negative": "keep", "suspect": "drop"},
    {"zone": "Europe/Berlin"},
    {"calendar": "360_day"},
    {"date_format": "%d/%m/%Y", "station": "1"},
]


def read(content):
    """The length of the content chooses the options, so that a failure can be repeated."""
    PATH.write_bytes(content)
    with suppress(InputError):
        show(PATH, **OPTIONS[len(content) % len(OPTIONS)]).to_json()


warnings.simplefilter("error")  # a user would see them
with tempfile.TemporaryDirectory() as folder:
    PATH = Path(folder, "record")
    atheris.Setup([sys.argv[0], *LIMITS, *sys.argv[1:]], read)
    atheris.Fuzz()
