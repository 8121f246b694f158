"""The aquifer's properties in each triangle, from zones and tables of points."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.special import softmax

from suimon.aquifer.case.ground import Zone
from suimon.aquifer.case.points import SCALING as SCALING
from suimon.aquifer.case.points import UNITS as UNITS
from suimon.aquifer.meshing.layout import Layout
from suimon.core.arrays import Array, Floats
from suimon.core.errors import InputError

_LEAST_STEP = 1e-3  # m between the bottoms of two zones
_NO_TOP = 1e6  # m


def owners(zones: Sequence[Zone], layout: Layout) -> Array:
    """Each triangle's zone: the last outline that holds it, or else the nearest centre or the zone that has neither."""
    places = layout.mesh.centroids
    found = np.full(
        len(places),
        next((at for at, zone in enumerate(zones) if not (zone.outline or zone.centre)), -1),
    )
    if centred := [at for at, zone in enumerate(zones) if zone.centre]:
        found = np.take(
            centred,
            cKDTree(np.array([zones[at].centre for at in centred]) - layout.origin).query(places)[
                1
            ],
        )
    for number, zone in enumerate(zones):
        if zone.outline:
            found[inside := shapely.contains_xy(layout.local(zone.outline), *places.T)] = number
            if not inside.any():
                raise InputError(
                    f"zone.{number}.outline lies outside the domain. Check its coordinates."
                )
    if (found < 0).any():
        x, y = places[found.argmin()] + layout.origin
        raise InputError(
            f"No zone covers the domain near [{x:.1f}, {y:.1f}]. Add a [[zone]] with no outline for the rest."
        )
    return found


def blend(centres: Floats, places: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Each centre's share of each place, with borders blurred over `widths`, and the slopes of its logit in the
    centres.

    A centre's logit is minus its distance beyond its borders with the others, softly the largest of those. The slopes
    are by place, share, centre and coordinate.
    """
    arms, apart = places[:, None] - centres, centres[:, None] - centres
    gaps, squares = (
        np.hypot(apart[..., 0], apart[..., 1]) + np.eye(len(centres)),
        (arms**2).sum(axis=2),
    )
    beyond = (squares[:, :, None] - squares[:, None]) / (2 * gaps)
    odds = np.where(np.eye(len(centres)), 0, beyond / widths[:, None, None])
    logits, leaning = (
        -np.logaddexp.reduce(odds, axis=2),
        softmax(odds, axis=2) * (1 - np.eye(len(centres))),
    )
    weights = (leaning / gaps / widths[:, None, None])[..., None]
    turning = beyond[..., None] * apart / gaps[..., None]
    slopes = -weights * (arms[:, None] + turning)
    own = np.arange(len(centres))
    slopes[:, own, own] = (weights * (arms[:, :, None] + turning)).sum(axis=2)
    return softmax(logits, axis=1), slopes


def properties(zones: Sequence[Zone], layout: Layout, transient: bool) -> dict[str, Floats]:
    """By the keys of UNITS. What a triangle lacks is zero, or for a level NaN."""
    whose = owners(zones, layout)
    found = {name: np.full(whose.size, 0.0 if name in SCALING else np.nan) for name in UNITS}
    for number, zone in enumerate(zones):
        own = {name: value for name in UNITS if (value := getattr(zone, name)) is not None}
        if zone.points:
            places = layout.mesh.centroids[whose == number]
            own |= layout.points[number].at(
                places, layout.origin, linear=zone.interpolation == "linear"
            )
        free = "conductivity" in own
        needed = ["conductivity", "bottom"] if free else ["transmissivity"]
        needed += (
            ["specific_yield"] * free + ["storativity"] * (not free or "top" in own)
        ) * transient
        for name in (name for name in needed if name not in own):
            raise InputError(
                f"zone.{number}.{name} is missing. A{'n un' if free else ' '}confined zone needs it here."
            )
        for name in own.keys() & ({"transmissivity"} if free else {"specific_yield", "top"}):
            raise InputError(
                f"zone.{number}.{name} has no use in a{'n un' if free else ' '}confined zone. Remove it."
            )
        if np.any(own.get("top", np.inf) <= own.get("bottom", -np.inf)):
            raise InputError(f"zone.{number}.top is not above its bottom. Correct one.")
        for name, values in own.items():
            found[name][whose == number] = values
    return found


def stepped_base(
    zones: Sequence[Zone], layout: Layout, values: Mapping[str, Floats], base: Floats
) -> tuple[Floats, Floats]:
    """The base at the mesh's nodes and the sills of its edges, where unconfined zones of different bottoms meet.

    `base` is the mean of the triangles around each node, which would smear a step into a ramp one element wide. A node
    on a step gets the base at its foot instead, and the edges that reach the node keep their own as a sill.
    """
    mesh = layout.mesh
    base = base[: len(mesh.points)].copy()
    sills = np.full(len(mesh.edges), -np.inf)
    free = values["conductivity"] > 0
    if len(zones) < 2 or not free.any():
        return base, sills
    # Each zone's own base and top at each corner of its triangles.
    nodes = mesh.corners[free]
    _, groups = np.unique(
        (nodes * len(zones) + owners(zones, layout)[free, None]).ravel(), return_inverse=True
    )
    shares = mesh.shares[free]

    def at_corners(levels: Floats) -> Floats:
        means = np.bincount(groups, (shares * levels[free, None]).ravel()) / np.bincount(
            groups, shares.ravel()
        )
        return np.asarray(means[groups].reshape(-1, 3))

    def extremes(levels: Floats) -> tuple[Floats, Floats]:
        lowest = np.full(base.size, np.inf)
        highest = np.full(base.size, -np.inf)
        np.minimum.at(lowest, nodes, levels)
        np.maximum.at(highest, nodes, levels)
        return lowest, highest

    own = at_corners(values["bottom"])
    foot, brink = extremes(own)
    low_top, high_top = extremes(at_corners(np.nan_to_num(values["top"], nan=_NO_TOP)))
    # A node has one top. Where that steps too, the mean base keeps the mean thickness.
    stepped = (brink - foot > _LEAST_STEP) & (high_top - low_top < (brink - foot) / 2)
    base[stepped] = foot[stepped]
    # Side k of a triangle faces its corner k. An edge along a step has the mean base of its two sides.
    lower_ends = np.minimum(np.roll(own, 1, axis=1), np.roll(own, 2, axis=1))
    weights = values["conductivity"][free, None] * np.maximum(mesh.cotangents[free], 1e-6)
    sides = mesh.sides[free].ravel()
    total = np.bincount(sides, weights.ravel(), sills.size)
    reaching = stepped[mesh.edges].any(axis=1) & (total > 0)
    sills[reaching] = (
        np.bincount(sides, (weights * lower_ends).ravel(), sills.size)[reaching] / total[reaching]
    )
    return base, sills
