"""Seawater intrusion in a vertical section, with sorption and hysteresis, after Aoki."""

from suimon.coast.intrusion import Intrusion, run

__all__ = ["Intrusion", "run"]
