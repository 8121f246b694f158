"""What `lump` gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from suimon.core.balance import Balance
from suimon.core.result import Files, Result
from suimon.fitting.parameters import Uncertainty, parameter_table, table_records
from suimon.hillslope.lumping import views
from suimon.numerics.accuracy import Accuracy
from suimon.runoff import Model, model_text


def _no_parameters() -> pd.DataFrame:
    return parameter_table((), {}, Uncertainty())


@dataclass(frozen=True, repr=False, eq=False)
class Lump(Result):
    """A slope as two storage functions: that of the paper, and the extended one.

    Wherever a runoff model is taken, a `Lump` stands for its extended form. For the paper's, give
    ``lump.models["paper"]``. `plot` draws "Hydrograph" and "Loss".

    Attributes
    ----------
    name : str
        The name of the case's file.
    constants : mapping
        The paper's `K1` to `K4`, `p1` and `p2`, in mm and hours per area of sloping ground, with
        the `zeta_per_cm` and `psi0_cm` that they rest on.
    models : mapping
        The `suimon.runoff.Model` of each form per plan area, under "paper" and "extended".
    nse : mapping
        Under the same keys, the Nash-Sutcliffe efficiency of each form's runoff against Richards'
        equation, under the case's rain. It is NaN if that rain gives no runoff.
    training_nse : float
        The extended form's mean NSE on its training storms.
    series : DataFrame
        The mean rates over the step that ends at `time_h`: `rain_mm_h`, and the runoff and the
        loss of the `full` solution and of each form, as in `paper_runoff_mm_h`.
    balance : Balance
        The water balance of the extended form, in mm.
    notes : tuple of str
        What was assumed, what was not used, and what is doubtful.
    accuracy : Accuracy
        The estimated numerical error of the full solution.
    parameters : DataFrame
        The extended form's parameters, with their units and bounds. They are fitted to a solution
        and not to measurements, so they have no standard errors. They are not unique either.
    """

    name: str
    constants: Mapping[str, float]
    models: Mapping[str, Model]
    nse: Mapping[str, float]
    training_nse: float
    series: pd.DataFrame
    balance: Balance
    notes: tuple[str, ...]
    accuracy: Accuracy = field(default_factory=lambda: Accuracy({}))
    parameters: pd.DataFrame = field(default_factory=_no_parameters)

    _views = views

    @property
    def model(self) -> Model:
        """The extended form, which follows the slope more closely."""
        return self.models["extended"]

    def values(self) -> dict[str, Any]:
        """The constants, the scores and the parameters, under their keys in result.json."""
        return {
            "constants": self.constants,
            "nse": self.nse,
            "training_nse": self.training_nse,
            "parameters": {parameter.key: parameter.value for parameter in self.model.parameters},
            "parameter_table": table_records(self.parameters),
            "balance": self.balance.to_dict(),
            "accuracy": self.accuracy.to_dict(),
        }

    def files(self) -> Files:
        """The series, the extended form as model.toml, and the paper's as model_paper.toml."""
        return {
            "series.csv": self.series,
            "model.toml": model_text(self.models["extended"]),
            "model_paper.toml": model_text(self.models["paper"]),
        }
