"""What a sizing says of its record, its time step and its designs."""

import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Command, Message, listing, sentences
from suimon.pond import checks, resolution
from suimon.pond.basin import Basin
from suimon.pond.case import Case
from suimon.pond.inflow import DAY, HOUR
from suimon.pond.outlets import SWITCH, is_shallow
from suimon.pond.sizing.designs import Trial
from suimon.pond.sizing.family import Family
from suimon.pond.sizing.result import Sizing
from suimon.records.steps.axis import step_text

_NOTABLE_STEP_ERROR = 0.1  # less does not count beside a design's interval
_NOTABLE_SHORTFALL = 0.02
_FINE_RAIN_S = 900
_FEWEST_RELIABLE_YEARS = 15
_LONG_EMPTYING_DAYS = 60


def check_step(family: Family, designs: pd.DataFrame, lines: pd.DataFrame) -> list[str]:
    """Refuse designs that a record of long steps cannot show, and note such parts of the lines.

    A storage that its release empties within one step is filled by bursts shorter than a step.
    """
    inflow = family.years.inflow
    if inflow.step <= HOUR or not resolution.is_flashy(inflow):
        return []

    def too_quick(rows: pd.DataFrame) -> list[float]:
        """The releases of the rows whose storage empties within a step."""
        releases = rows["release_m3_s"]
        live_storages = rows["storage_m3"] - family.basin.dead
        return releases[live_storages < releases * inflow.step].tolist()

    step = step_text(pd.Timedelta(seconds=inflow.step))
    quick_designs = too_quick(designs)
    if quick_designs and len(quick_designs) == len(designs):
        raise InputError(
            "The record's step of {step} is too long for a release of {release:.3g} m³/s. Such a "
            "pond fills and empties within one step, so the record cannot show what it must hold. "
            "Give rain or flow by the hour or finer.",
            step=step,
            release=max(quick_designs),
        )
    releases = quick_designs + too_quick(lines)
    if not releases:
        return []
    note = Message(
        "From a release of {release:.3g} m³/s up, there are storages that empty within the "
        "record's step of {step}. They are far too small, and must not be used.",
        release=min(releases),
        step=step,
    )
    return [note]


def sizing_notes(sizing: Sizing, case: Case, family: Family) -> list[str]:
    """All that a finished sizing has to say."""
    notes = list(family.years.inflow.notes)
    notes += _record_notes(sizing, family)
    if case.design.release:
        notes += _design_notes(sizing, case, case.design.release)
        notes += _trial_notes(sizing.built_trials)
    else:
        notes += _line_notes(sizing, case, family.basin)
    notes += _step_notes(sizing, case)
    return notes + checks.unused_inflow_keys(case)


def _record_notes(sizing: Sizing, family: Family) -> list[str]:
    """Whether the record is long and whole enough."""
    years = sizing.years
    notes: list[str] = []
    if years.inflow.incomplete_years.size:
        notes.append(
            Message(
                "These years are incomplete. They are routed, but left out of the statistics: "
                "{years}.",
                years=listing(years.inflow.incomplete_years),
            )
        )
    longest_period = family.periods.max()
    if longest_period > 2 * years.count:
        notes.append(
            Message(
                "A return period of {period:g} years lies far past the record's {years}. Its "
                "storage is an extrapolation, and may be far off.",
                period=longest_period,
                years=years.count,
            )
        )
    designs = sizing.designs
    needs_storage = designs["storage_m3"] > family.basin.dead
    is_vague = designs["storage_high_m3"] > 10 * designs["storage_low_m3"]
    if (needs_storage & is_vague).any():
        notes.append(
            Message(
                "A design's interval spans more than a factor of ten. The record is too short to "
                "size that pond."
            )
        )
    if years.count < _FEWEST_RELIABLE_YEARS:
        notes.append(
            Message("With only {years} whole years, the design is rough.", years=years.count)
        )
    return notes


def _design_notes(sizing: Sizing, case: Case, release: float) -> list[str]:
    """Where the designs stretch the assumptions of the method."""
    run = sizing.run
    basin = run.basin
    highest_level = sizing.designs["level_m"].max()
    notes: list[str] = []

    mean_inflow = float(run.inflow.flow.mean())
    if release < 2 * mean_inflow:
        notes.append(
            Message(
                "The release is under twice the mean inflow of {inflow:.3g} m³/s. The pond seldom "
                "empties, so the design is unreliable.",
                inflow=mean_inflow,
            )
        )
    if highest_level > Basin.of(case).crest:
        notes.append(
            Message(
                "A design stands above the pond's top or spillway. It assumes that these are "
                "raised, with upright walls."
            )
        )
    lowest_level = basin.level(basin.dead) + SWITCH
    upper_sills = [
        outlet.sill for outlet in basin.outlets if lowest_level < outlet.sill < highest_level
    ]
    if upper_sills:
        notes.append(
            Message(
                "A design stands above the outlet at {level:g} m, which is scaled with the others. "
                'If it is an overflow, give it kind = "spillway": the storage may then be much '
                "smaller.",
                level=upper_sills[0],
            )
        )
    has_invert = any(outlet.height_of == "invert" for outlet in basin.outlets)
    if has_invert and len(basin.outlets) > 1:
        notes.append(
            Message(
                "The outlet factor is that of the whole flow. Build each outlet to the dimensions "
                "in its table."
            )
        )
    emptying_days = run.emptying(float(sizing.designs["storage_m3"].max())) / DAY
    if emptying_days > _LONG_EMPTYING_DAYS:
        notes.append(
            Message(
                "The largest design takes {days:,.0f} days to empty, so it meets most storms "
                "partly full.",
                days=emptying_days,
            )
        )
    return notes


def _trial_notes(trials: list[Trial]) -> list[str]:
    """What the runs of the designs showed that their table does not."""
    if not trials:
        return []
    notes: list[str] = []
    for trial in trials:
        if trial.shortfall(trial.tail) > _NOTABLE_SHORTFALL:
            notes.append(
                Message(
                    "Built and run, the design for {period:g} years fails once in {checked:.3g} "
                    "years. Its storage jumps with the size of its outlets, so do not build it "
                    "without trying it in {route}.",
                    period=trial.period,
                    checked=trial.checked_period,
                    route=Command("pond route"),
                )
            )
    longest_first = sorted(trials, key=lambda trial: -trial.period)
    longest = longest_first[0]
    if longest.orifice_tail is not longest.tail:
        notes.append(_orifice_note(longest))
    notes += _shallow_orifice_notes(longest_first)
    highest_level = max(trial.level for trial in trials)
    return notes + checks.beyond_ratings(longest.run.basin, highest_level)


def _orifice_note(trial: Trial) -> str:
    """The designs' one orifice is not the outlet for which their storage was found."""
    note = Message(
        "The orifice diameter passes the release at the design level. The storage is for the "
        "case's own outlets, scaled."
    )
    if trial.shortfall(trial.orifice_tail) <= _NOTABLE_SHORTFALL:
        return note
    warning = Message(
        "With that orifice alone, the pond for {period:g} years would fail once in {checked:.3g} "
        "years.",
        period=trial.period,
        checked=trial.orifice_period,
    )
    return sentences(note, warning)


def _shallow_orifice_notes(trials: list[Trial]) -> list[str]:
    """A note on the first of these designs that has an orifice which is not submerged."""
    for trial in trials:
        for outlet in (*trial.run.basin.built, trial.orifice):
            if is_shallow(outlet, trial.level):
                note = Message(
                    "The design for {period:g} years has an orifice of {diameter:.3g} m under "
                    "{head:.3g} m of water. It is not submerged, as its law assumes, and would "
                    'pass less. Give its lower edge, with height_of = "invert".',
                    period=trial.period,
                    diameter=outlet.diameter,
                    head=trial.level - outlet.height,
                )
                return [note]
    return []


def _line_notes(sizing: Sizing, case: Case, basin: Basin) -> list[str]:
    """Without a design the lines are the answer, and may stand where a design would draw a note."""
    highest_level = float(basin.level(sizing.lines["storage_m3"].max()))
    notes = checks.beyond_ratings(basin, highest_level)
    crest = Basin.of(case).crest
    if highest_level > crest:
        notes.append(
            Message(
                "Storages above {volume:,.0f} m³ stand above the pond's top or spillway. The lines "
                "assume that these are raised, with upright walls.",
                volume=basin.volume(crest),
            )
        )
    return notes


def _step_notes(sizing: Sizing, case: Case) -> list[str]:
    """Whether the record's time step is fine enough."""
    step_s = sizing.years.inflow.step
    step = step_text(pd.Timedelta(seconds=step_s))
    notes: list[str] = []
    if case.inflow.source == "rain" and step_s > _FINE_RAIN_S:
        notes.append(
            Message(
                "Rain is even within each {hours:g} h, so shorter bursts are missed. Storages that "
                "fill faster than that come out too small.",
                hours=step_s / HOUR,
            )
        )
    runs = [trial.run for trial in sizing.built_trials] or [sizing.run]
    compared_years = max(sizing.years.count // 3, 3)
    error = max(resolution.step_errors(run, case, compared_years).volume for run in runs)
    if error > _NOTABLE_STEP_ERROR:
        notes.append(
            Message(
                "The record's step of {step} is too coarse for this pond: at twice that step, the "
                "largest volumes change by {error:.0%}. The true figures are likely higher, by as "
                "much or more. Give a finer record.",
                step=step,
                error=error,
            )
        )
    if None in sizing.trials:
        notes.append(
            Message(
                "A design needs no storage, since its release passes the peak flow in steps of "
                "{step}. A shorter peak may still exceed it.",
                step=step,
            )
        )
    return notes
