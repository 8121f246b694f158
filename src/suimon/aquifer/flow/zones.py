"""The aquifer's properties in each triangle, from zones and tables of points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.special import softmax

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.points import SCALING, UNITS
from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError

_NO_ZONE = -1


def owners(zones: Sequence[Zone], layout: Layout) -> Array:
    """The number of each triangle's zone.

    That is the last zone whose outline holds it, or else the one with the nearest centre, or the
    one that has neither an outline nor a centre.
    """
    places = layout.mesh.centroids
    owner = _background_owners(zones, layout)
    for number, zone in enumerate(zones):
        if not zone.outline:
            continue
        inside = shapely.contains_xy(layout.local(zone.outline), *places.T)
        if not inside.any():
            raise InputError(
                "zone.{number}.outline lies outside the domain. Check its coordinates.",
                number=number,
            )
        owner[inside] = number
    if (owner == _NO_ZONE).any():
        x, y = places[owner.argmin()] + layout.origin
        raise InputError(
            "No zone covers the domain near [{x:.1f}, {y:.1f}]. Add a [[zone]] with no outline for "
            "the rest.",
            x=x,
            y=y,
        )
    return owner


def _background_owners(zones: Sequence[Zone], layout: Layout) -> Array:
    """Each triangle's zone if there were no outlines."""
    places = layout.mesh.centroids
    centred = [number for number, zone in enumerate(zones) if zone.centre]
    if centred:
        centres = np.array([zones[number].centre for number in centred]) - layout.origin
        _, nearest = cKDTree(centres).query(places)
        return np.take(centred, nearest)
    unplaced = [number for number, zone in enumerate(zones) if not zone.outline]
    return np.full(len(places), unplaced[0] if unplaced else _NO_ZONE)


def blend(centres: Floats, places: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Zones around centres, with borders that are blurred over a width at each place.

    A fit needs this smooth form to move the centres. The shares are a softmax of logits. The logit
    of centre k is minus a soft maximum of how far the place lies beyond k's border with each other
    centre m, in widths.

    Returns
    -------
    shares
        By place and centre.
    derivatives
        Of the logits in the centres' coordinates, by place, logit, centre and coordinate.
    """
    identity = np.eye(len(centres))
    widths = widths[:, None, None]
    from_centres = places[:, None] - centres  # by place, k, coordinate
    between = centres[:, None] - centres  # by k, m, coordinate
    # The identity keeps a centre's distance from itself from being a divisor of zero.
    spacings = np.hypot(between[..., 0], between[..., 1]) + identity
    squared_distances = (from_centres**2).sum(axis=2)
    to_k = squared_distances[:, :, None]
    to_m = squared_distances[:, None]
    beyond = (to_k - to_m) / (2 * spacings)  # in metres, by place, k, m
    scaled = np.where(identity, 0, beyond / widths)
    logits = -np.logaddexp.reduce(scaled, axis=2)

    # A centre that moves both shifts its borders and turns them.
    border_shares = softmax(scaled, axis=2) * (1 - identity)
    weights = (border_shares / spacings / widths)[..., None]
    turning = beyond[..., None] * between / spacings[..., None]
    from_k = from_centres[:, :, None]
    from_m = from_centres[:, None]
    # Another centre m moves one border of k, whereas k itself moves them all.
    derivatives = -weights * (from_m + turning)
    by_own_centre = weights * (from_k + turning)
    k = np.arange(len(centres))
    derivatives[:, k, k] = by_own_centre.sum(axis=2)
    return softmax(logits, axis=1), derivatives


def properties(zones: Sequence[Zone], layout: Layout, transient: bool) -> dict[str, Floats]:
    """Each property by triangle. What a triangle lacks is zero, or for a level NaN.

    A `transient` run refuses a zone that has no storage.
    """
    owner = owners(zones, layout)
    found = {name: np.full(owner.size, 0.0 if name in SCALING else np.nan) for name in UNITS}
    for number, zone in enumerate(zones):
        triangles = owner == number
        given = {name: getattr(zone, name) for name in UNITS if getattr(zone, name) is not None}
        if zone.points is not None:
            places = layout.mesh.centroids[triangles]
            is_linear = zone.interpolation == "linear"
            given |= layout.points[number].at(places, layout.origin, linear=is_linear)
        if "conductivity" in given:
            _check_unconfined(number, given, transient)
        else:
            _check_confined(number, given, transient)
        for name, values in given.items():
            found[name][triangles] = values
    return found


def _check_confined(number: int, given: Mapping[str, Any], transient: bool) -> None:
    needed = ["transmissivity", "storativity"] if transient else ["transmissivity"]
    for key in needed:
        if key not in given:
            raise InputError(
                "zone.{number}.{key} is missing. A confined zone needs it here.",
                number=number,
                key=key,
            )
    for key in ("specific_yield", "top"):
        if key in given:
            raise InputError(
                "zone.{number}.{key} has no use in a confined zone. Remove it.",
                number=number,
                key=key,
            )


def _check_unconfined(number: int, given: Mapping[str, Any], transient: bool) -> None:
    needed = ["bottom"]
    if transient:
        needed.append("specific_yield")
    if transient and "top" in given:
        needed.append("storativity")
    for key in needed:
        if key not in given:
            raise InputError(
                "zone.{number}.{key} is missing. An unconfined zone needs it here.",
                number=number,
                key=key,
            )
    if "transmissivity" in given:
        raise InputError(
            "zone.{number}.transmissivity has no use in an unconfined zone. Remove it.",
            number=number,
        )
    if np.any(given.get("top", np.inf) <= given["bottom"]):
        raise InputError("zone.{number}.top is not above its bottom. Correct one.", number=number)
