"""Groundwater flow on a mesh, steady and in time."""
