"""Constants, zones and inflow from measured heads, and which heads to measure."""
