"""How long work tells its caller where it stands."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of the current task and the share of it that is done, from 0 to 1."""


def silent(task: str, share: float) -> None:
    """The default progress receiver, which shows nothing."""
