"""Etoh and Murota's theory: triangular floods through a pond that releases q = a z^p.

A flood has a duration x and a peak y, which lies at the share ξ of the duration. Both x and y are
exponential, and count in their means. The pond holds z₀, and is full just when it releases y₀. A
flood fails exactly when z₀ < (x y / 2) g(y₀ / y), so one curve g serves floods of every size.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chndtr

from suimon.core.arguments import checked
from suimon.core.arrays import Floats
from suimon.core.errors import InputError
from suimon.core.messages import Message
from suimon.pond.kernel import level_pool, table_of

FLOOD_STEPS = 400
"""The steps in which a flood is routed."""

_SAMPLED_FLOOD_STEPS = 200
_LEAST_LOG_SHARE = -18  # a smaller g counts as zero
_LARGEST_ROOT_STORAGE = 30
_PROPORTIONAL = 0.999  # a correlation above this is taken as 1
_POSITION_NODES = 10  # of the quadrature over a uniform position of the peak
_PEAK_EDGES = 60 * np.linspace(0, 1, 801) ** 3  # of the quadrature over peaks above the release


@lru_cache(maxsize=16)
def _routing_table(exponent: float) -> Floats:
    """The law q = z^p of equation 3, with q and z as shares of those of the full pond."""
    even = np.linspace(0, 1, 300)
    groups = [even**3, np.array([1e-10, 1 - 1e-9])]
    if 0 < exponent < math.inf:
        groups.append(even ** (1 / exponent))  # these rows are even in the flow
    volumes = np.unique(np.concatenate(groups).round(11))
    flows = np.where(volumes > 0, volumes**exponent, 0.0)

    # Above the full pond the law goes on along its tangent, so that a failing flood is routed too.
    far = 1e9
    volumes = np.append(volumes, far)
    flows = np.append(flows, 1 + far * min(exponent, 1e6))
    return table_of(volumes, flows, spills=np.zeros_like(flows))


def flood(position: float, steps: int = FLOOD_STEPS) -> Floats:
    """The mean flow in each step of a triangular flood whose peak is 1, and lies at `position`."""
    t = np.linspace(0, 1, steps + 1)
    rising = t**2 / max(position, 1e-12)
    falling = 1 - (1 - t) ** 2 / max(1 - position, 1e-12)
    share_passed = np.where(t < position, rising, falling)
    return np.asarray(np.diff(share_passed) * steps / 2)


def filling(exponent: float, flow: Floats, step: float, each: bool = False) -> Floats:
    """The share of the storage that an inflow fills at most, or at the end of `each` step.

    The flow counts in releases, and the step in storage over release. The outlet is that of
    equation 12, a = y₀ / z₀^p.
    """
    bounds = np.arange(flow.size + 1) if each else np.array([0, flow.size])
    max_volumes, end_volumes, _, _ = level_pool(
        table=_routing_table(exponent),
        flow=flow,
        step=step,
        linear=False,
        volume=0.0,
        bounds=bounds,
        dead=0.0,
        base=0.0,
        apart=1e18,
    )
    return end_volumes if each else max_volumes


def routed_share(ratio: float, exponent: float, position: float) -> float:
    """g for any exponent, by searching for the pond that the flood just fills."""
    flow = flood(position) / ratio

    def overfilling(log_share: float) -> float:
        step = 2 * ratio / (math.exp(log_share) * FLOOD_STEPS)
        return float(filling(exponent, flow, step)[0]) - 1

    if overfilling(_LEAST_LOG_SHARE) <= 0:
        return 0.0
    return math.exp(brentq(overfilling, _LEAST_LOG_SHARE, 0.01, xtol=1e-7))


def _linear_reservoir_shares(position: float) -> tuple[Floats, Floats]:
    """Ratios y₀ / y and their g for p = 1 (equations 8 to 11). Time counts in the duration x."""
    a = np.geomspace(1e-6, 1e6, 600)
    falling_time = max(1 - position, 1e-7)
    xi = max(1 - falling_time, 1e-9)

    # The pond is fullest at t_m, when its outflow meets the falling inflow.
    t_m = xi + np.log1p(-falling_time * np.expm1(-a * xi) / xi) / a
    ratios, first = np.unique((1 - t_m) / falling_time, return_index=True)
    shares = 2 * ratios / a[first]
    is_resolved = (ratios > 1e-4) & (ratios < 1)
    return ratios[is_resolved], shares[is_resolved]


@lru_cache(maxsize=256)
def _share_curve(exponent: float, position: float) -> PchipInterpolator:
    if exponent == 1:
        ratios, shares = _linear_reservoir_shares(position)
    else:
        angles = np.linspace(0, np.pi / 2, 50)[1:-1]
        ratios = np.sin(angles) ** 2  # these crowd at both ends
        shares = np.array([routed_share(ratio, exponent, position) for ratio in ratios])
    return PchipInterpolator([0, *ratios, 1], [1, *shares, 0])


def share(ratio: Floats, exponent: float, position: float) -> Floats:
    """g: the share of a flood's volume that must be stored. `ratio` is y₀ / y, and below 1."""
    if exponent == 0:
        return (1 - ratio) ** 2
    if exponent == math.inf:
        return 1 - (1 - position) * ratio**2
    return np.asarray(_share_curve(exponent, position)(ratio))


def _check_amount(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InputError("{name} is {value}. Give 0 or more.", name=name, value=value)


def _check_risk(risk: float) -> None:
    if not 0 < risk <= 1:
        raise InputError("The risk is {risk}. Give a chance above 0, and up to 1.", risk=risk)


@dataclass(frozen=True)
class Floods:
    """The random triangular floods of Etoh and Murota, and the law of the pond that meets them.

    Peak and duration are exponential. A release counts in mean peaks, and a storage in mean peak ×
    mean duration. A risk is the chance that one flood fails. `theory` does the same with units.

    Parameters
    ----------
    exponent : float
        p of the pond's law q = a z^p. It is 0 for a pump, 0.5 for an orifice and 1.5 for a weir in
        a pond with upright walls. It may be infinite.
    correlation : float, default 0
        The correlation of duration and peak in Downton's bivariate exponential, from 0 for
        independent floods to 1 for proportional ones.
    position : float or None, default 0.5
        The time of the peak as a share of the duration. With None it is uniformly distributed.

    Examples
    --------
    >>> from suimon import pond
    >>> floods = pond.Floods(exponent=1)
    >>> round(floods.risk(release=1, storage=1), 3)
    0.053
    >>> round(floods.storage(release=1, risk=0.01), 1)
    2.8
    """

    exponent: float
    correlation: float = 0.0
    position: float | None = 0.5

    def __post_init__(self) -> None:
        if not self.exponent >= 0:
            raise InputError(
                "The exponent is {exponent}. Give 0 or more, or inf.", exponent=self.exponent
            )
        if not 0 <= self.correlation <= 1:
            raise InputError(
                "The correlation is {value}. Give a number from 0 to 1.", value=self.correlation
            )
        if self.position is not None and not 0 <= self.position <= 1:
            raise InputError(
                "The peak's position is {value}. Give a number from 0 to 1.", value=self.position
            )

    @checked
    def risk(self, release: float, storage: float) -> float:
        """The chance that one flood fails: P_F of equation 17.

        Parameters
        ----------
        release : float
            y₀, in mean peaks.
        storage : float
            z₀, in mean peak × mean duration.
        """
        _check_amount(Message("The release"), release)
        _check_amount(Message("The storage"), storage)
        return self._risk(release, storage)

    def _risk(self, release: float, storage: float) -> float:
        if self.position is not None:
            return self._risk_at(release, storage, float(self.position))
        nodes, weights = np.polynomial.legendre.leggauss(_POSITION_NODES)
        positions = (nodes + 1) / 2
        total = 0.0
        for position, weight in zip(positions, weights / 2, strict=True):
            total += weight * self._risk_at(release, storage, float(position))
        return float(total)

    def _risk_at(self, release: float, storage: float, position: float) -> float:
        """The integral, over the peaks above the release, of the chance of too long a duration."""
        rho = self.correlation
        peaks = release + (_PEAK_EDGES[1:] + _PEAK_EDGES[:-1]) / 2
        g = share(release / peaks, self.exponent, position)
        storage_per_duration = np.maximum(peaks * g / 2, 1e-100)
        if rho > _PROPORTIONAL:  # x = y, so all floods above one peak fail
            needed = peaks * storage_per_duration
            critical_peak = np.interp(math.sqrt(storage), np.sqrt(needed), peaks, left=release)
            return math.exp(-critical_peak)

        critical_duration = np.minimum(storage / storage_per_duration, 700)
        if rho:  # at a given peak, the duration is a scaled noncentral chi-square variable
            scaled_duration = 2 * critical_duration / (1 - rho)
            noncentrality = 2 * rho * peaks / (1 - rho)
            chance_longer = 1 - chndtr(scaled_duration, 2, noncentrality)
        else:
            chance_longer = np.exp(-critical_duration)
        chance_of_peak = -np.diff(np.exp(-release - _PEAK_EDGES))
        return float(chance_longer @ chance_of_peak)

    @checked
    def storage(self, release: float, risk: float) -> float:
        """The storage z₀ that has this risk, in mean peak × mean duration.

        It is zero where the release alone keeps the risk that low.

        Parameters
        ----------
        release : float
            y₀, in mean peaks.
        risk : float
            The chance that one flood fails.
        """
        _check_risk(risk)
        if self.risk(release, 0) <= risk:
            return 0.0

        def excess_risk(root_storage: float) -> float:
            return self._risk(release, root_storage**2) - risk

        try:
            root_storage = brentq(excess_risk, 0, _LARGEST_ROOT_STORAGE, xtol=1e-6)
        except ValueError:  # even the largest storage fails more often
            raise InputError(
                "No storage was found for a risk as small as {risk:g}. Give a larger one.",
                risk=risk,
            ) from None
        return float(root_storage) ** 2

    @checked
    def release(self, storage: float, risk: float) -> float:
        """The release y₀ that has this risk, in mean peaks.

        It is zero where the storage alone keeps the risk that low.

        Parameters
        ----------
        storage : float
            z₀, in mean peak × mean duration.
        risk : float
            The chance that one flood fails.
        """
        _check_risk(risk)
        if self.risk(0, storage) <= risk:
            return 0.0

        def excess_risk(release: float) -> float:
            return self._risk(release, storage) - risk

        without_storage = -math.log(risk)
        return float(brentq(excess_risk, 0, without_storage + 1e-6, xtol=1e-7))

    @checked
    def line(self, risk: float, points: int = 41) -> tuple[Floats, Floats]:
        """The equi-risk line: the pairs of release and storage that have one risk.

        Parameters
        ----------
        risk : float
            The chance that one flood fails.
        points : int, default 41
            The number of pairs.

        Returns
        -------
        releases, storages : array
            From no release to the release that needs no storage.
        """
        _check_risk(risk)
        if points < 2:
            raise InputError("A line needs two points or more.")
        releases = -math.log(risk) * np.linspace(0, 1, points)
        storages = [self.storage(release, risk) for release in releases[:-1]]
        return releases, np.array([*storages, 0])

    @checked
    def sampled_risk(
        self, release: float, storage: float, samples: int, seed: int
    ) -> tuple[float, float]:
        """The risk by routing random floods, as in section 2.4 of the paper.

        Parameters
        ----------
        release : float
            y₀, in mean peaks.
        storage : float
            z₀, in mean peak × mean duration.
        samples : int
            The number of floods.
        seed : int
            The seed of the random numbers.

        Returns
        -------
        risk, standard_error : float
            The share of the floods that failed, and its standard error.
        """
        _check_amount(Message("The release"), release)
        _check_amount(Message("The storage"), storage)
        _check_amount(Message("The seed"), seed)
        if samples < 1:
            raise InputError("A sample needs one flood or more.")
        peaks, durations, positions = self._sample(samples, seed)

        # A flood can only fail if its peak exceeds the release, and its volume the storage.
        may_fail = np.flatnonzero((peaks > release) & (peaks * durations / 2 > storage))
        failures = may_fail.size
        if release and storage:
            failures = 0
            for index in may_fail:
                flow = flood(positions[index], _SAMPLED_FLOOD_STEPS) * peaks[index] / release
                step = durations[index] * release / storage / _SAMPLED_FLOOD_STEPS
                if filling(self.exponent, flow, step)[0] > 1:
                    failures += 1
        risk = failures / samples
        return risk, math.sqrt(max(failures, 1) * (1 - risk)) / samples

    def _sample(self, samples: int, seed: int) -> tuple[Floats, Floats, Floats]:
        """The peaks, durations and positions of random floods.

        The mean square of two normal variables is exponential, and correlated normal variables give
        Downton's law.
        """
        random = np.random.default_rng(seed)
        rho = self.correlation
        first, second = random.normal(size=(2, 2, samples))
        correlated = math.sqrt(rho) * first + math.sqrt(1 - rho) * second
        peaks = (first**2).mean(axis=0)
        durations = (correlated**2).mean(axis=0)
        if self.position is None:
            return peaks, durations, random.random(samples)
        return peaks, durations, np.full(samples, self.position)

    @checked
    def formula_exponent(self, s_infinity: float = 0.3) -> float:
        """The shortcut's exponent by equation 25: s = (s₀ − s∞) exp(−√p) + s∞.

        s₀ runs from 3 for independent floods to 2 for proportional ones, to which the paper fitted
        the formula.

        Parameters
        ----------
        s_infinity : float, default 0.3
            s∞. The paper prints 0.8, which makes ponds too small.
        """
        s_zero = 3 - self.correlation
        return (s_zero - s_infinity) * math.exp(-math.sqrt(self.exponent)) + s_infinity


Floods.__init__ = checked(Floods.__init__)  # type: ignore[method-assign]


def shortcut(releases: Floats, peak: float, volume: float, s: float) -> Floats:
    """The storages of equation 1: z₀ = z* (1 − y₀ / y*)^s.

    y* and z* are the `peak` and the `volume` that a flood exceeds with the wanted risk.
    """
    return np.asarray(volume * np.maximum(1 - releases / peak, 0) ** s)


def fitted_exponent(releases: Floats, storages: Floats, peak: float, volume: float) -> float:
    """The exponent s with which equation 1 fits a line best, by least squares."""

    def sum_of_squares(s: float) -> float:
        residuals = shortcut(releases, peak, volume, s) - storages
        return float(np.sum(residuals**2))

    return float(minimize_scalar(sum_of_squares, bounds=(0.01, 30)).x)
