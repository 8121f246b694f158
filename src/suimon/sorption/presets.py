"""Isotherms by name: those of Aoki's four soils (Tables 2.3.3 to 2.3.5), or a saved one."""

import os
from pathlib import Path

from suimon.core.arguments import checked
from suimon.core.errors import InputError, unknown
from suimon.core.section import validate
from suimon.core.toml import load_toml
from suimon.sorption.isotherms import HasIsotherm, Isotherm


def _aoki(model: str, **constants: float) -> Isotherm:
    units = {"concentration_unit": "%", "sorbed_unit": "meq/100g"}
    return Isotherm.model_validate({"model": model, **units, **constants})


PRESETS = {
    "toyoura": _aoki("freundlich", f=0.45, r=0.29, desorption_r=0.10),
    "kotohiki": _aoki("freundlich", f=0.49, r=0.24, desorption_r=0.11),
    "mikata": _aoki("freundlich", f=1.96, r=0.33, desorption_r=0.12),
    "biwako": _aoki("freundlich", f=11.7, r=0.49, desorption_r=0.13),
    "toyoura-langmuir": _aoki("langmuir", l1=4.68, l2=0.61, desorption_l1=15.8),
    "kotohiki-langmuir": _aoki("langmuir", l1=6.17, l2=0.63, desorption_l1=13.1),
    "mikata-langmuir": _aoki("langmuir", l1=4.16, l2=2.83, desorption_l1=8.81),
    "biwako-langmuir": _aoki("langmuir", l1=2.01, l2=20.5, desorption_l1=10.5),
}
"""Three sands, and the clay of Lake Biwa."""

KINETICS = {
    "toyoura": {"adsorption": (0.14, 0.02), "desorption": (0.04, 0.20)},
    "kotohiki": {"adsorption": (0.14, 0.03), "desorption": (0.06, 0.15)},
    "mikata": {"adsorption": (0.67, 0.02), "desorption": (0.28, 0.19)},
    "biwako": {"adsorption": (3.72, 0.04), "desorption": (2.35, 0.14)},
}
"""The rate and the exponent of Kuo and Lotse's law for the same soils, with time in hours."""


@checked
def load_isotherm(source: str | os.PathLike[str] | Isotherm | HasIsotherm) -> Isotherm:
    """Take an isotherm by its name, from a file or from a fit.

    Parameters
    ----------
    source : str, Path, Isotherm or SorptionFit
        One of Aoki's soils: the sands "toyoura", "kotohiki" and "mikata", or the clay "biwako".
        They follow Freundlich's law, or Langmuir's with "-langmuir" after the name. It may also
        be the isotherm.toml of a fit, or the fit itself.

    Returns
    -------
    Isotherm

    Examples
    --------
    >>> from suimon.sorption import load_isotherm
    >>> load_isotherm("mikata").r
    0.33
    """
    if isinstance(source, Isotherm):
        return source
    if not isinstance(source, str | os.PathLike):
        if source.isotherm is None:
            raise InputError("A fit of kinetics has no isotherm. Fit one to tests at equilibrium.")
        return source.isotherm
    if source in PRESETS:
        return PRESETS[str(source)]
    path = Path(source)
    if not path.suffix and not path.exists():
        raise InputError(unknown("isotherm", path.name, PRESETS))
    return validate(Isotherm, load_toml(source), str(source))
