"""The manual names only code, tests and pages that exist."""

import dataclasses
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README*.md"), *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", (ROOT / page).read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def public(name):
    package, _, member = name.rpartition(".")
    assert member in import_module(package).__all__, name
    return getattr(import_module(package), member)


@pytest.mark.parametrize("page", ["docs/equations.md", "docs/reference.md"])
def test_dotted_names_exist(page):
    names = re.findall(r"`(suimon\.[^`]+)`", prose(page))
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


def test_the_api_table_names_public_functions_and_their_results_attributes():
    rows = re.findall(r"\| `(suimon\S+)` \| `(suimon\S+)` \| (.+) \|", prose("docs/reference.md"))
    assert rows
    for function, result, attributes in rows:
        assert callable(public(function)), function
        known = {field.name for field in dataclasses.fields(public(result))} | set(
            dir(public(result))
        )
        assert not set(re.findall(r"\w+", attributes)) - known, result


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose(page)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or target.suffix != ".md" or anchor in anchors(target), link
