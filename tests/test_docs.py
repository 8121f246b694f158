"""The manual names only code, tests and pages that exist."""

import json
import pkgutil
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

from suimon import examples

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/validation/*")),
]
GENERATED = ("api/", "cases/", "commands.md")


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", (ROOT / page).read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_dotted_names_exist():
    names = re.findall(r"`(suimon\.[^`]+)`", prose("docs/equations.md"))
    assert names
    for name in names:
        assert pkgutil.resolve_name(name), name


def test_named_tests_exist():
    named = re.findall(r"`(tests/[^`]+)::([^`]+)`", prose("docs/equations.md"))
    assert named
    assert not [
        name
        for path, name in named
        if f"\ndef {name}(" not in (ROOT / path).read_text(encoding="utf-8")
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose(page)):
        if link.removeprefix("../").startswith(GENERATED):
            continue  # the strict build of the site checks these
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or target.suffix != ".md" or anchor in anchors(target), link


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_case_in_the_manual_is_the_shipped_one(page):
    shown = re.findall(r"(?s)<!-- file: (\S+) -->\n```\w+\n(.*?)```", page.read_text("utf-8"))
    for name, text in shown:
        assert text.strip() == examples.path(name).read_text("utf-8").strip(), name


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "page"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "notebook", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook_runs_and_draws(notebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), notebook.name, "exec"), names)
    assert names["figure"].axes
