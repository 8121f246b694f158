"""The two ways in which a job fails. The command line turns them into exit statuses 2 and 1."""

import difflib
import errno
import importlib
import re
from collections.abc import Iterable
from typing import Any

from suimon.core.messages import Message, Term, listing, sentences

# How NumPy, pandas, SuperLU, the loader and threads say it, where they raise no MemoryError.
_NO_MEMORY = re.compile(
    r"out of memory|not enough memory|cannot allocate memory|malloc fails|bad_alloc"
    r"|array is too big|maximum allowed (size|dimension) exceeded|failed to map segment"
    r"|can't start new thread",
    re.IGNORECASE,
)


class SuimonError(Exception):
    """A failure whose message is written for the user.

    Parameters
    ----------
    message : str
        A `Message`, or the template of one.
    **values
        The values of the template's slots.
    """

    def __init__(self, message: str = "", /, **values: Any) -> None:
        if not isinstance(message, Message):
            message = Message(str(message), **values)
        super().__init__(message)
        self.message = message


class InputError(SuimonError, ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class ComputationError(SuimonError, RuntimeError):
    """The input was acceptable, but the computation did not reach an answer."""


class IncompleteError(ComputationError):
    """A run stopped on the way. `result` has what it had computed, marked as incomplete."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def explained(error: BaseException) -> str | None:
    """What to tell the user of a failure, or None if it is a fault of the program."""
    if isinstance(error, SuimonError):
        return error.message
    if is_out_of_memory(error):
        return Message(
            "The job ran out of memory. Use a coarser grid, a longer report_every or a shorter "
            "period, or run it where more memory is free."
        )
    return None


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if _NO_MEMORY.search(str(error)):
        return True
    cause = error.__cause__ or error.__context__
    return cause is not None and is_out_of_memory(cause)


def reason_of(error: OSError) -> str:
    """Why the system refused a file. The usual reasons can be translated."""
    reasons: dict[int | None, str] = {
        errno.ENOENT: Message("No such file or directory"),
        errno.EACCES: Message("Permission denied"),
        errno.EISDIR: Message("Is a directory"),
        errno.ENOSPC: Message("No space left on device"),
    }
    return reasons.get(error.errno, str(error.strerror))


def extra(module: str, name: str) -> Any:
    """Import a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        if is_out_of_memory(error):
            raise
        raise InputError(
            'This needs {module}, which is not installed. Run: pip install "suimon[{name}]"',
            module=module,
            name=name,
        ) from None


def unknown(kind: str, name: str, valid: Iterable[str]) -> Message:
    """A message that refuses `name`, and offers the nearest valid one or else all of them.

    `kind` says what was named, such as "model". Its translation stands under [terms].
    """
    choices = list(valid)
    nearest = difflib.get_close_matches(str(name), choices, n=1, cutoff=0.7)
    if nearest:
        remedy = Message("Did you mean '{name}'?", name=nearest[0])
    else:
        remedy = Message("Choose from: {choices}.", choices=listing(choices))
    if not isinstance(kind, Message):
        kind = Term(kind)
    return sentences(Message("Unknown {kind} '{name}'.", kind=kind, name=name), remedy)
