"""The Basic Model Interface 2.0 of CSDMS, for coupling. Time is in days."""

from suimon.bmi.aquifer import AquiferBmi
from suimon.bmi.runoff import RunoffBmi

__all__ = ["AquiferBmi", "RunoffBmi"]
