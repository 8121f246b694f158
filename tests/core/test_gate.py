import ast
import math
from dataclasses import dataclass
from pathlib import Path

import pytest

import suimon
from suimon.core.balance import Balance
from suimon.core.errors import ComputationError
from suimon.core.provenance import recorded


@dataclass(frozen=True)
class Holder:
    part: object


def balance(lost):
    return Balance({"rain": 100}, {"flow": 60}, 40 - lost)


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: Holder({"wet": (1.0, Holder(x))})])
@pytest.mark.parametrize("lost", [1.1e-4, math.nan, math.inf])
def test_no_job_returns_an_open_balance(wrap, lost):
    job = recorded(lambda lost: Holder(wrap(balance(lost))))
    job(0.9e-4)
    with pytest.raises(ComputationError, match="water balance does not close"):
        job(lost)


def test_rounding_in_a_store_at_rest_is_no_leak():
    Balance({}, {}, 1e-13, storage=300).check()
    with pytest.raises(ComputationError):
        Balance({}, {}, 1e-7, storage=300).check()


def test_every_command_goes_through_the_gate():
    for path in Path(suimon.__file__).parent.glob("cli/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef) and any(
                "command(" in ast.unparse(d) for d in node.decorator_list
            ):
                names = {}
                for statement in node.body:
                    if isinstance(statement, ast.ImportFrom | ast.Import):
                        exec(ast.unparse(statement), names)
                job = eval(ast.unparse(node.body[-1].value.func), names)
                assert job.__code__ is recorded(balance).__code__, f"{path.name}: {node.name}"
