"""Whether a case's coordinates are metres on one map, as far as can be told."""

import math
from typing import Any

import shapely

from suimon.aquifer.case.tables import Case
from suimon.core.errors import InputError
from suimon.core.messages import listing

_IN_METRES = (
    # Japan's plane rectangular and UTM zones
    (2443, 2461), (6669, 6692), (3092, 3101), (30161, 30179), (10162, 10174),
    # UTM on several datums
    (32601, 32660), (32701, 32760), (25828, 25838), (23028, 23038), (26701, 26722),
    (26901, 26923), (6328, 6348),
    # National grids
    (28348, 28358), (7846, 7859), (31965, 31985), (4491, 4554), (5179, 5188), (3825, 3828),
    (31466, 31469), (2056, 2056), (2100, 2100), (2154, 2154), (2157, 2157), (2180, 2180),
    (2193, 2193), (3006, 3018), (3035, 3035), (3067, 3067), (3577, 3577), (3763, 3763),
    (3812, 3812), (5070, 5070), (5514, 5514), (21781, 21781), (23700, 23700), (3405, 3406),
    (24047, 24048), (7405, 7405), (7415, 7415), (27700, 27700), (28992, 28992), (31254, 31259),
    (31287, 31287), (31370, 31370),
)  # fmt: skip
"""The first and last EPSG codes of common projections in metres."""
_MERCATOR = (3857, 3785, 3395, 900913, 102100)
_WIDEST_DEGREES = 15
"""No aquifer spans more degrees than this."""


def reference_system(case: Case) -> int:
    """The EPSG code that the case's GeoJSON names, or 0 if it names none.

    A system that is not known to be in metres is refused, unless domain.metres vouches for it.
    Mercator's is always refused, since its metres are not those on the ground.
    """
    first_keys: dict[int, str] = {}
    for key, shape in _shapes(case).items():
        code = int(shapely.get_srid(shape))
        if code:
            first_keys.setdefault(code, key)
    if not first_keys:
        return 0
    if len(first_keys) > 1:
        raise InputError(
            "{keys} are in different reference systems. Export them in one.",
            keys=listing(sorted(first_keys.values()), last=" and "),
        )
    code, key = first_keys.popitem()
    if code in _MERCATOR:
        raise InputError(
            "{key} is in a Mercator projection (EPSG:{code}), which stretches lengths away from "
            "the equator. Export it in a local projection in metres, such as UTM.",
            key=key,
            code=code,
        )
    if not case.domain.metres:
        _check_in_metres(key, code)
    return max(code, 0)


def _shapes(case: Case) -> dict[str, Any]:
    """Every outline and line of a case, by its key."""
    shapes = {"domain.outline": case.domain.outline}
    for number, hole in enumerate(case.domain.holes):
        shapes[f"domain.holes.{number}"] = hole
    for number, boundary in enumerate(case.boundary):
        shapes[f"boundary.{number}.line"] = boundary.line
    for kind in ("zone", "recharge", "works"):
        for number, table in enumerate(getattr(case, kind)):
            shapes[f"{kind}.{number}.outline"] = table.outline
    return {key: shape for key, shape in shapes.items() if shape is not None}


def _check_in_metres(key: str, code: int) -> None:
    if code < 0:
        raise InputError(
            "{key} is in a reference system with no EPSG code, which is not known to be in metres "
            "and may be in feet or degrees. Export it in metres, as with UTM, or if they are "
            "metres already, add metres = true to [domain].",
            key=key,
        )
    if not any(first <= code <= last for first, last in _IN_METRES):
        raise InputError(
            "{key} is in the reference system EPSG:{code}, which is not known to be in metres and "
            "may be in feet or degrees. Export it in metres, as with UTM, or if they are metres "
            "already, add metres = true to [domain].",
            key=key,
            code=code,
        )


def check_not_degrees(region: Any) -> None:
    """Refuse a small domain that lies, away from the origin, among longitudes and latitudes."""
    left, bottom, right, top = region.bounds
    span = math.hypot(right - left, top - bottom)
    distance_from_origin = math.hypot(left + right, top + bottom) / 2
    is_small = span < min(_WIDEST_DEGREES, distance_from_origin / 2)
    is_on_globe = max(-left, right) <= 360 and max(-bottom, top) <= 90
    if is_small and is_on_globe:
        raise InputError(
            "domain: the coordinates look like degrees of longitude and latitude. Project them to "
            "metres, as with UTM, or if they are metres already, add metres = true."
        )
