"""Which column holds what, and of which station."""
