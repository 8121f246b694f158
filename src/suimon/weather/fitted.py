"""Reading a record for a fitted model in the way that the record of its fit was read."""

from suimon.weather.forcing import ForcingOptions


def as_fitted(
    options: ForcingOptions, evaporation: str | None, latitude: float | None
) -> ForcingOptions:
    """The options, with the fit's source of evaporation and its latitude where they give none."""
    completed = options.copy()
    if evaporation != "record" and not options.get("evaporation"):
        completed["evaporation"] = evaporation
    if options.get("latitude") is None:
        completed["latitude"] = latitude
    return completed
