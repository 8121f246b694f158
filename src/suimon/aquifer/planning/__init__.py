"""Optimal pumping (Aoki, chapter 5)."""
