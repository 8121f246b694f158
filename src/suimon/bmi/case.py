"""What a user describes to couple a runoff model. An aquifer is coupled by its own case."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from suimon.core.casefile import CaseFile
from suimon.core.fields import Kind
from suimon.core.section import PathOr
from suimon.runoff import Model, State, model_names
from suimon.weather.section import RecordSection


class RunoffCase(CaseFile, RecordSection):
    """A runoff model with its record, for `RunoffBmi.initialize`.

    Examples
    --------
    >>> import suimon
    >>> from suimon import bmi
    >>> case = bmi.RunoffCase(model="lst", record=suimon.examples.path("tsunegami/weather.csv"))
    >>> case.save("config.toml").name
    'config.toml'
    """

    model: Annotated[str | Path | Model, PathOr(Model, "model"), Kind("name, path or Model")] = (
        Field(
            description='The name of a built-in model, such as "tank", or a model.toml. In Python '
            "it may be the model, or its fit."
        )
    )
    area: Annotated[str | None, Kind("quantity (km2)")] = Field(
        default=None,
        description="The catchment's area. It is needed only if the record's flow is a volume.",
    )
    state: Annotated[Path | State, PathOr(State, "state")] | None = Field(
        default=None,
        description="A state.toml to go on from, or in Python the state or the result that has it. "
        "By default the model starts as in a simulation.",
    )

    @field_validator("model", mode="wrap")
    @classmethod
    def _keep_a_name(cls, model: Any, as_path_or_object: Callable[[Any], Any]) -> Any:
        if isinstance(model, str) and model in model_names():
            return model
        return as_path_or_object(model)
