"""One job, and the stamp by which a later run knows that it is still good."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import suimon
from suimon import report
from suimon.core.errors import explained
from suimon.core.files import digest
from suimon.core.folder import is_whole
from suimon.core.provenance import watching
from suimon.core.result import Result
from suimon.core.spelling import readable

Evaluate = Callable[[Sequence[str]], Result]
_STAMP = "job.json"


def _source_digest() -> str:
    package = Path(suimon.__file__).parent
    paths = [*package.rglob("*.py"), *package.glob("runoff/structures/*.toml")]
    parts = sorted(
        hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest() for path in paths
    )
    return hashlib.sha256(b"".join(parts)).hexdigest()[:8]


_SOURCE = _source_digest()  # taken on import, since a worker goes on with the code that it loaded


def build() -> str:
    """This process's suimon: its version, and a hash of its source, which tells apart two copies of one version."""
    return f"{suimon.__version__} (source {_SOURCE})"


def is_current(words: Sequence[str], folder: Path, lang: str | None) -> bool:
    """Whether the folder holds the whole result of this command, by this suimon, on the inputs as they are now."""
    try:
        stamp = json.loads((folder / _STAMP).read_bytes())
        return (
            (stamp["build"], stamp["command"]) == (build(), list(words))
            and is_whole(folder)
            and lang in (None, stamp["report"])
            and all(digest(path) == known for path, known in stamp["inputs_sha256"].items())
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def perform(
    evaluate: Evaluate,
    words: Sequence[str],
    folder: Path,
    lang: str | None,
    wanted_build: str | None = None,
) -> str | None:
    """Run a command and save its result, with a report if `lang` is given. Returns the error, if there is one."""
    if wanted_build not in (None, build()):
        return f"Its worker has suimon {build()}, not {wanted_build}. Install the same there, and restart the worker."
    try:
        with watching() as inputs:
            result = evaluate(words)
        stamp = {
            "version": suimon.__version__,
            "build": build(),
            "command": words,
            "inputs_sha256": inputs,
            "report": lang,
        }
        report.save_with(result, folder, lang, {_STAMP: json.dumps(stamp, indent=2)})
    except Exception as error:  # whatever befalls one job, the others go on
        return readable(explained(error) or f"{type(error).__name__}: {error}")
    return None
