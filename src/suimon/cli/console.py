"""Standard output and error, on a console of any encoding."""

import io
import sys

from suimon.core.messages import say
from suimon.core.spelling import SPELT, readable


def prepare() -> None:
    """Spell out what the console cannot show, such as m³ in cp932 or θ in cp1252."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELT)


def tell(message: str) -> None:
    """Print a line on standard error, in the present voice."""
    print(readable(say(message)), file=sys.stderr)
