"""One job, and the stamp by which a later run knows that it is still good."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path

from suimon import __version__, report
from suimon.core.errors import SuimonError
from suimon.core.files import write_files
from suimon.core.provenance import watching
from suimon.core.result import Result

Evaluate = Callable[[Sequence[str]], Result]
_STAMP = "job.json"


def _digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_current(words: Sequence[str], folder: Path, lang: str | None) -> bool:
    """Whether the folder holds the whole result of this command, on the inputs as they are now."""
    try:
        stamp = json.loads((folder / _STAMP).read_bytes())
        return (
            (stamp["version"], stamp["command"]) == (__version__, list(words))
            and all((folder / name).is_file() for name in stamp["files"])
            and lang in (None, stamp["report"])
            and all(_digest(path) == digest for path, digest in stamp["inputs_sha256"].items())
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def perform(evaluate: Evaluate, words: Sequence[str], folder: Path, lang: str | None) -> str | None:
    """Run a command and save its result, with a report if `lang` is given. Returns the error, if there is one."""
    try:
        with watching() as inputs:
            result = evaluate(words)
        files = report.folder_files(result, folder, lang)
        for stale in (_STAMP, *["report.html"] * (not lang)):
            (folder / stale).unlink(missing_ok=True)
        stamp = {
            "version": __version__,
            "command": words,
            "inputs_sha256": inputs,
            "files": list(files),
            "report": lang,
        }
        write_files(folder, files | {_STAMP: json.dumps(stamp, indent=2)})  # the stamp moves in last
    except Exception as error:  # whatever befalls one job, the others go on
        return str(error) if isinstance(error, SuimonError) else f"{type(error).__name__}: {error}"
    return None
