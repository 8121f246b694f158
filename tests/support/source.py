"""The package's source as syntax trees, for the tests of its messages and its style."""

import ast
from functools import cache
from pathlib import Path

import suimon

ROOT = Path(suimon.__file__).parent
FOLDERS = sorted({path.parent.relative_to(ROOT).as_posix() for path in ROOT.rglob("*.py")} - {"."})


@cache
def trees(folder):
    """Each file of one folder, without its subfolders, by its path in the package."""
    paths = sorted((ROOT / folder).glob("*.py"))
    return {f"{folder}/{path.name}": ast.parse(path.read_text("utf-8")) for path in paths}


def nodes(folder):
    for path, tree in trees(folder).items():
        for node in ast.walk(tree):
            yield f"{path}:{getattr(node, 'lineno', 0)}", node
