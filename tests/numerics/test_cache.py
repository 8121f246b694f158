import ast
from pathlib import Path

import suimon
from suimon.numerics import cache

SOURCE = Path(suimon.__file__).parent


def test_the_key_follows_every_form_of_import_and_nothing_else(tmp_path, monkeypatch):
    texts = {
        "kernel.py": "from suimon.a import (\n    inlined,\n)\nimport suimon.b\n",
        "a.py": "from suimon.pack import c, NAME\n",
        "b.py": "",
        "pack/__init__.py": "NAME = 1\n",
        "pack/c.py": "from suimon.a import inlined\n",
        "unrelated.py": "",
    }
    (tmp_path / "pack").mkdir()
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)

    def key(changed):
        for name, text in texts.items():
            (tmp_path / name).write_text(text + f"# {name} {name == changed}")
        cache._scanned.cache_clear()
        return cache.source_digest.__wrapped__(tmp_path / "kernel.py")

    assert [name for name in texts if key(name) == key(None)] == ["unrelated.py"]


def test_kernels_are_cached_in_one_place():
    calls = (
        (path.name, node)
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and "jit" in ast.unparse(node.func)
    )
    assert {name for name, call in calls if any(word.arg == "cache" for word in call.keywords)} == {
        "cache.py"
    }
