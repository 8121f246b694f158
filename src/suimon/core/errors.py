"""The two ways in which a job fails. The command line turns them into exit statuses 2 and 1."""

import difflib
from collections.abc import Iterable


class SuimonError(Exception):
    """A failure whose message is written for the user."""


class InputError(SuimonError, ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class ComputationError(SuimonError, RuntimeError):
    """The input was acceptable, but the computation did not reach an answer."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> str:
    """A sentence that refuses `name` and offers the nearest valid one, or all of them."""
    choices = list(valid)
    nearest = difflib.get_close_matches(name, choices, n=1)
    remedy = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
    return f"Unknown {kind} '{name}'. {remedy}"
