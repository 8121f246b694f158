"""Rows put on a regular time axis, and records brought to one step and joined."""
