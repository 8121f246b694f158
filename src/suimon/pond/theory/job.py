"""Solving the equi-risk relation for whichever of risk, release and storage is not given."""

from typing import NamedTuple

import pandas as pd

from suimon.core.errors import ComputationError, InputError, unknown
from suimon.core.messages import Message, Option
from suimon.core.provenance import recorded
from suimon.core.units import Quantity, convert
from suimon.core.unused import not_used
from suimon.pond.theory.result import Theory
from suimon.pond.triangles import Floods, fitted_exponent, shortcut

_CORRELATIONS = {"independent": 0.0, "proportional": 1.0}
_FEWEST_SAMPLES = 100
_MOST_SAMPLES = 5_000_000
_LEAST_RISK = 1e-9
_HIGHEST_DRAWN_RISK = 0.99
_MOST_MEANS = 300

_RELEASE = Option("release")
_STORAGE = Option("storage")
_SAMPLES = Option("samples")
_MEAN_PEAK = Option("mean_peak")
_MEAN_DURATION = Option("mean_duration")


class _Solution(NamedTuple):
    """A point of an equi-risk line, counted in the means. A sampled risk has a standard `error`."""

    release: float
    storage: float
    risk: float
    error: float | None = None
    notes: tuple[str, ...] = ()


@recorded
def theory(
    exponent: float,
    *,
    release: float | Quantity | None = None,
    storage: float | Quantity | None = None,
    risk: float | None = None,
    dependence: float | str = "independent",
    peak_position: float | str = 0.5,
    lag: float | Quantity = 0.0,
    mean_peak: Quantity | None = None,
    mean_duration: Quantity | None = None,
    samples: int | None = None,
    s_infinity: float = 0.3,
    seed: int = 0,
) -> Theory:
    """Find one of release, storage and risk from the other two, for random triangular floods.

    This is the theory of Etoh and Murota. The peaks and durations of floods are exponential. The
    pond releases q = a z^p when it holds z, and is full just at the allowed release. On real rain
    the answer can be off by a factor of two, so design with `size` where there is a record.

    Bare numbers count in the floods' means. With `mean_peak` and `mean_duration`, give the release,
    the storage and the lag with their units.

    Parameters
    ----------
    exponent : float
        p of the pond's law. It is 0 for a pump, 0.5 for an orifice and 1.5 for a weir in a pond
        with upright walls. It may be infinite.
    release : float or quantity, optional
        The allowed outflow, in mean peaks or as in "3 m3/s".
    storage : float or quantity, optional
        The pond's volume, in mean peak × mean duration or as in "5000 m3".
    risk : float, optional
        The chance that one flood fails, from 1e-9 to below 1.
    dependence : str or float, default "independent"
        Of a flood's peak and its duration: "independent", "proportional", or their correlation.
    peak_position : float or str, default 0.5
        The time of the peak as a share of the duration, or "uniform".
    lag : float or quantity, default 0
        A delay of the release, in mean durations or as in "10 min". It leaves the risk as it is,
        and adds the water on its way to the storage.
    mean_peak : quantity, optional
        The mean of the floods' peaks, as in "2 m3/s".
    mean_duration : quantity, optional
        The mean of their durations, as in "3 h".
    samples : int, optional
        Find the risk by routing so many random floods, from 100 to 5,000,000. By default it is
        integrated (equation 17).
    s_infinity : float, default 0.3
        s∞ of equation 25, for the shortcut that is drawn beside the line. The paper prints 0.8.
    seed : int, default 0
        The seed of the random floods.

    Returns
    -------
    Theory
        The three figures, and the whole equi-risk line of that risk.

    Examples
    --------
    The storage behind an orifice at which one flood in a hundred fails:

    >>> from suimon import pond
    >>> solved = pond.theory(
    ...     0.5, release="3 m3/s", risk=0.01, mean_peak="2 m3/s", mean_duration="3 h"
    ... )
    >>> round(solved.storage, 2), round(solved.storage_m3, -2)
    (1.88, 40600.0)
    """
    _check_question(release, storage, risk, samples)
    if not 0 < s_infinity <= 2:
        raise InputError("s∞ is {value}. Give 0.3, or the paper's 0.8.", value=s_infinity)
    floods = Floods(exponent, _correlation(dependence), _position(peak_position))
    means = _means(mean_peak, mean_duration)
    peak, duration = means or (0.0, 0.0)
    y0 = _in_means(release or 0, Message("The release"), "m3/s", peak)
    z0 = _in_means(storage or 0, Message("The storage"), "m3", peak * duration)
    delay = _in_means(lag, Message("The lag"), "s", duration)

    if risk is None:
        solution = _find_risk(floods, y0, z0, samples, seed)
    elif storage is None:
        solution = _find_storage(floods, y0, risk)
    else:
        solution = _find_release(floods, z0, risk)

    notes = list(solution.notes)
    if seed and not samples:
        why = Message("Only {samples} draws random floods.", samples=_SAMPLES)
        notes += not_used([Option("seed")], why)
    if exponent == 0 and floods.position != 0.5:
        notes.append(
            Message("With a constant release, the peak's position does not change the risk.")
        )
    drawn_risk = min(max(solution.risk, _LEAST_RISK), _HIGHEST_DRAWN_RISK)
    if drawn_risk != solution.risk:
        notes.append(Message("The line is drawn for a risk of {risk:g}.", risk=drawn_risk))
    if s_infinity > 0.5:
        notes.append(
            Message("The paper's s∞ of 0.8 seems a misprint for 0.3, and makes ponds too small.")
        )
    if delay:
        notes += _lag_notes(solution)

    s_formula = floods.formula_exponent(s_infinity)
    line, s = _line_with_shortcuts(floods, drawn_risk, s_formula)
    return Theory(
        floods=floods,
        risk=solution.risk,
        release=solution.release,
        storage=solution.storage,
        error=solution.error,
        line=line,
        s=s,
        s_formula=s_formula,
        lag=delay,
        means=means,
        notes=tuple(notes),
    )


def _check_question(
    release: object, storage: object, risk: float | None, samples: int | None
) -> None:
    if [release, storage, risk].count(None) != 1:
        raise InputError(
            "Give two of {release}, {storage} and {risk}. The third is found.",
            release=_RELEASE,
            storage=_STORAGE,
            risk=Option("risk"),
        )
    if risk is not None and not _LEAST_RISK <= risk < 1:
        raise InputError(
            "The risk is {risk}. Give a chance for each flood, from 1e-9 to below 1.", risk=risk
        )
    if samples is None:
        return
    if risk is not None or not _FEWEST_SAMPLES <= samples <= _MOST_SAMPLES:
        raise InputError(
            "{samples} finds the risk, with {fewest} to {most:,} floods. Give it with {release} "
            "and {storage}.",
            samples=_SAMPLES,
            fewest=_FEWEST_SAMPLES,
            most=_MOST_SAMPLES,
            release=_RELEASE,
            storage=_STORAGE,
        )


def _bare_number(value: float | str) -> float | None:
    """A number, or the text of one as the command line gives it. Any other text gives None."""
    try:
        return float(value)
    except ValueError:
        return None


def _correlation(dependence: float | str) -> float:
    if dependence in _CORRELATIONS:
        return _CORRELATIONS[str(dependence)]
    correlation = _bare_number(dependence)
    if correlation is None:
        raise InputError(unknown("dependence", str(dependence), _CORRELATIONS))
    return correlation


def _position(peak_position: float | str) -> float | None:
    position = _bare_number(peak_position)
    if position is None and peak_position != "uniform":
        raise InputError(
            "The peak's position is '{position}'. Give a number from 0 to 1, or uniform.",
            position=peak_position,
        )
    return position


def _means(mean_peak: str | None, mean_duration: str | None) -> tuple[float, float] | None:
    """The mean peak in m³/s and the mean duration in s, if they are given."""
    if not mean_peak and not mean_duration:
        return None
    peak = convert(mean_peak or "0 m3/s", "m3/s", Message("The mean peak"))
    duration = convert(mean_duration or "0 s", "s", Message("The mean duration"))
    if peak <= 0 or duration <= 0:
        raise InputError(
            "Give both {peak} and {duration}, above zero.", peak=_MEAN_PEAK, duration=_MEAN_DURATION
        )
    return peak, duration


def _in_means(value: float | str, name: str, unit: str, mean: float) -> float:
    """A bare number as it is, or a quantity over its `mean`. A mean of zero was not given."""
    number = _bare_number(value)
    if number is None:
        if not mean:
            raise InputError(
                "{name} '{value}' is not a bare number. With units, give {peak} and {duration}.",
                name=name,
                value=value,
                peak=_MEAN_PEAK,
                duration=_MEAN_DURATION,
            )
        number = convert(value, unit, name) / mean
    elif mean and number:
        raise InputError(
            '{name} needs a unit, since the means are given. Write it as in "{number:g} {unit}".',
            name=name,
            number=number,
            unit=unit,
        )
    if not 0 <= number <= _MOST_MEANS:
        raise InputError(
            "{name} is {number:g} times its mean. Give from 0 to {most} times.",
            name=name,
            number=number,
            most=_MOST_MEANS,
        )
    return number


def _find_risk(
    floods: Floods, release: float, storage: float, samples: int | None, seed: int
) -> _Solution:
    if not samples:
        return _Solution(release, storage, floods.risk(release, storage))
    risk, error = floods.sampled_risk(release, storage, samples, seed)
    if risk:
        return _Solution(release, storage, risk, error)
    note = Message(
        "None of the {samples:,} floods failed, so the risk is only known to be below {bound:.2g}.",
        samples=samples,
        bound=3 / samples,  # the rule of three: the upper end of a 95 % interval
    )
    return _Solution(release, storage, risk, error, notes=(note,))


def _find_storage(floods: Floods, release: float, risk: float) -> _Solution:
    storage = floods.storage(release, risk)
    actual_risk = floods.risk(release, storage)
    if storage == 0 and _is_clearly_below(actual_risk, risk):
        note = Message("The risk is below {risk:g} with no storage at all.", risk=risk)
        return _Solution(release, storage, actual_risk, notes=(note,))
    _check_found(actual_risk, risk)
    return _Solution(release, storage, risk)


def _find_release(floods: Floods, storage: float, risk: float) -> _Solution:
    release = floods.release(storage, risk)
    actual_risk = floods.risk(release, storage)
    if release == 0 and _is_clearly_below(actual_risk, risk):
        note = Message("The risk is below {risk:g} with no release at all.", risk=risk)
        return _Solution(release, storage, actual_risk, notes=(note,))
    _check_found(actual_risk, risk)
    return _Solution(release, storage, risk)


def _is_clearly_below(actual_risk: float, wanted_risk: float) -> bool:
    return actual_risk < wanted_risk * (1 - 1e-3)


def _check_found(actual_risk: float, wanted_risk: float) -> None:
    """Refuse a root that misses the wanted risk, as one at a jump of the risk does."""
    if abs(actual_risk / wanted_risk - 1) > 0.01:
        raise ComputationError(
            "The pond that was found has a risk of {actual:.4g}, and not {wanted:g}. Give "
            "{release} and {storage}, and try values near it.",
            actual=actual_risk,
            wanted=wanted_risk,
            release=_RELEASE,
            storage=_STORAGE,
        )


def _lag_notes(solution: _Solution) -> list[str]:
    if not solution.release or not solution.storage:
        return not_used([Option("lag")], Message("It needs a release and a storage above zero."))
    note = Message(
        "A lag delays the release and leaves the risk as it is. storage_with_lag adds the water on "
        "its way."
    )
    return [note]


def _line_with_shortcuts(
    floods: Floods, risk: float, s_formula: float
) -> tuple[pd.DataFrame, float]:
    """The equi-risk line beside its two shortcuts, and the exponent s that fits it best."""
    releases, storages = floods.line(risk)
    peak = releases[-1]
    volume = storages[0]
    s = fitted_exponent(releases, storages, peak, volume)
    columns = {
        "storage": storages,
        "shortcut_fitted": shortcut(releases, peak, volume, s),
        "shortcut_by_formula": shortcut(releases, peak, volume, s_formula),
    }
    return pd.DataFrame(columns, index=pd.Index(releases, name="release")), s
