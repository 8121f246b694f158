"""`pond theory`: risk, release or storage from the other two, for the paper's floods."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from suimon.core.errors import ComputationError, InputError, unknown
from suimon.core.provenance import recorded
from suimon.core.result import Files, Result
from suimon.core.units import convert
from suimon.core.unused import not_used
from suimon.core.view import Chart, Panel, Table, Trace, View
from suimon.pond.triangles import Floods, filling, fitted_exponent, flood, share, shortcut

_MOST_SAMPLES = 5_000_000


@dataclass(frozen=True, repr=False, eq=False)
class Theory(Result):
    """Release, storage and lag are counted in the means. `means` are those of peak and duration, in m³/s and s."""

    floods: Floods
    risk: float
    release: float
    storage: float
    error: float | None
    line: pd.DataFrame
    s: float
    s_formula: float
    lag: float
    means: tuple[float, float] | None
    notes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Equi-risk theory, p = {self.floods.exponent:g}"

    @property
    def headline(self) -> str:
        (peak, duration), error = self.means or (1, 1), f" ± {self.error:.2g}" if self.error else ""
        flow, volume = (
            (" m³/s", " m³") if self.means else (" mean peaks", " (mean peak × mean duration)")
        )
        lagged = self.values()["storage_with_lag"]
        more = (
            f" With the lag, it holds {lagged * peak * duration:,.5g}{volume} in all."
            if lagged
            else ""
        )
        return (
            f"With a release of {self.release * peak:.4g}{flow} and a storage of "
            f"{self.storage * peak * duration:,.5g}{volume}, "
            f"a flood fails with a chance of {self.risk:.4g}{error}.{more}"
        )

    def critical_flood(self) -> pd.DataFrame | None:
        """The flood of equal peak and duration that just fills the pond. `held` adds the water that the lag delays."""
        floods, release, storage = self.floods, self.release, self.storage
        position = 0.5 if floods.position is None else floods.position
        if not (release and storage):
            return None
        peak = brentq(
            lambda y: (
                y
                * y
                / 2
                * float(share(np.array(min(release / y, 1)), floods.exponent, position))
                * (y > release)
                - storage
            ),
            release,
            1e3 * (release + storage + 1),
        )
        flow, step = np.append(flood(position) * peak, np.zeros(600)), peak / 400
        stored = storage * filling(
            floods.exponent, flow / release, step * release / storage, each=True
        )
        times, came = step * np.arange(1, flow.size + 1), np.cumsum(flow) * step
        left = np.interp(times - self.lag, np.append(0, times), np.append(0, came - stored))
        columns = {
            "inflow": flow,
            "release": np.diff(left, prepend=0) / step,
            "stored": stored,
            "held": came - left,
        }
        return pd.DataFrame(columns, times)

    def values(self) -> dict[str, Any]:
        peak, duration = self.means or (math.nan, math.nan)
        critical = self.critical_flood() if self.lag else None
        return {
            "risk": self.risk,
            "risk_standard_error": self.error,
            "release": self.release,
            "storage": self.storage,
            "release_m3_s": self.release * peak,
            "storage_m3": self.storage * peak * duration,
            "storage_with_lag": None if critical is None else critical["held"].max(),
            "s": self.s,
            "s_formula": self.s_formula,
        }

    def summary(self) -> list[Table]:
        rows = {
            "s of the shortcut": ["fitted to this line", "by equation 25"],
            "value": [self.s, self.s_formula],
        }
        return [Table("The shortcut", pd.DataFrame(rows))]

    def contents(self) -> list[View]:
        traces = [
            Trace(str(name).replace("_", " "), self.line.index, column)
            for name, column in self.line.items()
        ]
        traces.append(Trace("this pond", [self.release], [self.storage], "points", "simulated"))
        views: list[View] = [
            Chart(
                "The equi-risk line",
                "Release (mean peaks)",
                (Panel("Storage (mean peak × mean duration)", tuple(traces)),),
            )
        ]
        if (critical := self.critical_flood()) is not None:
            panels = (
                ("Flow", ["inflow", "release"]),
                ("Volume", ["stored", "held"][: 1 + bool(self.lag)]),
            )
            drawn = tuple(
                Panel(label, tuple(Trace(name, critical.index, critical[name]) for name in names))
                for label, names in panels
            )
            views.append(Chart("A flood that just fills the pond", "Time (mean durations)", drawn))
        return [*views, *self.summary()]

    def files(self) -> Files:
        return {"line.csv": self.line}


def _counted(value: float | str, name: str, unit: str, mean: float | None) -> float:
    """A bare number as it is, and a quantity in its mean."""
    try:
        number = float(value)
    except ValueError:
        if mean is None:
            raise InputError(
                f"The {name} '{value}' is not a bare number. With units, give --mean-peak and --mean-duration."
            ) from None
        number = convert(value, unit, f"The {name}") / mean
    else:
        if mean and number:
            raise InputError(
                f'With the means given, the {name} needs a unit. Write it as in "{number:g} {unit}".'
            )
    if not 0 <= number <= 300:
        raise InputError(f"The {name} is {number:g} times its mean. Give from 0 to 300 times.")
    return number


@recorded
def theory(
    exponent: float,
    *,
    release: float | str | None = None,
    storage: float | str | None = None,
    risk: float | None = None,
    dependence: float | str = "independent",
    peak_position: float | str = 0.5,
    lag: float | str = 0.0,
    mean_peak: str | None = None,
    mean_duration: str | None = None,
    samples: int | None = None,
    s_infinity: float = 0.3,
    seed: int = 0,
) -> Theory:
    """Find whichever of release, storage and risk is left out. With `samples`, the risk is by Monte Carlo."""
    if [release, storage, risk].count(None) != 1:
        raise InputError("Give two of --release, --storage and --risk. The third is found.")
    if risk is not None and not 1e-9 <= risk < 1:
        raise InputError(f"The risk is {risk}. Give a chance for each flood, from 1e-9 to below 1.")
    if samples is not None and (risk is not None or not 100 <= samples <= _MOST_SAMPLES):
        raise InputError(
            f"--samples finds the risk, with 100 to {_MOST_SAMPLES:,} floods. Give it with --release and --storage."
        )
    if not 0 < s_infinity <= 2:
        raise InputError(f"s∞ is {s_infinity}. Give 0.3, or the paper's 0.8.")
    try:
        correlation = float({"independent": 0, "proportional": 1}.get(str(dependence), dependence))
    except ValueError:
        raise InputError(
            unknown("dependence", str(dependence), ["independent", "proportional"])
        ) from None
    try:
        position = None if peak_position == "uniform" else float(peak_position)
    except ValueError:
        raise InputError(
            f"The peak's position is '{peak_position}'. Give a number from 0 to 1, or uniform."
        ) from None
    floods, means, error, notes = Floods(exponent, correlation, position), None, None, []
    if mean_peak or mean_duration:
        means = (
            convert(mean_peak or "0 m3/s", "m3/s", "The mean peak"),
            convert(mean_duration or "0 s", "s", "The mean duration"),
        )
        if min(means) <= 0:
            raise InputError("Give both --mean-peak and --mean-duration, above zero.")
    y0 = _counted(release or 0, "release", "m3/s", means and means[0])
    z0 = _counted(storage or 0, "storage", "m3", means and means[0] * means[1])
    if risk is None:
        risk, error = (
            floods.sampled_risk(y0, z0, samples, seed) if samples else (floods.risk(y0, z0), None)
        )
    elif storage is None:
        z0 = floods.storage(y0, risk)
    else:
        y0 = floods.release(z0, risk)
    if release is None or storage is None:
        actual = floods.risk(y0, z0)
        if (y0 if release is None else z0) == 0 and actual < risk * (1 - 1e-3):
            notes.append(
                f"The risk is below {risk:g} with no {'release' if release is None else 'storage'} at all."
            )
            risk = actual
        elif abs(actual / risk - 1) > 0.01:
            raise ComputationError(
                f"The pond that was found has a risk of {actual:.4g}, and not {risk:g}. Give --release and --storage, "
                "and try values near it."
            )
    if samples and not risk:
        notes.append(
            f"None of the {samples:,} floods failed, so the risk is only known to be below {3 / samples:.2g}."
        )
    if seed and not samples:
        notes += not_used(["--seed"], "Only --samples draws random floods.")
    if exponent == 0 and position != 0.5:
        notes.append("With a constant release, the peak's position does not change the risk.")
    if (drawn := min(max(risk, 1e-9), 0.99)) != risk:
        notes.append(f"The line is drawn for a risk of {drawn:g}.")
    releases, storages = floods.line(drawn)
    s, s_formula = (
        fitted_exponent(releases, storages, releases[-1], storages[0]),
        floods.formula_exponent(s_infinity),
    )
    lines = {
        f"shortcut_{name}": shortcut(releases, releases[-1], storages[0], each)
        for name, each in (("fitted", s), ("by_formula", s_formula))
    }
    line = pd.DataFrame({"storage": storages} | lines, pd.Index(releases, name="release"))
    if s_infinity > 0.5:
        notes.append("The paper's s∞ of 0.8 seems a misprint for 0.3, and makes ponds too small.")
    delay = _counted(lag, "lag", "s", means and means[1])
    if delay and not (y0 and z0):
        notes += not_used(["--lag"], "It needs a release and a storage above zero.")
    elif delay:
        notes.append(
            "A lag delays the release and leaves the risk as it is. storage_with_lag adds the water on its way."
        )
    return Theory(floods, risk, y0, z0, error, line, s, s_formula, delay, means, tuple(notes))
