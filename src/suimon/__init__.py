"""suimon: hydrology from a soil sample to a decision."""

__version__ = "0.1.0"
