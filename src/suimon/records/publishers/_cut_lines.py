"""A download that ends in the middle of a line, where half a number would pass for a whole one."""

import re

from suimon.records.publishers._own_headers import cut_off

_QUOTED = re.compile(rb'"[^"]*"')
_LONGEST_LINE = 100_000


def whole_lines(text: bytes, name: str) -> tuple[bytes, list[str]]:
    """The text without a last line that has fewer cells than the one before it, and any warning."""
    lines = text[-_LONGEST_LINE:].rsplit(b"\n", 2)[-2:]
    if len(lines) < 2 or not lines[1].strip() or lines[1].startswith(b"#"):
        return text, []
    before, last = (_QUOTED.sub(b"0", line) for line in lines)
    separator = next((mark for mark in (b"\t", b";", b",") if mark in before), None)
    if b'"' not in last and len(last.split(separator)) >= len(before.split(separator)):
        return text, []
    return text.removesuffix(lines[1]), [cut_off(name)]
