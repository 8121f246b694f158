"""A file that ends in the middle of a line, where half a number would pass for a whole one."""

import re

from suimon.core.errors import InputError
from suimon.core.messages import Message, warning

_QUOTED = re.compile(rb'"[^"]*"')
_LAST_BYTES = 100_000


def whole_lines(text: bytes, name: str) -> tuple[bytes, list[str]]:
    """The text without a last line that stops short, and the warning if there was one."""
    *above, last = text[-_LAST_BYTES:].rsplit(b"\n", 3)[-3:]
    if above and last.strip() and not last.startswith(b"#") and _stops_short(last, above):
        return text.removesuffix(last), [cut_off(name)]
    return text, []


def _stops_short(last: bytes, above: list[bytes]) -> bool:
    """Whether a line has an open quote, or fewer cells or characters than the lines above it."""
    before = _QUOTED.sub(b"0", above[-1])
    unquoted = _QUOTED.sub(b"0", last)
    separator = next((mark for mark in (b"\t", b";", b"|", b",") if mark in before), None)
    if b'"' in unquoted or len(unquoted.split(separator)) < len(before.split(separator)):
        return True
    # Cells that are padded to fixed widths also show a cut inside the very last number.
    is_padded = separator is not None and b"  " in before and before == above[-1]
    has_fixed_widths = is_padded and len(above) == 2 and len(above[0]) == len(before)
    return has_fixed_widths and len(last) < len(before.rstrip())


def cut_off(name: str) -> str:
    return warning(Message("{name} is cut off, so readings may be missing at its end.", name=name))


def no_readings(name: str) -> InputError:
    return InputError(
        "{name} ends before its first reading. Copy it or export it again.", name=name
    )
