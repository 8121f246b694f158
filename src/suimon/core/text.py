"""Users' files as text, whatever program saved them."""

import codecs
import os
import re
from pathlib import Path

from suimon.core.errors import InputError
from suimon.core.provenance import note_input
from suimon.core.spelling import on_disk, readable

LARGEST_FILE = 2**30
"""Bytes, packed or unpacked: about twenty million rows."""

_JAPANESE_WORD = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}|[℃年月日]")
# Four high bytes in a row are another script; an accent in UTF-8 means a file of mixed encodings.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|\xc3[\x80-\xbf]")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    path = path if str(path).isascii() else on_disk(Path(path))
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > LARGEST_FILE:
                raise InputError(
                    f"{path} is larger than the limit of {LARGEST_FILE >> 20} MB. Split it by period."
                )
            note_input(path, content := file.read(size or LARGEST_FILE))  # a pipe has no size
            return content
    except OSError as error:
        hint = (
            " On this system, folders are parted by / and not by a backslash."
            if os.sep == "/" and "\\" in readable(str(path))
            else ""
        )
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path.{hint}"
        ) from None


def as_utf8(raw: bytes, name: str) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line feeds, and the encoding that it had."""
    encoding = _encoding(raw)
    if encoding == "cp1252" and (odd := _NOT_WESTERN.search(raw)):
        line = raw.count(b"\n", 0, odd.start()) + 1
        raise InputError(
            f"{name}, line {line}: the text is damaged, or in an unknown encoding. Save it as UTF-8."
        )
    if encoding == "utf-8":
        raw = raw.removeprefix(codecs.BOM_UTF8)
    else:
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{name} is not text in UTF-8, UTF-16, cp932 or cp1252. Save it as UTF-8."
            ) from None
    raw = raw.rstrip(b"\x1a")  # the end mark of old DOS programs
    if b"\0" in raw:
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text.")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw, encoding


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > min(len(raw), 2000) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if raw.isascii() or _decoded(raw, "utf-8") is not None:
        return "utf-8"
    # A table has too few letters for statistical detection. Western accents also decode as cp932, but as
    # lone characters between Latin ones, where Japanese comes in words.
    return "cp932" if _JAPANESE_WORD.search(_decoded(raw, "cp932") or "") else "cp1252"


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        return None
