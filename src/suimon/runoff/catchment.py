"""What a fit and a run may be told of a real catchment, beside how its record is read."""

from typing import Any

from suimon.core.arguments import extends
from suimon.runoff.elevation import ElevationOptions
from suimon.runoff.use_reading import UseOptions
from suimon.weather import ForcingOptions


@extends(UseOptions, ElevationOptions, ForcingOptions)
class CatchmentOptions(UseOptions, ElevationOptions, ForcingOptions, total=False):
    """The options of a fit and of a run."""


def among(options: CatchmentOptions, kind: Any) -> Any:
    """Those of the options that one of its base classes has."""
    return {key: value for key, value in options.items() if key in kind.__optional_keys__}
