"""What the user asks to fit: a model, and which of its parameters are fixed, bounded or free."""

import math
from collections.abc import Collection, Mapping

from suimon.core.errors import InputError, unknown
from suimon.fitting.parameters import Amount, Parameter, constrain
from suimon.soil.laws import HIGHEST_KS_CM_D
from suimon.soil.models import (
    Slot,
    conductivity_slots,
    constants_of,
    is_fraction,
    modes,
    retention_slots,
    slots_of,
    symbol,
)

_STEEPEST_IN_MIX = 8.0  # of n; a steeper mode only chases single points
_FIRST_GUESSES = {
    "air_entry": 2.0,
    "ks": 1.0,
    "k_alpha": 0.01,
    "exponent": 5.0,
    "A": 1e3,
    "gamma": 2.0,
}
_MAY_BE_ZERO = ("theta_r", "w", "p", "air_entry")


class Setup:
    """A model with its parameters fixed or free, ready for any number of samples.

    Attributes
    ----------
    model, law
        The names of the retention and the conductivity model.
    slots, parameters
        Every parameter by name. The free ones have bounds.
    given
        The names of those that the user has fixed or bounded.
    retention, conductivity
        The names of each curve's free parameters.
    van_genuchten_n
        The names of the n of van Genuchten's modes, which must stay above `q`.
    constants
        The soil's array, with the fixed values and the first guesses.
    """

    def __init__(
        self,
        model: str,
        law: str,
        fixed: Mapping[str, Amount],
        bounds: Mapping[str, tuple[Amount, Amount]],
        free: Collection[str],
    ) -> None:
        self.model = model
        self.law = law
        self.slots = slots_of(model, law)
        for name in free:
            if name not in self.slots:
                raise InputError(unknown("parameter", name, self.slots))
        self.given = {*fixed, *bounds}
        self.is_mix = len(modes(model)) > 1
        self.van_genuchten_n = []
        if "vg" in modes(model):
            self.van_genuchten_n = [name for name in self.slots if symbol(name) == "n"]

        freed = {*free, *self._free_by_default()}
        listed = [self._parameter(name, slot, name in freed) for name, slot in self.slots.items()]
        self.parameters = {each.name: each for each in constrain(listed, fixed, bounds)}
        self.q = self.parameters["q"].value if "q" in self.parameters else 1.0
        self._check_given_values()
        self._check_combinations()

        self.retention = self._free_among(retention_slots(model))
        self.conductivity = self._free_among(conductivity_slots(law))
        values = {name: parameter.value for name, parameter in self.parameters.items()}
        self.constants = constants_of(model, law, values)

    @property
    def q_is_shared(self) -> bool:
        """Whether a free q shapes the retention curve too, through m = 1 − q/n."""
        return bool(self.van_genuchten_n) and "q" in self.conductivity

    @property
    def modes_are_interchangeable(self) -> bool:
        """Whether all modes are of one family, and the user has told none from the others."""
        one_family = len(set(modes(self.model))) == 1
        return self.is_mix and one_family and all(symbol(name) == name for name in self.given)

    def _free_among(self, names: Collection[str]) -> list[str]:
        return [name for name in names if self.parameters[name].bounds]

    def _free_by_default(self) -> list[str]:
        """Those that are fitted although they have a default."""
        names = []
        if not self.is_mix:  # in a mix, the finest mode takes the place of the residual water
            names.append("theta_r")
        if self.law == "general":
            names += ["p", "r" if self.van_genuchten_n else "q"]
        if self.law == "gardner" and self.model != "gardner":
            names.append("k_alpha")
        return names

    def _parameter(self, name: str, slot: Slot, is_freed: bool) -> Parameter:
        limits = (0.0, math.inf)
        if name == "p":
            limits = (-math.inf, math.inf)
        elif is_fraction(name):
            limits = (0.0, 1.0)
        if slot.default is not None and not math.isnan(slot.default) and not is_freed:
            return Parameter(name, slot.unit, slot.default, limits=limits, meaning=slot.meaning)

        low, high = slot.bounds
        if self.is_mix and name in self.van_genuchten_n:
            high = _STEEPEST_IN_MIX
        guess = _FIRST_GUESSES.get(name, slot.default or 1.0)
        return Parameter(
            name,
            slot.unit,
            value=min(max(guess, low), high),
            bounds=(low, high),
            limits=limits,
            meaning=slot.meaning,
        )

    def _check_given_values(self) -> None:
        """Refuse a value that the user has fixed or bounded, and that no soil has."""
        for name in sorted(self.given):
            low, high = self.parameters[name].span
            if high == 0 and symbol(name) not in _MAY_BE_ZERO:
                raise InputError("{name} is held at 0. It must be above zero.", name=name)
            if name == "ks" and low > HIGHEST_KS_CM_D:
                raise InputError(
                    "ks is held at {ks:.3g} cm/d or more, which is above 1 m/s and more than any "
                    "gravel passes. Check its unit.",
                    ks=low,
                )

    def _check_combinations(self) -> None:
        """Refuse values that are each possible, but not together."""
        least = {name: parameter.span[0] for name, parameter in self.parameters.items()}
        most = {name: parameter.span[1] for name, parameter in self.parameters.items()}
        if least["theta_r"] >= most["theta_s"]:
            raise InputError("theta_r must be below theta_s. Change the values that hold them.")
        if sum(least[name] for name in least if symbol(name) == "w") > 1:
            raise InputError("The weights are held at more than 1 in all. Lower them.")
        for name in self.van_genuchten_n:
            if most[name] <= self.q:
                raise InputError(
                    "{name} is held at or below q = {q:g}, but m = 1 − q/n must be positive. "
                    "Raise it.",
                    name=name,
                    q=self.q,
                )
