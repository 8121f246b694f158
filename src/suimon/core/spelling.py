"""Text that cannot be shown as it is: names in an old encoding, and letters a console lacks."""

import codecs
import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

_UNDECODED = re.compile("[\udc80-\udcff]")
_WORD = re.compile(r"[^\s/'\"「」（）：、。]+")
_PLAINER = {
    "−": "-",
    "–": "-",
    "—": "-",
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "°": "deg ",
    "μ": "u",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "→": "->",
    "ß": "ss",
}
_OLDER_ENCODINGS = ("utf-8", "cp932", "cp1252")


def readable(text: str) -> str:
    """Text with any file name in it decoded.

    Archives from Japanese Windows leave names in cp932 on other systems.
    """
    if text.isascii() or not _UNDECODED.search(text):
        return text
    return _WORD.sub(_decoded, text)


def _decoded(found: re.Match[str]) -> str:
    word = found[0]
    if not _UNDECODED.search(word):
        return word
    for encoding in _OLDER_ENCODINGS:
        try:
            return os.fsencode(word).decode(encoding)
        except UnicodeError:
            continue
    return _UNDECODED.sub("?", word)


def on_disk(path: Path) -> Path:
    """The way back from `readable`: names that are not found are tried in the older encodings."""
    if str(path).isascii() or os.path.lexists(path) or path.parent == path:
        return path
    folder = on_disk(path.parent)
    for encoding in _OLDER_ENCODINGS:
        with suppress(UnicodeError):
            found = folder / os.fsdecode(path.name.encode(encoding))
            if os.path.lexists(found):
                return found
    return folder / path.name


def _spelt(letter: str) -> str:
    """The nearest in ASCII: m3 for m³, theta for θ, and e for é."""
    parts = unicodedata.normalize("NFKD", letter)
    plain = "".join(_PLAINER.get(part, part) for part in parts if not unicodedata.combining(part))
    if plain.isascii():
        return plain
    name = unicodedata.name(letter, "")
    return name.split()[-1].lower() if name.startswith("GREEK") else "?"


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


SPELT = "suimon-spelt"
"""The name of an error handler for encoders, which spells out what an encoding lacks."""
codecs.register_error(SPELT, _spell)
