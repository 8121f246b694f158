"""The hybrid model: a catchment, an aquifer and a demand, in scenarios."""
