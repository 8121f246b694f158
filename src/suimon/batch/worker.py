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
from suimon.core.messages import Message, as_flags, speaking
from suimon.core.provenance import watching
from suimon.core.result import Result

Evaluate = Callable[[Sequence[str]], Result]
"""Turns the words of a command into its result, as `suimon.cli.evaluate` does."""
STAMP = "job.json"


def _source_digest() -> str:
    package = Path(suimon.__file__).parent
    digests = []
    for path in (*package.rglob("*.py"), *package.glob("runoff/structures/*.toml")):
        source = path.read_bytes().replace(b"\r\n", b"\n")
        digests.append(hashlib.sha256(source).digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:8]


_SOURCE = _source_digest()  # taken on import, since a worker goes on with the code that it loaded


def build() -> str:
    """This process's suimon: its version, and a hash that tells apart copies of one version."""
    return f"{suimon.__version__} (source {_SOURCE})"


def is_current(words: Sequence[str], folder: Path, lang: str | None) -> bool:
    """Whether a folder holds the whole result of this command, by this suimon, on these inputs."""
    try:
        stamp = json.loads((folder / STAMP).read_bytes())
        return (
            stamp["build"] == build()
            and stamp["command"] == list(words)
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
    """Run a command and save its result, with a report if `lang` is given.

    Returns the error, if there is one. A job is a command line, so its error and its notes name
    flags, whoever has started the batch.
    """
    if wanted_build not in (None, build()):
        return Message(
            "Its worker has suimon {found}, not {wanted}. Install the same there, and restart the "
            "worker.",
            found=build(),
            wanted=wanted_build,
        )
    try:
        with speaking(caller="flag"):
            _evaluate_and_save(evaluate, words, folder, lang)
    except Exception as error:  # whatever befalls one job, the others go on
        return as_flags(explained(error) or f"{type(error).__name__}: {error}")
    return None


def _evaluate_and_save(
    evaluate: Evaluate, words: Sequence[str], folder: Path, lang: str | None
) -> None:
    with watching() as inputs:
        result = evaluate(words)
    stamp = {
        "version": suimon.__version__,
        "build": build(),
        "command": words,
        "inputs_sha256": inputs,
        "report": lang,
    }
    report.save_with(result, folder, lang, {STAMP: json.dumps(stamp, indent=2)})
