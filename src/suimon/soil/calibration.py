"""`soil fit`: retention and conductivity curves for one sample, or for a database."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

import pandas as pd

from suimon.core.errors import InputError, SuimonError, unknown
from suimon.core.messages import Message, Option, listing
from suimon.core.progress import Progress, silent
from suimon.core.provenance import recorded
from suimon.core.units import Quantity
from suimon.core.unused import not_used
from suimon.fitting.parameters import Amount
from suimon.records.measurements.columns import TableOptions, TableSource
from suimon.soil.estimate import Plan
from suimon.soil.laws import as_head
from suimon.soil.models import conductivity_slots, modes, slots_of, usual_conductivity
from suimon.soil.result import Curve, SoilFit
from suimon.soil.samples import Sample, read_samples

AUTO = (
    "vg",
    "bc",
    "ko",
    "dual-vg",
    "dual-bc",
    "dual-ko",
    "ko+bc",
    "vg+bc",
    "dual-vg-ch",
    "dual-bc-ch",
    "ko+bc-ch",
)
"""The models that "auto" ranks."""

_FAILURES_IN_NOTES = 10
_FAILURES_IN_ERROR = 5
_CONDUCTIVITY = Option("conductivity")


@recorded
def fit(
    retention: TableSource,
    model: str = "vg",
    *,
    conductivity: TableSource | None = None,
    conductivity_model: str | None = None,
    joint: bool = False,
    by: str | None = None,
    air_entry: Quantity | None = None,
    fixed: Mapping[str, Amount] | None = None,
    bounds: Mapping[str, tuple[Amount, Amount]] | None = None,
    free: Collection[str] = (),
    bulk_density: Quantity | None = None,
    progress: Progress = silent,
    **options: Unpack[TableOptions],
) -> SoilFit:
    """Fit a soil's retention curve, and its conductivity curve if that was measured.

    Retention is fitted by least squares on θ, and then conductivity on log K. No starting values
    are needed. `Soil` lists the models and the names of their parameters.

    Parameters
    ----------
    retention : path or DataFrame
        Suctions and water contents, under headers such as ``suction_cm`` and ``theta``. The
        suction may be any length or pressure, or pF, and the water content a fraction or percent.
    model : str, default "vg"
        The retention model, such as "vg", "bc", "ko", "dual-vg" or "ko+bc". With "auto", eleven
        are fitted and ranked by AICc.
    conductivity : path or DataFrame, optional
        Conductivities, under a header such as ``k_cm_d``, beside suctions or water contents. It
        may be the same table as `retention`. Without it Ks stays unknown, unless it is `fixed`.
    conductivity_model : str, optional
        "mualem", "burdine", "general", "kozeny", "haverkamp" or "gardner". By default it is
        Mualem's, or the one that goes with Ahuja's, Haverkamp's or Gardner's retention.
    joint : bool, default False
        Whether to go on and fit both curves together, each weighed by its own scatter.
    by : str, optional
        The header of a column that tells the soils of a database apart. Each is fitted alone, and
        one that fails gets a note.
    air_entry : quantity, optional
        A suction up to which the soil stays saturated, such as "2 cm". It mends the plunge of
        conductivity at saturation when n is near 1.
    fixed : mapping, optional
        Values to hold, as in ``{"ks": "25 cm/d", "theta_r": 0}``.
    bounds : mapping, optional
        Ranges to search, as in ``{"n": (1.1, 3)}``.
    free : list of str, optional
        Parameters to fit that are held by default, such as ``["p"]``.
    bulk_density : quantity, optional
        The dry density, such as "1.5 g/cm3", for water contents whose header says that they are
        by weight. By default it is read from a column such as ``bulk_density_g_cm3``.
    progress : function, optional
        Is told the task and the share of a database that is done.
    **options
        How to read the tables, where their headers do not say.

    Returns
    -------
    SoilFit
        With the best curves as ``soil``, their ``parameters``, and every model's curve in ``fits``.

    Examples
    --------
    >>> import suimon
    >>> fit = suimon.soil.fit(
    ...     suimon.examples.path("soil-curves/retention.csv"),
    ...     "dual-vg",
    ...     conductivity=suimon.examples.path("soil-curves/conductivity.csv"),
    ...     free=["p"],
    ... )
    >>> fit.parameters.loc["ks", ["value", "interval_low", "interval_high"]].map(round).tolist()
    [482, 408, 569]
    >>> print(fit.soil.theta("-33 kPa").round(2))
    0.41
    """
    choices = _Choices.of(fixed or {}, bounds or {}, free, air_entry)
    models = _models_named(model.lower())
    laws = {name: conductivity_model or usual_conductivity(name) for name in models}
    plans = choices.plans(laws)
    samples, notes = read_samples(retention, conductivity, by, options, bulk_density)
    if conductivity is None:
        notes += choices.without_conductivities(laws.values(), joint)
    elif not joint and any(plan.setup.q_is_shared for plan in plans):
        notes.append(
            Message(
                "q also shapes van Genuchten's retention curve, so both curves are fitted together."
            )
        )

    source = Message("the table") if isinstance(retention, pd.DataFrame) else Path(retention).name
    if by:
        rankings = _fit_database(samples, plans, model, joint, progress)
        notes += _database_notes([ranking[0] for ranking in rankings], source)
    else:
        rankings = (_fit_one(samples[""], plans, joint, source),)
        notes += rankings[0][0].notes
    result = SoilFit(source=source, rankings=rankings, grouped=bool(by), notes=())

    notes += choices.absent_from(result)
    # Of a database with conductivities, the reader has said which soils lack them.
    if result.soil.unknown and (not by or conductivity is None):
        notes.append(
            Message(
                "Still unknown: {names}. To simulate, add {table}, or hold them as in {fixed}.",
                names=listing(result.soil.unknown),
                table=Option("conductivity", "FILE"),
                fixed=Option("fixed", {"ks": "25 cm/d"}),
            )
        )
    return replace(result, notes=tuple(notes))


def _models_named(name: str) -> tuple[str, ...]:
    """The models to fit. An unknown name is refused."""
    if name == "auto":
        return AUTO
    modes(name, other_choices=("auto",))
    return (name,)


@dataclass(frozen=True)
class _Choices:
    """What the user has said about parameters. Each applies to the models that have it."""

    fixed: Mapping[str, Amount]
    bounds: Mapping[str, tuple[Amount, Amount]]
    free: tuple[str, ...]

    @classmethod
    def of(
        cls,
        fixed: Mapping[str, Amount],
        bounds: Mapping[str, tuple[Amount, Amount]],
        free: Collection[str],
        air_entry: str | None,
    ) -> "_Choices":
        if air_entry and "air_entry" in fixed:
            raise InputError(
                "The air entry is given twice, by {option} and by {fixed}. Choose one.",
                option=Option("air_entry"),
                fixed=Option("fixed"),
            )
        if air_entry:
            fixed = {**fixed, "air_entry": air_entry}
        freed = (free,) if isinstance(free, str) else tuple(free)
        for name in freed:
            if name in fixed:
                raise InputError("{name} is both fixed and freed. Choose one.", name=name)
        return cls(fixed, bounds, freed)

    @property
    def names(self) -> list[str]:
        return [*self.fixed, *self.bounds, *self.free]

    def plans(self, laws: Mapping[str, str]) -> list[Plan]:
        """A plan for each retention model, given with its conductivity model."""
        known: dict[str, object] = {}
        for model, law in laws.items():
            known |= slots_of(model, law)
        for name in self.names:
            if name not in known:
                raise InputError(unknown("parameter", name, known))
        return [self._plan(model, law) for model, law in laws.items()]

    def _plan(self, model: str, law: str) -> Plan:
        slots = slots_of(model, law)
        fixed = {name: as_head(value) for name, value in self.fixed.items() if name in slots}
        bounds = {}
        for name, (low, high) in self.bounds.items():
            if name in slots:
                bounds[name] = (as_head(low), as_head(high))
        free = [name for name in self.free if name in slots]
        return Plan(model, law, fixed, bounds, free)

    def without_conductivities(self, laws: Collection[str], joint: bool) -> list[str]:
        """Refuse what cannot be done without conductivities, and note what has no effect."""
        if joint or {"p", "q", "r"} & set(self.free):
            raise InputError(
                "{joint}, and freeing p, q or r, need conductivities. Give them with {table}.",
                joint=Option("joint"),
                table=_CONDUCTIVITY,
            )
        of_conductivity = {name for law in laws for name in conductivity_slots(law)}
        idle = []
        for name, pair in self.bounds.items():
            if name in of_conductivity:
                idle.append(Option("bounds", {name: tuple(pair)}))
        for name in self.free:
            if name in of_conductivity:
                idle.append(Option("free", [name]))
        return not_used(idle, Message("There are no conductivities to fit."))

    def absent_from(self, result: SoilFit) -> list[str]:
        """A note on the parameters that a winning model does not have."""
        soils = result.soils.values()
        absent = [name for name in self.names if any(name not in s.parameters for s in soils)]
        return not_used(absent, Message("A model that ranks first has no such parameter."))


def _ranked(name: str, sample: Sample, plans: list[Plan], joint: bool) -> tuple[Curve, ...]:
    """The curves of one sample, best first. If there is none, the first model's error is raised."""
    curves = []
    errors = []
    for plan in plans:
        try:
            curves.append(plan.fit(name, sample, joint))
        except SuimonError as error:
            errors.append(error)
    if not curves:
        raise errors[0]
    return tuple(sorted(curves, key=_rank))


def _rank(curve: Curve) -> tuple[int, int, float]:
    """By AICc. Without one a model has no points to spare, and fewer parameters are safer."""
    if math.isnan(curve.aicc):
        return 1, len(curve.errors), curve.rmse
    return 0, 0, curve.aicc


def _fit_one(
    sample: Sample | InputError, plans: list[Plan], joint: bool, source: str
) -> tuple[Curve, ...]:
    if isinstance(sample, InputError):  # which names its own table
        raise sample
    try:
        return _ranked(Path(source).stem, sample, plans, joint)
    except SuimonError as error:
        raise type(error)("{place}: {fault}", place=source, fault=error) from None


def _fit_database(
    samples: Mapping[str, Sample | InputError],
    plans: list[Plan],
    model: str,
    joint: bool,
    progress: Progress,
) -> tuple[tuple[Curve, ...], ...]:
    """Each soil's ranking. That of a soil which fails is one empty curve, with the reason."""
    task = Message("Fitting")
    rankings = []
    for name, sample in samples.items():
        try:
            if isinstance(sample, InputError):
                raise sample
            rankings.append(_ranked(name, sample, plans, joint))
        except SuimonError as error:
            rankings.append((Curve(name, model, notes=(error.message,)),))
        progress(task, len(rankings) / len(samples))
    return tuple(rankings)


def _database_notes(best: list[Curve], source: str) -> list[str]:
    """Notes on the soils that failed or have notes of their own. It is an error if all failed."""
    failures: list[str] = [
        Message("{name} was not fitted. {reason}", name=curve.name, reason=curve.notes[0])
        for curve in best
        if curve.soil is None
    ]
    if len(failures) == len(best):
        opening = Message("{source}: no soil could be fitted.", source=source)
        raise InputError(listing([opening, *failures[:_FAILURES_IN_ERROR]], "\n"))

    notes = failures[:_FAILURES_IN_NOTES]
    if len(failures) > _FAILURES_IN_NOTES:
        notes.append(
            Message(
                "{count} more were not fitted; each fit has its own notes.",
                count=len(failures) - _FAILURES_IN_NOTES,
            )
        )
    with_zeros = [curve for curve in best if curve.sample and curve.sample.zero_conductivities]
    if with_zeros:
        notes.append(
            Message(
                "Zero conductivities of {count} soils have no logarithm and are left out.",
                count=len(with_zeros),
            )
        )
    doubted = [curve for curve in best if curve.soil and curve.notes]
    if doubted:
        notes.append(
            Message(
                "{count} fitted soils have notes of their own, in fits.csv and in the JSON. Read "
                "them before use.",
                count=len(doubted),
            )
        )
    return notes
