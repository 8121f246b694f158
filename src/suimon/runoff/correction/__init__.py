"""A small network that corrects a model's daily flow from its own fluxes and the weather."""
