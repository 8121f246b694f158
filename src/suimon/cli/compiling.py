"""Telling the user why a first run waits, without loading numba for commands that never use it."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from suimon.cli.console import tell
from suimon.core.messages import Message

_NOTICE = Message("Compiling for this machine. This happens once, and takes a few seconds.")


def _listener(event: Any) -> Any:
    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                tell(_NOTICE)
            self.said = True

        def on_end(self, _: Any) -> None:
            pass

    return Notice()


class _ImportWatch:
    """An import finder that finds nothing, but listens once numba's events have been loaded."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._listening = False

    def find_spec(self, *_: Any, **__: Any) -> None:
        event: Any = sys.modules.get("numba.core.event")
        if not self._listening and hasattr(event, "install_listener"):
            self._listening = True
            self._cleanup.enter_context(event.install_listener("numba:compile", _listener(event)))


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say once, on standard error, that numba compiles. Loading from its cache says nothing."""
    with ExitStack() as cleanup:
        watch = _ImportWatch(cleanup)
        watch.find_spec()  # numba may be loaded already
        sys.meta_path.insert(0, watch)
        cleanup.callback(sys.meta_path.remove, watch)
        yield
