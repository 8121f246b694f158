"""Whether a case's coordinates are metres on one map, as far as its GeoJSON files tell."""

from typing import Any

import shapely

from suimon.aquifer.case.tables import Case
from suimon.core.errors import InputError

_IN_METRES = (
    (2443, 2461), (6669, 6692), (3092, 3101), (30161, 30179), (10162, 10174),  # Japan's plane and UTM zones
    (32601, 32660), (32701, 32760), (25828, 25838), (23028, 23038), (26701, 26722), (26901, 26923), (6328, 6348),  # UTM
    (28348, 28358), (7846, 7859), (31965, 31985), (4491, 4554), (5179, 5188), (3825, 3828), (31466, 31469),
    (2056, 2056), (2100, 2100), (2154, 2154), (2157, 2157), (2180, 2180), (2193, 2193), (3006, 3018), (3035, 3035),
    (3067, 3067), (3577, 3577), (3763, 3763), (3812, 3812), (5070, 5070), (5514, 5514), (21781, 21781), (23700, 23700),
    (3405, 3406), (24047, 24048), (7405, 7405), (7415, 7415),
    (27700, 27700), (28992, 28992), (31254, 31259), (31287, 31287), (31370, 31370),  # national grids
)  # fmt: skip
"""Ranges of the EPSG codes of common projections in metres."""
_MERCATOR = (3857, 3785, 3395, 900913, 102100)


def _shapes(case: Case) -> dict[str, Any]:
    shapes = {"domain.outline": case.domain.outline}
    shapes |= {f"domain.holes.{number}": hole for number, hole in enumerate(case.domain.holes)}
    shapes |= {f"boundary.{number}.line": each.line for number, each in enumerate(case.boundary)}
    for kind in ("zone", "recharge", "works"):
        shapes |= {
            f"{kind}.{number}.outline": each.outline
            for number, each in enumerate(getattr(case, kind))
        }
    return {key: shape for key, shape in shapes.items() if shape is not None}


def reference_system(case: Case) -> int:
    """The EPSG code that the case's GeoJSON files name, or 0. One that is not known to be in metres is refused.

    domain.metres vouches for any other system, but for Mercator's, whose metres are not those on the ground.
    """
    named = {int(shapely.get_srid(shape)): key for key, shape in reversed(_shapes(case).items())}
    named.pop(0, None)
    if len(named) > 1:
        raise InputError(
            f"{' and '.join(sorted(named.values()))} are in different reference systems. Export them in one."
        )
    for code, key in named.items():
        if code in _MERCATOR:
            raise InputError(
                f"{key} is in a Mercator projection (EPSG:{code}), which stretches lengths away from the equator. "
                "Export it in a local projection in metres, such as UTM."
            )
        if not case.domain.metres and not any(low <= code <= high for low, high in _IN_METRES):
            system = (
                f"the reference system EPSG:{code}"
                if code > 0
                else "a reference system with no EPSG code"
            )
            raise InputError(
                f"{key} is in {system}, which is not known to be in metres and may be in feet or degrees. Export it in "
                "metres, as with UTM, or if they are metres already, add metres = true to [domain]."
            )
    return max(0, *named) if named else 0
