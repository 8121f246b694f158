"""Several sets of values for one structure, whose flows are averaged."""
