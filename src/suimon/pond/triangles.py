"""Triangular floods through a pond with q = a z^p. Peak and duration are exponential, and counted in their means.

A flood of duration x and peak y fails just when the storage is below (x y / 2) g(release / y).
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chndtr

from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.pond.kernel import level_pool, table_of

_STEPS = 400


@lru_cache(maxsize=16)
def _law(exponent: float) -> Floats:
    """Outflow against volume, both counted in those of the full pond."""
    even = np.linspace(0, 1, 300)
    volumes = np.concatenate(
        [even**3, even ** (1 / exponent) if 0 < exponent < math.inf else [], [1e-10, 1 - 1e-9]]
    )
    volumes = np.unique(volumes.round(11))
    flows = np.append(volumes**exponent * (volumes > 0), 1 + 1e9 * min(exponent, 1e6))
    return table_of(np.append(volumes, 1e9), flows, 0 * flows)


def flood(position: float, steps: int = _STEPS) -> Floats:
    """The mean flow in each step of a flood whose peak is 1."""
    t = np.linspace(0, 1, steps + 1)
    passed = np.where(
        t < position, t**2 / max(position, 1e-12), 1 - (1 - t) ** 2 / max(1 - position, 1e-12)
    )
    return np.asarray(np.diff(passed) * steps / 2)


def filling(exponent: float, flow: Floats, step: float, each: bool = False) -> Floats:
    """The share of the storage that is used at most, or at the end of `each` step. Flow is in releases, and time in
    storage / release.
    """
    bounds = np.arange(flow.size + 1) if each else np.array([0, flow.size])
    return level_pool(_law(exponent), flow, step, False, 0.0, bounds, 0.0, 0.0, 1e18)[
        1 if each else 0
    ]


def routed_share(ratio: float, exponent: float, position: float) -> float:
    """g, by finding the pond that the flood just fills."""
    flow = flood(position) / ratio

    def excess(log_share: float) -> float:
        return float(filling(exponent, flow, 2 * ratio / (math.exp(log_share) * _STEPS))[0]) - 1

    return math.exp(brentq(excess, -18, 0.01, xtol=1e-7)) if excess(-18) > 0 else 0.0


@lru_cache(maxsize=256)
def _curve(exponent: float, position: float) -> PchipInterpolator:
    if exponent == 1:  # equations 8 to 11, for a x from nearly nothing to very much
        a, rest = np.geomspace(1e-6, 1e6, 600), max(1 - position, 1e-7)
        place = max(1 - rest, 1e-9)
        peak_time = place + np.log1p(-rest * np.expm1(-a * place) / place) / a
        ratios = (1 - peak_time) / rest
        ratios, first = np.unique(ratios, return_index=True)
        shares = 2 * ratios / a[first]
        ratios, shares = (
            ratios[(ratios > 1e-4) & (ratios < 1)],
            shares[(ratios > 1e-4) & (ratios < 1)],
        )
    else:
        ratios = np.sin(np.linspace(0, np.pi / 2, 50)[1:-1]) ** 2
        shares = np.array([routed_share(ratio, exponent, position) for ratio in ratios])
    return PchipInterpolator([0, *ratios, 1], [1, *shares, 0])


def share(ratio: Floats, exponent: float, position: float) -> Floats:
    """g: the share of a flood's volume to be stored, if the release is this ratio, below 1, of its peak."""
    if exponent == 0:
        return (1 - ratio) ** 2
    return (
        1 - (1 - position) * ratio**2
        if exponent == math.inf
        else np.asarray(_curve(exponent, position)(ratio))
    )


@dataclass(frozen=True)
class Floods:
    """`correlation` of duration and peak is that of Downton's bivariate exponential. A `position` of None is
    uniform.
    """

    exponent: float
    correlation: float = 0.0
    position: float | None = 0.5

    def __post_init__(self) -> None:
        if not self.exponent >= 0:
            raise InputError(f"The exponent is {self.exponent}. Give 0 or more, or inf.")
        for name, value in (
            ("correlation", self.correlation),
            ("peak's position", self.position or 0),
        ):
            if not 0 <= value <= 1:
                raise InputError(f"The {name} is {value}. Give a number from 0 to 1.")

    def risk(self, release: float, storage: float) -> float:
        """The chance that one flood fails (equation 17)."""
        nodes, weights = np.polynomial.legendre.leggauss(10 if self.position is None else 1)
        positions = (nodes + 1) / 2 if self.position is None else [self.position]
        edges = 60 * np.linspace(0, 1, 801) ** 3
        peaks, total, rho = release + (edges[1:] + edges[:-1]) / 2, 0.0, self.correlation
        for position, weight in zip(positions, weights / 2, strict=True):
            needs = np.maximum(
                peaks * share(release / peaks, self.exponent, float(position)) / 2, 1e-100
            )
            if rho > 0.999:
                total += weight * math.exp(
                    -np.interp(math.sqrt(storage), np.sqrt(peaks * needs), peaks, left=release)
                )
                continue
            lasting = np.minimum(storage / needs, 700)
            longer = (
                1 - chndtr(2 * lasting / (1 - rho), 2, 2 * rho * peaks / (1 - rho))
                if rho
                else np.exp(-lasting)
            )
            total += weight * float(longer @ -np.diff(np.exp(-release - edges)))
        return float(total)

    def storage(self, release: float, risk: float) -> float:
        if self.risk(release, 0) <= risk:
            return 0.0
        return float(brentq(lambda root: self.risk(release, root**2) - risk, 0, 30, xtol=1e-6)) ** 2

    def release(self, storage: float, risk: float) -> float:
        if self.risk(0, storage) <= risk:
            return 0.0
        return float(
            brentq(
                lambda release: self.risk(release, storage) - risk,
                0,
                1e-6 - math.log(risk),
                xtol=1e-7,
            )
        )

    def line(self, risk: float, points: int = 41) -> tuple[Floats, Floats]:
        """Releases and storages of one risk."""
        releases = -math.log(risk) * np.linspace(0, 1, points)
        return releases, np.array([*(self.storage(each, risk) for each in releases[:-1]), 0])

    def sampled_risk(
        self, release: float, storage: float, samples: int, seed: int
    ) -> tuple[float, float]:
        """The risk and its standard error, by routing random floods (section 2.4)."""
        random, rho = np.random.default_rng(seed), self.correlation
        first, second = random.normal(size=(2, 2, samples))
        peaks, durations = (
            (first**2).mean(0),
            ((math.sqrt(rho) * first + math.sqrt(1 - rho) * second) ** 2).mean(0),
        )
        positions = (
            random.random(samples) if self.position is None else np.full(samples, self.position)
        )
        doubtful = np.flatnonzero((peaks > release) & (peaks * durations / 2 > storage))
        failed = doubtful.size
        if release and storage:
            failed = sum(
                bool(
                    filling(
                        self.exponent,
                        flood(positions[at], 200) * peaks[at] / release,
                        durations[at] * release / storage / 200,
                    )[0]
                    > 1
                )
                for at in doubtful
            )
        return failed / samples, math.sqrt(max(failed, 1) * (1 - failed / samples)) / samples

    def formula_exponent(self, s_infinity: float = 0.3) -> float:
        """s by equation 25, which the paper fitted for proportional floods."""
        return (3 - self.correlation - s_infinity) * math.exp(
            -math.sqrt(self.exponent)
        ) + s_infinity


def shortcut(releases: Floats, peak: float, volume: float, s: float) -> Floats:
    """Equation 1, from the peak and the volume that each have the wanted risk."""
    return np.asarray(volume * np.maximum(1 - releases / peak, 0) ** s)


def fitted_exponent(releases: Floats, storages: Floats, peak: float, volume: float) -> float:
    """s of equation 1, by least squares."""
    found = minimize_scalar(
        lambda s: float(np.sum((shortcut(releases, peak, volume, s) - storages) ** 2)),
        bounds=(0.01, 30),
    )
    return float(found.x)
