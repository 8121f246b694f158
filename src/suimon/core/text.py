"""Users' files as text, whatever program saved them."""

import codecs
import os
import re
from pathlib import Path

from suimon.core.errors import InputError, reason_of
from suimon.core.messages import Message, sentences
from suimon.core.provenance import note_input
from suimon.core.spelling import on_disk, readable

LARGEST_FILE = 2**30
"""Bytes, packed or unpacked: about twenty million rows."""

_JAPANESE_WORD = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}|[℃年月日]")
# Four high bytes in a row are another script; an accent in UTF-8 means a file of mixed encodings.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|\xc3[\x80-\xbf]")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A user's file, whose hash goes into the provenance of the job that reads it."""
    if not str(path).isascii():
        path = on_disk(Path(path))
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > LARGEST_FILE:
                raise InputError(
                    "{path} is larger than the limit of {limit} MB. Split it by period.",
                    path=path,
                    limit=LARGEST_FILE >> 20,
                )
            content = file.read(size or LARGEST_FILE)  # a pipe has no size
    except OSError as error:
        raise InputError(_unreadable(path, error)) from None
    note_input(path, content)
    return content


def _unreadable(path: str | os.PathLike[str], error: OSError) -> Message:
    fault = Message(
        "{path} cannot be read: {reason}. Check the path.", path=path, reason=reason_of(error)
    )
    if os.sep == "/" and "\\" in readable(str(path)):
        hint = Message("On this system, folders are parted by / and not by a backslash.")
        return sentences(fault, hint)
    return fault


def as_utf8(raw: bytes, name: str) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line feeds, and the encoding that it had."""
    encoding = _encoding(raw)
    foreign = _NOT_WESTERN.search(raw) if encoding == "cp1252" else None
    if foreign:
        raise InputError(
            "{name}, line {line}: the text is damaged, or in an unknown encoding. "
            "Save it as UTF-8.",
            name=name,
            line=raw.count(b"\n", 0, foreign.start()) + 1,
        )
    if encoding == "utf-8":
        raw = raw.removeprefix(codecs.BOM_UTF8)
    else:
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                "{name} is not text in UTF-8, UTF-16, cp932 or cp1252. Save it as UTF-8.", name=name
            ) from None
    raw = raw.rstrip(b"\x1a")  # the end mark of old DOS programs
    if b"\0" in raw:
        raise InputError("{name} is not a text file. Save it as UTF-8 text.", name=name)
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw, encoding


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows by the zero byte that each Latin letter has.
    sample = raw[:2000]
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if raw.isascii() or _decoded(raw, "utf-8") is not None:
        return "utf-8"
    # A table has too few letters for statistical detection. Western accents also decode as cp932,
    # but as lone characters between Latin ones, where Japanese comes in words.
    return "cp932" if _JAPANESE_WORD.search(_decoded(raw, "cp932") or "") else "cp1252"


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        return None
