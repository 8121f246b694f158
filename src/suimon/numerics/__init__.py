"""Numerical tools that know no hydrology."""
