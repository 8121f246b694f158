"""Lumped rainfall-runoff models: calibrate one with `fit`, run one with `simulate`."""

from suimon.runoff.calibration import Fit, fit
from suimon.runoff.model import Model
from suimon.runoff.model_file import HasModel, ModelSource, load_model, model_names, model_text
from suimon.runoff.simulation import Simulation, simulate
from suimon.runoff.state import State

__all__ = [
    "Fit",
    "HasModel",
    "Model",
    "ModelSource",
    "Simulation",
    "State",
    "fit",
    "load_model",
    "model_names",
    "model_text",
    "simulate",
]
