"""The solver works in cm and days, and results are in mm, m and hours."""

MM_PER_CM = 10
CM_PER_M = 100
HOURS_PER_DAY = 24
SECONDS_PER_DAY = 86400
MM_H = MM_PER_CM / HOURS_PER_DAY
"""The mm/h in one cm/d."""
