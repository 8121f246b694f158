"""suimon: hydrology from a soil sample to a decision."""

__version__ = "0.2.0"
