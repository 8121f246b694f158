"""Every module of release 0.1 still imports, with each public name that it defined."""

import importlib
import json
import pkgutil
from pathlib import Path

import pytest

from suimon._aliases import aliases

RELEASED = json.loads(Path(__file__).with_name("modules.json").read_text())


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_module_keeps_its_names(module):
    imported = importlib.import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(imported, name)] == []


def test_every_alias_leads_somewhere():
    for old, new in aliases().items():
        assert pkgutil.resolve_name(new) is not None, old


def test_a_module_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("suimon.aquifer.nothing")
    with pytest.raises(ImportError):
        from suimon.aquifer.model import Nothing  # noqa: F401
