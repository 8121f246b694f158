"""One thought a line: the habits that CONTRIBUTING.md rules out."""

import ast

import pytest
from source import FOLDERS, nodes

MOST_POSITIONAL = 7
LISTS_AND_TEXTS = (ast.List, ast.Tuple, ast.JoinedStr, ast.ListComp)


def is_list_or_text(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text or isinstance(node, LISTS_AND_TEXTS)


def is_truth(node):
    is_cast = isinstance(node, ast.Call) and ast.unparse(node.func) in ("bool", "any", "all")
    return is_cast or isinstance(node, ast.Compare | ast.BoolOp | ast.UnaryOp)


def habit(node):
    match node:
        case ast.Assign(targets=[ast.Tuple() as names], value=ast.Tuple() as values):
            is_swap = {*map(ast.unparse, names.elts)} == {*map(ast.unparse, values.elts)}
            return None if is_swap else "several assignments in one"
        case ast.BinOp(op=ast.Mult()) if is_list_or_text(node.left) and is_truth(node.right):
            return "a list or a text times a truth"
        case ast.For(body=[ast.Raise()]):
            return "a loop in place of an if"
        case ast.Call() if len(node.args) > MOST_POSITIONAL:
            return "too many positional arguments"
    return None


@pytest.mark.parametrize("folder", FOLDERS)
def test_one_thought_a_line(folder):
    assert [f"{place}: {habit(node)}" for place, node in nodes(folder) if habit(node)] == []
