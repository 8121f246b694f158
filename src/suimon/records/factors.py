"""Powers of ten in a header, as in "K (10^-6 m/s)" and "K × 1000 (cm/s)"."""

import re

from suimon.core.errors import InputError

# Inside a unit, the power says what a 1 in the column stands for. A raised minus has become a plain one by now.
_IN_UNIT = re.compile(
    r"(?:[x×*]\s*)?(?:(?:10\s*(?:\^|\*\*|(?=[-−]))\s*|1e)(?P<power>[-−+]?\d\d?)|(?P<number>10+|0\.0*1))(?:[\s*·/]+|$)",
    re.IGNORECASE,
)
# Beside a name, some authors mean that the values have been multiplied, and others that they must be.
_BESIDE_NAME = re.compile(
    r"(?<=.)(?:(?:[×*]|(?<![a-z])x)[\s_]*(?:10|1e[-−+]?\d|0\.0*1)"
    r"|(?<![\w.])10(?:\^|\*\*|−)[-−+]?\d"
    r"|(?<!\d)/\s*10+\s*$"
    r"|[\s(\[]1e[-−+]?\d)",
    re.IGNORECASE,
)


def split_factor(unit: str) -> tuple[float, str]:
    """The power of ten that begins a unit, or 1, and the rest of the unit."""
    if not (found := _IN_UNIT.match(unit)):
        return 1.0, unit
    size = float(found["number"] or f"1e{found['power'].replace('−', '-')}")
    return size, unit[found.end() :]


def has_loose_factor(header: str) -> bool:
    """Whether a header has a factor outside its unit, where it may be meant either way."""
    name, bracket = re.subn(r"[(\[][^)\]]*[)\]]\s*$", "", header)
    found = _BESIDE_NAME.search(name)
    return found is not None and (bool(bracket) or found[0][0] in "xX×*/")


def loose_factor_error(name: str, header: str, variable: str, unit: str) -> InputError:
    example = "1e-3 " + re.split(r"[)\]]", split_factor(unit)[1])[0]
    return InputError(
        f"{name}: '{header}' has a factor, which may be meant either way. Say what a 1 in the column stands for, as "
        f'in --unit "{variable}={example.strip()}", or in the brackets of the header.'
    )
