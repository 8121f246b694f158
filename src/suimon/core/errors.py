"""The two ways in which a job fails. The command line turns them into exit statuses 2 and 1."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any


class SuimonError(Exception):
    """A failure whose message is written for the user."""


class InputError(SuimonError, ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class ComputationError(SuimonError, RuntimeError):
    """The input was acceptable, but the computation did not reach an answer."""


class IncompleteError(ComputationError):
    """A run stopped on the way. `result` has what it had computed, and says that it is incomplete."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def extra(module: str, name: str) -> Any:
    """Import a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f'This needs {module}, which is not installed. Run: pip install "suimon[{name}]"') from None


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """A sentence that refuses `name` and offers the nearest valid one, or all of them."""
    choices = list(valid)
    nearest = difflib.get_close_matches(name, choices, n=1, cutoff=0.7)
    remedy = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
    return f"Unknown {kind} '{name}'. {remedy}"
