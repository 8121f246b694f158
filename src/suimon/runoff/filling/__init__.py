"""Filling the gaps of a record of flow, and extending it over all of its weather."""
