import ast
from graphlib import TopologicalSorter
from pathlib import Path

import suimon

ROWS = [
    {"core"},
    {"examples"},
    {"records", "weather", "fitting", "numerics"},
    {"soil", "sorption", "runoff", "baseflow", "wells"},
    {"hillslope", "aquifer", "coast", "pond"},
    {"report"},
    {"cli", "batch", "bmi"},
]
ROW = {folder: number for number, row in enumerate(ROWS) for folder in row}


def imports_by_folder():
    root, found = Path(suimon.__file__).parent, {}
    for path in root.glob("*/**/*.py"):
        names = found.setdefault(path.relative_to(root).parts[0], set())
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def test_folders_import_downwards_and_without_cycles():
    uses = {
        folder: ({name.split(".")[1] for name in names if name.startswith("suimon.")} & ROW.keys())
        - {folder}
        for folder, names in imports_by_folder().items()
    }
    assert [
        (folder, other) for folder in uses for other in uses[folder] if ROW[other] > ROW[folder]
    ] == []
    assert next(TopologicalSorter(uses).static_order()) == "core"


def test_peers_are_never_imported():
    assert not [
        name
        for names in imports_by_folder().values()
        for name in names
        if name.startswith("grsuite")
    ]
